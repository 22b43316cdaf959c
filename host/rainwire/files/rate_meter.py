"""The sample rate that a column of time shows."""

import numpy as np

from rainwire.basics.arrays import Floats, median
from rainwire.files.clock import LATEST, rate_from

# A step of more than this many usual ones is a pause in the recording.
_PAUSE = 10
_STEPS_TO_JUDGE = 4096


class RateMeter:
    """The mean rate of a time column that comes in blocks, pauses and steps back left out.

    A `stated` rate is kept if the column agrees with it, as closely as its rounding lets it.
    """

    def __init__(self, stated: float | None = None) -> None:
        self._stated = stated
        self._last = np.empty(0)
        self._unjudged = np.empty(0)
        self._longest: float | None = None
        self._steps = self._pauses = self._returns = self._absurd = self._untimed = 0
        self._seconds = self._paused = 0.0
        self._least, self._most = np.inf, 0.0

    def feed(self, time: Floats) -> None:
        self._untimed += int(np.isnan(time).sum())
        time = np.concatenate([self._last, time])
        absurd = np.abs(time) >= LATEST
        self._absurd += int(absurd.sum())
        time[absurd] = np.nan
        self._last = time[-1:].copy()
        steps = np.diff(time)
        self._unjudged = np.concatenate([self._unjudged, steps[np.isfinite(steps)]])
        if self._longest is not None or len(self._unjudged) >= _STEPS_TO_JUDGE:
            self._judge()

    @property
    def often_falls(self) -> bool:
        return self._returns > 0.15 * (self._steps + self._returns)

    def finish(self) -> tuple[float | None, list[str]]:
        """Return the rate, and what should be said about it."""
        self._judge()
        notes = []
        if self._pauses:
            notes.append(
                f"time pauses in {self._pauses:,} places, for {self._paused:.6g} s in all; "
                "the rate and duration are those of the stretches between"
            )
        if self._returns:
            notes.append(f"time steps back in {self._returns:,} places; rows keep the file's order")
        if self._untimed:
            notes.append(
                f"time is missing in {self._untimed:,} of the rows, which are read as samples; "
                "take them out if they are totals or settings"
            )
        if self._absurd:
            notes.append(f"{self._absurd:,} times of {LATEST:g} s or more were passed over")
        rate = rate_from(self._seconds / self._steps, 9) if self._steps else None
        if rate is None and self._stated is None and self._steps + self._returns:
            notes.append("the time column gives no usable rate; give --sample-rate")
        if rate is None or self._stated is None:
            return rate or self._stated, notes
        slack = 1.001 * (self._most - self._least) + 1e-7 * self._seconds
        if abs(self._steps / self._stated - self._seconds) <= slack:
            return self._stated, notes
        if abs(self._stated / rate - 1) > 0.01:
            notes.append(
                f"the file states {self._stated:.6g} Hz, but its time column gives {rate:.6g} Hz, "
                "which is used; --sample-rate overrules both"
            )
        return rate, notes

    def _judge(self) -> None:
        steps, self._unjudged = self._unjudged, np.empty(0)
        if self._longest is None:
            forward = steps[steps > 0][:_STEPS_TO_JUDGE]
            if len(forward):
                self._longest = _PAUSE * median(forward)
        paused, back = steps > (self._longest or 0), steps < 0
        usual = steps[~(paused | back)]
        self._steps += len(usual)
        self._seconds += float(usual.sum())
        self._least = usual.min(initial=self._least)
        self._most = usual.max(initial=self._most)
        self._pauses += int(paused.sum())
        self._paused += float(steps[paused].sum())
        self._returns += int(back.sum())
