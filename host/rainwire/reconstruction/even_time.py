"""Whether timed rows are evenly spaced, and putting them on an even clock if they are not."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import Floats

_BLOCK = 1 << 16


@dataclass(frozen=True)
class Spacing:
    """The steps between rows, in seconds, and how far a row is from its place on an even clock.

    `finest` is the least step above 0.
    """

    seconds: float
    step: float
    shortest: float
    finest: float
    longest: float
    drift: float

    @classmethod
    def of(cls, times: Iterable[Floats], rate: float) -> "Spacing":
        """Measure blocks of times against a clock of this rate. Rows without a time are passed."""
        shortest = finest = np.inf
        longest = early = late = 0.0
        first, last, rows = np.empty(0), np.empty(0), 0
        for block in times:
            known = np.flatnonzero(np.isfinite(block))
            if len(known):
                ahead = block[known] - (rows + known) / rate
                first = first if len(first) else np.array([block[known[0]], ahead[0]])
                early, late = min(early, ahead.min() - first[1]), max(late, ahead.max() - first[1])
                steps, last = np.diff(block[known], prepend=last), block[known[-1:]]
                shortest, longest = steps.min(initial=shortest), steps.max(initial=longest)
                finest = steps[steps > 0].min(initial=finest)
            rows += len(block)
        seconds = float(last[0] - first[0]) if len(last) else 0.0
        return cls(seconds, 1 / rate, *map(float, (shortest, finest, longest, late - early)))

    @property
    def even(self) -> bool:
        """A clock may jitter, and its times may be written with too few digits to differ."""
        if self.step / 2 <= self.shortest and self.longest <= self.step * 1.5:
            return True
        return self.drift <= (1.5 * self.finest if self.shortest == 0 else self.step / 2)


def resampled(blocks: Iterable[tuple[Floats, Floats]], rate: float) -> Iterator[Floats]:
    """Yield straight lines through timed rows, each moved to its nearest sample.

    So every row is in the result, and no peak is cut.
    """
    origin: float | None = None
    places, rows = np.empty(0), np.empty((0, 0))
    for time, table in blocks:
        if origin is None:
            origin, rows = time[0], table[:0]
        places = np.concatenate([places[-1:], np.floor((time - origin) * rate + 0.5)])
        rows = np.concatenate([rows[-1:], table])
        if not (apart := np.diff(places) > 0).all():
            raise ValueError(
                f"at {rate:g} Hz the row at {time[apart.argmin() - len(apart)]:g} s gets no sample "
                "of its own; raise --rate, or if time does not rise there, give --sample-rate"
            )
        for start in range(int(places[0]), int(places[-1]), _BLOCK):
            samples = np.arange(start, min(start + _BLOCK, places[-1]))
            # In halves, since the whole rise between values of any size could overflow.
            yield np.column_stack([2 * np.interp(samples, places, own / 2) for own in rows.T])
    if len(rows):
        yield rows[-1:]
