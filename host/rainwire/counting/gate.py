"""The core's racetrack kernel, driven over host signals of any real dtype."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rainwire.basics.arrays import Ints, Reals
from rainwire.basics.jit import adaptive, shortcut
from rainwire_core import racetrack as core

# Samples are converted, checked and filtered in chunks that stay in the processor's cache.
CHUNK = 1 << 15
# Room for no more than this is made afresh each time, so that thousands of gates stay small.
_NOT_KEPT = 1 << 12
# The shortcuts take these as they are, since float64 holds them exactly. Others are converted.
NATIVE = frozenset(map(np.dtype, (np.float64, np.float32, np.int16, np.uint16, np.int32)))
_thin = shortcut("rainwire.counting.shortcuts:thin")


class _Scratch:
    """The arrays in which a chunk of `size` samples is filtered."""

    def __init__(self, size: int, dtype: Any) -> None:
        self.chunk = np.empty(size, dtype)
        self.thinned = np.empty(size), np.empty(size, np.int64)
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
            self._kernel = adaptive(self._kernel)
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

    def values(self, signal: Reals) -> Iterator[Reals]:
        """As `feed`, but only the values, and in steps as long as the arrays have room for."""
        for _, values in self._sweep(signal, numbered=False):
            yield values

    def whole(self, signal: Reals) -> Iterator[tuple[Ints, Reals]]:
        """As `feed`, in such long steps, for a signal that ends here."""
        yield from self._sweep(signal, numbered=True)
        yield self.tail()

    def tail(self) -> tuple[Ints, Reals]:
        """Return the points that would follow if the signal ended here."""
        low, high = self._held[core.HELD_LOW], self._held[core.HELD_HIGH]
        points = core.ending(self._state[core.PHASE], self._levels, low, high, self._last)
        return (
            np.array([sample for sample, _ in points], np.int64),
            np.array([value for _, value in points], self._dtype),
        )

    def _sweep(self, signal: Reals, *, numbered: bool) -> Iterator[tuple[Ints, Reals]]:
        origin = self.samples
        while (done := self.samples - origin) < len(signal):
            yield self._filter(signal[done:], numbered=numbered)

    def _filter(
        self, signal: Reals, index: Ints | None = None, *, numbered: bool = True
    ) -> tuple[Ints, Reals]:
        """Filter a chunk of `signal` at least, and add what that took to `samples`."""
        if self._scratch is None and len(signal) > _NOT_KEPT:
            self._scratch = _Scratch(CHUNK, self._dtype)
        scratch = self._scratch or _Scratch(len(signal), self._dtype)
        origin = self.samples
        chunk, places = self._candidates(signal, scratch)
        state = self._state
        state[core.LOW_AT], state[core.HIGH_AT] = core.HELD_LOW, core.HELD_HIGH
        found = self._kernel(
            0, 0.0, chunk, len(chunk), 1, self._gate, state, self._levels, *scratch.points
        )
        values, samples = (array[:found] for array in scratch.points)

        def sample_at(position: int) -> int:
            if position in self._held:
                return self._held[position]
            return int(origin + places[position] if index is None else index[places[position]])

        if found and numbered:
            first = sample_at(samples[0])
            if index is None:
                _look_up(samples[1:], places, origin)
            else:
                samples[1:] = index[places[samples[1:]]]
            samples[0] = first
        self._held = {
            core.HELD_LOW: sample_at(state[core.LOW_AT]),
            core.HELD_HIGH: sample_at(state[core.HIGH_AT]),
        }
        if len(chunk):
            self._last = sample_at(len(chunk) - 1)
        return samples, values

    def _candidates(self, signal: Reals, scratch: _Scratch) -> tuple[Reals, Ints]:
        """Take the next samples; return those that the kernel needs to see, and their places."""
        part = signal[:CHUNK]
        chunk = scratch.chunk[: len(part)]
        if self._dtype is not object:
            if signal.dtype not in NATIVE or not signal.flags.carray:
                chunk[:] = part
                signal = chunk
            taken, kept = _thin(signal, *scratch.thinned) or (0, 0)
            if taken >= len(part):
                self.samples += taken
                return scratch.thinned[0][:kept], scratch.thinned[1][:kept]
        chunk[:] = part
        finite = np.flatnonzero(np.isfinite(part))
        self.samples += len(part)
        self.skipped += len(part) - len(finite)
        return chunk[finite], finite


@adaptive
def _look_up(positions: Ints, places: Ints, origin: int) -> None:
    for at in range(len(positions)):
        positions[at] = origin + places[np.uint64(positions[at])]
