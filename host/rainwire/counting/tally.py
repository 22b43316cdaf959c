"""The core's four-point kernel over host arrays."""

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Ints
from rainwire.basics.jit import adaptive, shortcut
from rainwire_core import fourpoint

_NEVER_FULL = np.iinfo(np.int64).max
_WORTH_A_PASS = 256
_PIECE = 1 << 16
_count_inner_cycles = shortcut("rainwire.counting.shortcuts:count_inner_cycles")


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
        levels = np.require(levels, np.int64, ["C", "W"])
        return sum(self._add(levels[at : at + _PIECE]) for at in range(0, len(levels), _PIECE))

    def _add(self, levels: Ints) -> int:
        inner = 0
        if len(levels) > _WORTH_A_PASS:
            levels, inner = _count_inner_cycles(levels, self.matrix) or (levels, 0)
        closed: int = adaptive(fourpoint.count_cycles)(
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
