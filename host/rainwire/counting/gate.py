"""The core's racetrack kernel, driven over host signals of any real dtype."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.basics.jit import compiled
from rainwire_core import racetrack as core

# Samples are converted, checked and filtered in chunks that stay in the processor's cache.
CHUNK = 1 << 15
# Room for no more than this is made afresh each time, so that thousands of gates stay small.
_NOT_KEPT = 1 << 12


class _Scratch:
    """The arrays in which a chunk of `size` samples is filtered."""

    def __init__(self, size: int, dtype: Any) -> None:
        self.chunk, self.turns = np.empty(size, dtype), np.empty(size, np.uint8)
        self.thinned, self.numbers = np.empty(size), np.empty(size, np.int64)
        self.points = np.empty(size, dtype), np.empty(size, np.int64)


class Gate:
    """A streaming racetrack filter that skips, and counts, NaN and infinite samples.

    With `exact`, it works on Python objects instead of float64: slow, but right for any number.
    """

    def __init__(self, gate: float, *, exact: bool = False) -> None:
        self.samples = 0
        self.skipped = 0
        self._gate = gate
        self._dtype: Any = object if exact else np.float64
        self._kernel: Any = core.find_turning_points
        if not exact:
            self._kernel = compiled(self._kernel)
        self._state = np.zeros(core.STATE_SLOTS, np.int64)
        self._levels = np.zeros(core.LEVEL_SLOTS, self._dtype)
        self._scratch: _Scratch | None = None
        self._held = {core.HELD_LOW: 0, core.HELD_HIGH: 0}
        self._last = 0

    def feed(self, signal: Reals, index: Ints | None = None) -> Iterator[tuple[Ints, Reals]]:
        """Yield the sample numbers and values of settled points; each step reuses the arrays.

        `index` has the sample numbers of a signal that is thinned already.
        """
        for start in range(0, len(signal), CHUNK):
            part = slice(start, start + CHUNK)
            yield self._filter(signal[part], None if index is None else index[part])

    def whole(self, signal: Reals) -> Iterator[tuple[Ints, Reals]]:
        """As `feed`, for a signal that ends here."""
        yield from self.feed(signal)
        yield self.tail()

    def tail(self) -> tuple[Ints, Reals]:
        """Return the points that would follow if the signal ended here."""
        low, high = self._held[core.HELD_LOW], self._held[core.HELD_HIGH]
        points = core.ending(self._state[core.PHASE], self._levels, low, high, self._last)
        return (
            np.array([sample for sample, _ in points], np.int64),
            np.array([value for _, value in points], self._dtype),
        )

    def _filter(self, part: Reals, index: Ints | None) -> tuple[Ints, Reals]:
        if self._scratch is None and len(part) > _NOT_KEPT:
            self._scratch = _Scratch(CHUNK, self._dtype)
        scratch = self._scratch or _Scratch(len(part), self._dtype)
        chunk, numbers = self._candidates(part, scratch)
        if index is not None:
            numbers = index[numbers - self.samples]
        self.samples += len(part)
        state = self._state
        state[core.LOW_AT], state[core.HIGH_AT] = core.HELD_LOW, core.HELD_HIGH
        found = self._kernel(
            0, 0.0, chunk, len(chunk), 1, self._gate, state, self._levels, *scratch.points
        )
        values, samples = (array[:found] for array in scratch.points)

        def sample_at(position: int) -> int:
            return self._held[position] if position in self._held else int(numbers[position])

        if found:
            first = sample_at(samples[0])
            _look_up(samples[1:], numbers)
            samples[0] = first
        self._held = {
            core.HELD_LOW: sample_at(state[core.LOW_AT]),
            core.HELD_HIGH: sample_at(state[core.HIGH_AT]),
        }
        if len(chunk):
            self._last = int(numbers[-1])
        return samples, values

    def _candidates(self, part: Reals, scratch: _Scratch) -> tuple[Reals, Ints]:
        """Return the samples of a chunk that the kernel needs to see, and their numbers."""
        chunk = scratch.chunk[: len(part)]
        if part.dtype == chunk.dtype and part.flags.carray:
            chunk = part
        else:
            chunk[:] = part
        if self._dtype is not object:
            kept = _thin(chunk, self.samples, scratch.turns, scratch.thinned, scratch.numbers)
            if kept:
                return scratch.thinned[:kept], scratch.numbers[:kept]
        finite = np.flatnonzero(np.isfinite(part))
        self.skipped += len(part) - len(finite)
        return chunk[finite], finite + self.samples


@compiled
def _thin(chunk: Floats, origin: int, turns: Reals, values: Floats, numbers: Ints) -> int:
    """Keep the ends and the local extremes; return how many, or 0 if a sample is not finite.

    The filter gives the same points for these as for the whole chunk. They alternate, so the
    processor predicts its branches; this has none, and its first loop runs on vectors.
    """
    size = len(chunk)
    finite = np.isfinite(chunk[0]) & np.isfinite(chunk[size - 1])
    before, here, after, inner = chunk[:-2], chunk[1:-1], chunk[2:], turns[1:]
    for at in range(size - 2):
        a, b, c = before[at], here[at], after[at]
        inner[at] = ((b > a) & (b >= c)) | ((b < a) & (b <= c))
        finite &= abs(b) < np.inf
    turns[0] = turns[size - 1] = 1
    kept = np.uint64(0)
    for at in range(size):
        numbers[kept] = at
        kept += np.uint64(turns[at])
    for at in range(kept):
        values[at] = chunk[np.uint64(numbers[at])]
        numbers[at] += origin
    return int(np.int64(kept)) if finite else 0


@compiled
def _look_up(positions: Ints, numbers: Ints) -> None:
    for at in range(len(positions)):
        positions[at] = numbers[np.uint64(positions[at])]
