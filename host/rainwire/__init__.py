"""Rainflow counting, reconstruction and fatigue analysis of load signals.

The names in `__all__` are the public interface. They load on first use, so that importing
rainwire, and with it `rainwire --help`, waits for neither numpy nor numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rainwire_core import __version__

if TYPE_CHECKING:
    from rainwire.counting.counter import Counter, count
    from rainwire.counting.exact import cycles, turning_points
    from rainwire.counting.rainflow import Rainflow
    from rainwire.files import read

_HOMES = {
    "Counter": "counting.counter",
    "Rainflow": "counting.rainflow",
    "count": "counting.counter",
    "cycles": "counting.exact",
    "turning_points": "counting.exact",
    "read": "files",
    "open_archive": "archive.reader",
    "reconstruct": "reconstruction",
    "reconstructions": "reconstruction",
    "racetrack": "multiaxial",
    "path_equivalent": "multiaxial",
    "wang_brown": "multiaxial",
    "critical_planes": "multiaxial",
    "memory_loops": "life",
    "damage": "life",
    "SNCurve": "life",
    "combine": "life",
    "Material": "material",
}

__all__ = ["Counter", "Rainflow", "__version__", "count", "cycles", "read", "turning_points"]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'rainwire' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"rainwire.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return list(__all__)
