"""High- and low-pass filters that shift no phase, and do not ring at the ends or at gaps.

Each is a Butterworth filter of order 4, run forwards and backwards. Beyond the end of a stretch
it sees the stretch's own forecast, so it meets no step there. A period is that of the cut-off.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, Reals, as_history, as_positive
from rainwire.basics.jit import adaptive
from rainwire.conditioning.forecast import forecast

# Memory follows the period, which may be this many samples.
LONGEST_PERIOD = 1_000_000
# The slowest pole falls by e^-2.4 in a period: to 6e-7 over the lead-in, and 3e-13 over the reach.
_LEAD_IN, _REACH = 6, 12
_DAMPINGS = 2 * math.sin(math.pi / 8), 2 * math.cos(math.pi / 8)
# In periods. A gap up to the first is always bridged. One up to the second is bridged if a
# stretch beside it is shorter than the third, and so too short to be filtered alone.
_SLIGHT_GAP, _SHORT_GAP, _SHORT_STRETCH = 0.02, 0.5, 2.0


def high_pass(x: ArrayLike, hz: float, rate: float) -> Floats:
    """Return `x` without its offset, its drift and all below `hz`. Gaps stay NaN."""
    return Filter(hz, rate, high=True).apply(as_history(x, "the signal"))


def low_pass(x: ArrayLike, hz: float, rate: float) -> Floats:
    """Return `x` without all above `hz`. Gaps stay NaN."""
    return Filter(hz, rate, high=False).apply(as_history(x, "the signal"))


class Filter:
    """Halves the amplitude at `hz`. A result depends on the samples within `reach` of it."""

    def __init__(self, hz: float, rate: float, *, high: bool) -> None:
        what = f"the {'high' if high else 'low'}-pass frequency"
        hz, rate = as_positive(hz, what), as_positive(rate, "the sample rate")
        # Near half the rate, a filter rings as long as one that near to 0.
        margin = min(hz, rate / 2 - hz)
        if margin < rate / LONGEST_PERIOD:
            raise ValueError(
                f"at {rate:g} samples a second, {what} must be at least "
                f"{rate / LONGEST_PERIOD:g} Hz and below {rate / 2:g} Hz, not {hz:g}"
            )
        self._high, self._period = high, rate / hz
        self._gain = math.tan(math.pi * hz / rate)
        settling = max(rate / margin, 8)
        self._lead_in, self.reach = math.ceil(_LEAD_IN * settling), math.ceil(_REACH * settling)

    def apply(self, signal: Floats, pauses: Ints | None = None) -> Floats:
        """Filter a signal with NaN in its gaps. Time jumps before each sample in `pauses`."""
        parts = [signal] if pauses is None else np.split(signal, pauses)
        with np.errstate(over="ignore", invalid="ignore"):
            result = np.concatenate([self._between_pauses(part) for part in parts])
        if np.count_nonzero(np.isfinite(result)) < np.count_nonzero(np.isfinite(signal)):
            raise ValueError("the signal is too large to filter; scale it down")
        return result

    def _between_pauses(self, signal: Floats) -> Floats:
        valid = np.isfinite(signal)
        starts, stops = _stretches(valid)
        gaps, lengths = (starts[1:] - stops[:-1]) / self._period, (stops - starts) / self._period
        short = np.minimum(lengths[1:], lengths[:-1]) < _SHORT_STRETCH
        bridged = (gaps <= _SLIGHT_GAP) | (short & (gaps <= _SHORT_GAP))
        result = signal.copy()
        if bridged.any():
            _bridge(signal, stops[:-1][bridged], starts[1:][bridged], result)
        for start, stop in zip(*_stretches(np.isfinite(result)), strict=True):
            result[start:stop] = self._stretch(result[start:stop])
        result[~valid] = np.nan
        return result

    def _stretch(self, signal: Floats) -> Floats:
        offset = signal[0]
        signal = signal - offset
        before, after = (forecast(x, self._period, self._lead_in) for x in (signal[::-1], signal))
        padded = np.concatenate([before[::-1], signal, after])
        for heading in (1, -1):
            for damping in _DAMPINGS:
                _section(padded, heading, self._gain, damping, self._high)
        inner: Floats = padded[self._lead_in : -self._lead_in]
        return inner if self._high else inner + offset


def _stretches(valid: Reals) -> tuple[Ints, Ints]:
    edges = np.flatnonzero(np.diff(valid, prepend=False, append=False))
    return edges[::2], edges[1::2]


@adaptive
def _bridge(signal: Floats, starts: Ints, stops: Ints, filled: Floats) -> None:
    """Fill each gap with the line through the means of as long a span on either side."""
    for gap in range(len(starts)):
        start, stop = starts[gap], stops[gap]
        places, levels, found = np.zeros(2), np.zeros(2), np.zeros(2)
        for away in range(stop - start):
            for side, at in enumerate((start - 1 - away, stop + away)):
                if 0 <= at < len(signal) and not math.isnan(signal[at]):
                    places[side] += at
                    levels[side] += signal[at]
                    found[side] += 1
        left, level = places[0] / found[0], levels[0] / found[0]
        slope = (levels[1] / found[1] - level) / (places[1] / found[1] - left)
        for at in range(start, stop):
            filled[at] = level + slope * (at - left)


@adaptive
def _section(signal: Floats, heading: int, gain: float, damping: float, high: bool) -> None:
    """Run a second-order section over a signal in place, from rest at its first sample.

    As two trapezoidal integrators it keeps its digits at the lowest cut-offs, where the usual
    coefficients differ from 1 and 2 by next to nothing.
    """
    at = 0 if heading > 0 else len(signal) - 1
    band_state, low_state = 0.0, signal[at]
    share = 1 / (1 + gain * (gain + damping))
    for _ in range(len(signal)):
        above = (signal[at] - (damping + gain) * band_state - low_state) * share
        band = gain * above + band_state
        below = gain * band + low_state
        band_state, low_state = 2 * band - band_state, 2 * below - low_state
        signal[at] = above if high else below
        at += heading
