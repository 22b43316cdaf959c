"""The core's four-point kernel over host arrays."""

import numpy as np
from numpy.typing import ArrayLike

from rainwire.arrays import Ints
from rainwire.jit import compiled
from rainwire_core import fourpoint

_NEVER_FULL = np.iinfo(np.int64).max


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
        closed: int = compiled(fourpoint.count_cycles)(
            0,
            0,
            self._stack,
            len(levels),
            np.require(levels, np.int64, ["C", "W"]),
            len(self.matrix),
            self.matrix.reshape(-1),
            _NEVER_FULL,
            self._state,
        )
        return closed
