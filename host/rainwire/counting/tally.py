"""The core's four-point kernel over host arrays."""

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Ints
from rainwire.basics.jit import compiled
from rainwire_core import fourpoint

_NEVER_FULL = np.iinfo(np.int64).max
_WORTH_A_PASS = 256


class Tally:
    """A matrix and residue that grow as class numbers are added, from a copy of `matrix`."""

    def __init__(self, matrix: Ints, residue: ArrayLike = ()) -> None:
        self.matrix = np.array(matrix, np.int64, order="C")
        self._stack = np.zeros(2 * len(matrix), np.int64)
        self._state = np.zeros(fourpoint.STATE_SLOTS, np.int64)
        self.add(np.array(residue, np.int64))

    @classmethod
    def empty(cls, classes: int) -> "Tally":
        return cls(np.zeros((classes, classes), np.int64))

    @property
    def residue(self) -> Ints:
        return self._stack[: self._state[fourpoint.DEPTH]].copy()

    def add(self, levels: Ints) -> int:
        """Count class numbers, which the caller keeps in range; return the cycles closed."""
        levels, inner = np.require(levels, np.int64, ["C", "W"]), 0
        if len(levels) > _WORTH_A_PASS:
            levels, inner = _count_inner_cycles(levels, self.matrix)
        closed: int = compiled(fourpoint.count_cycles)(
            0,
            0,
            self._stack,
            len(levels),
            levels,
            len(self.matrix),
            self.matrix.reshape(-1),
            _NEVER_FULL,
            self._state,
        )
        return inner + closed


@compiled
def _count_inner_cycles(levels: Ints, matrix: Ints) -> tuple[Ints, int]:
    """Count the cycles that their own neighbours close; return the other levels, and how many.

    Of `a, b, c, d` in a row, `b -> c` is taken if `c` stops short of `a` and `d` reaches `b`. The
    core's kernel would close that cycle in that direction whatever came before, and no two such
    pairs overlap. Having no branches to mispredict, this is faster on noise.
    """
    closed = 0
    while len(levels) > _WORTH_A_PASS:
        size = len(levels)
        starts = np.zeros(size + 1, np.uint8)  # starts[at + 1]: a cycle starts at levels[at].
        a, b, c, d, flags = levels[:-3], levels[1:-2], levels[2:-1], levels[3:], starts[2:]
        for at in range(size - 3):
            falls = (a[at] < c[at]) & (c[at] < b[at]) & (b[at] <= d[at])
            flags[at] = falls | ((a[at] > c[at]) & (c[at] > b[at]) & (b[at] >= d[at]))
        rest, cycles = np.empty(size, np.int64), np.empty(size, np.uint32)
        kept = found = np.uint64(0)
        for at in range(size):
            rest[kept], cycles[found] = levels[at], at
            kept += np.uint64(1 ^ (starts[at] | starts[at + 1]))
            found += np.uint64(starts[at + 1])
        for at in cycles[:found]:
            matrix[np.uint64(levels[at]), np.uint64(levels[at + 1])] += 1
        levels = rest[:kept]
        closed += (size - len(levels)) // 2
        if 4 * len(levels) > 3 * size:
            break
    return levels, closed
