"""Unbiased random choices for the off-line algorithm.

They come from the core's bytes: numpy does not promise a seed the same draws in every release.
"""

import numpy as np

from rainwire.basics.arrays import Ints
from rainwire.reconstruction.core import Random

_POOL = 1 << 14


class Draws:
    def __init__(self, key: bytes) -> None:
        self._random = Random(_POOL)
        self._random.seed(key)

    def below(self, bounds: Ints) -> Ints:
        """Return a number from 0 up to, but short of, each bound; all are equally likely."""
        masks = bounds - 1
        for shift in (1, 2, 4, 8, 16, 32):
            masks |= masks >> shift
        numbers = np.empty_like(bounds)
        wanted = np.arange(len(bounds))
        while len(wanted):
            numbers[wanted] = self._words(len(wanted)) & masks[wanted]
            wanted = wanted[numbers[wanted] >= bounds[wanted]]
        return numbers

    def spread(self, cycles: Ints, positions: Ints) -> Ints:
        """Give each cell's cycles their positions, numbered on through the cells, and sorted.

        Every way to fill a cell's positions is equally likely. This is Polya's urn: a cycle picks
        among the positions and the cycles before it, and joins a cycle that it picks.
        """
        cell = np.repeat(np.arange(len(cycles)), cycles)
        own = np.arange(len(cell))
        first, room = (cycles.cumsum() - cycles)[cell], positions[cell]
        picks = self.below(room + own - first)
        leader = np.where(picks < room, own, first + picks - room)
        while ((further := leader[leader]) != leader).any():
            leader = further
        return np.sort((positions.cumsum() - positions)[cell] + picks[leader])

    def _words(self, count: int) -> Ints:
        stream = np.empty(8 * count, np.uint8)
        for start in range(0, len(stream), _POOL):
            part = stream[start : start + _POOL]
            self._random.fill(len(part))
            part[::-1] = self._random.pool[: len(part)]
        return stream.view("<i8")
