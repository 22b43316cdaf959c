"""The core's racetrack kernel, driven over host signals of any real dtype."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rainwire.arrays import Ints, Reals
from rainwire.jit import compiled
from rainwire_core import racetrack as core

# Samples are converted, checked and filtered in chunks that stay in the processor's cache.
CHUNK = 1 << 15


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
        self._chunk = np.empty(CHUNK, self._dtype)
        self._values = np.empty(CHUNK, self._dtype)
        self._positions = np.empty(CHUNK, np.int64)
        self._held = {core.HELD_LOW: 0, core.HELD_HIGH: 0}
        self._last = 0

    def feed(self, signal: Reals) -> Iterator[tuple[Ints, Reals]]:
        """Yield the sample numbers and values of settled points; each step reuses the arrays."""
        for start in range(0, len(signal), CHUNK):
            yield self._filter(signal[start : start + CHUNK])

    def tail(self) -> tuple[Ints, Reals]:
        """Return the points that would follow if the signal ended here."""
        low, high = self._held[core.HELD_LOW], self._held[core.HELD_HIGH]
        points = core.ending(self._state[core.PHASE], self._levels, low, high, self._last)
        return (
            np.array([sample for sample, _ in points], np.int64),
            np.array([value for _, value in points], self._dtype),
        )

    def _filter(self, part: Reals) -> tuple[Ints, Reals]:
        origin, kept = self.samples, None
        self.samples += len(part)
        if part.dtype.kind == "f" and not np.isfinite(part).all():
            kept = np.flatnonzero(np.isfinite(part))
            self.skipped += len(part) - len(kept)
            part = part[kept]
        chunk = self._chunk[: len(part)]
        chunk[:] = part

        def sample_at(position: int) -> int:
            if position in self._held:
                return self._held[position]
            return origin + int(position if kept is None else kept[position])

        state = self._state
        state[core.LOW_AT], state[core.HIGH_AT] = core.HELD_LOW, core.HELD_HIGH
        found = self._kernel(
            0,
            0.0,
            chunk,
            len(chunk),
            1,
            self._gate,
            state,
            self._levels,
            self._values,
            self._positions,
        )
        samples = self._positions[:found]
        if found:
            first = sample_at(samples[0])
            if kept is not None:
                samples[1:] = kept[samples[1:]]
            samples += origin
            samples[0] = first
        self._held = {
            core.HELD_LOW: sample_at(state[core.LOW_AT]),
            core.HELD_HIGH: sample_at(state[core.HIGH_AT]),
        }
        if len(chunk):
            self._last = sample_at(len(chunk) - 1)
        return samples, self._values[:found]
