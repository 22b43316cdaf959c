"""From counts to life: material memory, loops, damage and derived counts.

The names load on first use, so that importing one module here does not import them all.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rainwire.counting.joining import combine
    from rainwire.life.derived import (
        level_crossings,
        peak_counts,
        range_counts,
        range_mean,
        range_pairs,
    )
    from rainwire.life.loops import notch_loops, stress_strain_loops
    from rainwire.life.masing import masing_stress
    from rainwire.life.mean_stress import FKM, Goodman
    from rainwire.life.memory import MemoryCounter, memory_loops
    from rainwire.life.miner import damage, pseudo_damage
    from rainwire.life.neuber import notch_strain
    from rainwire.life.piecewise import PiecewiseCurve
    from rainwire.life.slots import MultiSlot, play_operator
    from rainwire.life.sn_curve import SNCurve
    from rainwire.life.standards import standard_curve

_HOMES = {
    "level_crossings": "life.derived",
    "peak_counts": "life.derived",
    "range_counts": "life.derived",
    "range_mean": "life.derived",
    "range_pairs": "life.derived",
    "combine": "counting.joining",
    "stress_strain_loops": "life.loops",
    "masing_stress": "life.masing",
    "FKM": "life.mean_stress",
    "Goodman": "life.mean_stress",
    "MemoryCounter": "life.memory",
    "memory_loops": "life.memory",
    "damage": "life.miner",
    "pseudo_damage": "life.miner",
    "MultiSlot": "life.slots",
    "play_operator": "life.slots",
    "SNCurve": "life.sn_curve",
    "PiecewiseCurve": "life.piecewise",
    "standard_curve": "life.standards",
    "notch_loops": "life.loops",
    "notch_strain": "life.neuber",
}

__all__ = [
    "FKM",
    "Goodman",
    "MemoryCounter",
    "MultiSlot",
    "PiecewiseCurve",
    "SNCurve",
    "combine",
    "damage",
    "level_crossings",
    "masing_stress",
    "memory_loops",
    "notch_loops",
    "notch_strain",
    "peak_counts",
    "play_operator",
    "pseudo_damage",
    "range_counts",
    "range_mean",
    "range_pairs",
    "standard_curve",
    "stress_strain_loops",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"rainwire.{_HOMES[name]}"), name)
