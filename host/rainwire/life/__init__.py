"""From counts to life: material memory, loops, damage, derived counts and combining runs.

The names load on first use, so that importing one module here does not import them all.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rainwire.life.derived import (
        level_crossings,
        peak_counts,
        range_counts,
        range_mean,
        range_pairs,
    )
    from rainwire.life.joining import combine
    from rainwire.life.loops import stress_strain_loops
    from rainwire.life.masing import masing_stress
    from rainwire.life.mean_stress import FKM, Goodman
    from rainwire.life.memory import MemoryCounter, memory_loops
    from rainwire.life.miner import damage, pseudo_damage
    from rainwire.life.slots import MultiSlot, play_operator
    from rainwire.life.sn_curve import SNCurve

_HOMES = {
    "level_crossings": "derived",
    "peak_counts": "derived",
    "range_counts": "derived",
    "range_mean": "derived",
    "range_pairs": "derived",
    "combine": "joining",
    "stress_strain_loops": "loops",
    "masing_stress": "masing",
    "FKM": "mean_stress",
    "Goodman": "mean_stress",
    "MemoryCounter": "memory",
    "memory_loops": "memory",
    "damage": "miner",
    "pseudo_damage": "miner",
    "MultiSlot": "slots",
    "play_operator": "slots",
    "SNCurve": "sn_curve",
}

__all__ = [
    "FKM",
    "Goodman",
    "MemoryCounter",
    "MultiSlot",
    "SNCurve",
    "combine",
    "damage",
    "level_crossings",
    "masing_stress",
    "memory_loops",
    "peak_counts",
    "play_operator",
    "pseudo_damage",
    "range_counts",
    "range_mean",
    "range_pairs",
    "stress_strain_loops",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
