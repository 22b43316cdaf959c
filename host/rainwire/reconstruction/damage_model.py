"""What the methods here need to know of damage. The caller brings the S-N curve."""

from collections.abc import Callable
from dataclasses import dataclass

from rainwire.basics.arrays import Floats
from rainwire.counting.exact import Cycles
from rainwire.counting.rainflow import Rainflow

# The damage of one whole cycle between each pair of values. One inside another must do no more.
CycleDamage = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class DamageModel:
    """`of_count` gives the damage of a count with its residue."""

    of_cycles: CycleDamage
    of_count: Callable[[Rainflow | Cycles], float]
