"""Rainflow counting, reconstruction and fatigue analysis of load signals.

The names in `__all__` here and in `rainwire.life`, `.multiaxial` and `.conditioning` are the public
interface. They load on first use, so that `rainwire --help` waits for neither numpy nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rainwire_core import __version__

if TYPE_CHECKING:
    from rainwire.archive.reader import open_archive
    from rainwire.counting.counter import Counter, count
    from rainwire.counting.exact import cycles, turning_points
    from rainwire.counting.rainflow import Rainflow
    from rainwire.files import read
    from rainwire.life import SNCurve, combine, damage, memory_loops
    from rainwire.material import Material
    from rainwire.multiaxial import critical_planes, path_equivalent, racetrack, wang_brown
    from rainwire.reconstruction import extrapolate, reconstruct, reconstructions

_HOMES = {
    "archive.reader": ("open_archive",),
    "counting.counter": ("Counter", "count"),
    "counting.exact": ("cycles", "turning_points"),
    "counting.rainflow": ("Rainflow",),
    "files": ("read",),
    "life": ("SNCurve", "combine", "damage", "memory_loops"),
    "material": ("Material",),
    "multiaxial": ("critical_planes", "path_equivalent", "racetrack", "wang_brown"),
    "reconstruction": ("extrapolate", "reconstruct", "reconstructions"),
}

__all__ = [
    "Counter",
    "Material",
    "Rainflow",
    "SNCurve",
    "__version__",
    "combine",
    "count",
    "critical_planes",
    "cycles",
    "damage",
    "extrapolate",
    "memory_loops",
    "open_archive",
    "path_equivalent",
    "racetrack",
    "read",
    "reconstruct",
    "reconstructions",
    "turning_points",
    "wang_brown",
]


def __getattr__(name: str) -> object:
    if name in ("conditioning", "life", "multiaxial"):
        return import_module(f"rainwire.{name}")
    for home, names in _HOMES.items():
        if name in names:
            value = globals()[name] = getattr(import_module(f"rainwire.{home}"), name)
            return value
    raise AttributeError(f"module 'rainwire' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "conditioning", "life", "multiaxial"]
