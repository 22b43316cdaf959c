"""Samples or turning points over time, thinned as they stream by to what a plot can show."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, Reals

COLUMNS = 900


class Mark(StrEnum):
    """What a span of samples is marked with on the plot."""

    MISMATCH = "mismatch"
    UNCONFIRMED = "unconfirmed"
    GAP = "gap"
    OVERRUN = "overrun"
    RESTART = "restart"


@dataclass(frozen=True, eq=False)
class Trace:
    """What is left of `points` turning points. `missing` more were found, but are not stored.

    Each row of a mark is a span of samples: start and stop. Sample 0 is at `start` seconds.
    """

    samples: int
    points: int
    missing: int
    index: Ints
    values: Floats
    marks: dict[Mark, Ints]
    start: float = 0.0

    def line(self, columns: int) -> tuple[Floats, Floats]:
        """Return the corners of a line through each column's extremes, with NaN in the gaps."""
        step = _column_width(self.samples, columns)
        kept = _outline(self.index // step, self.values, only_open_ends=True)
        index, values = self.index[kept].astype(np.float64), self.values[kept]
        gaps = self.marks.get(Mark.GAP, np.zeros((0, 2), np.int64))
        middles = gaps[gaps[:, 1] - gaps[:, 0] > step].mean(axis=1)
        after = np.unique(np.searchsorted(index, middles))
        after = after[(after > 0) & (after < len(index))]
        # The point after a gap comes twice, so that it is drawn even if it stands alone.
        places, nothing = np.repeat(after, 2), np.full(len(after), np.nan)
        return (
            np.insert(index, places, np.column_stack([nothing, index[after]]).ravel()),
            np.insert(values, places, np.column_stack([nothing, values[after]]).ravel()),
        )


class Thinner:
    """Keeps the first, lowest, highest and last point in each of `COLUMNS` spans of time."""

    def __init__(self, samples: int) -> None:
        self._samples, self._step = samples, _column_width(samples, COLUMNS)
        self._points = self.missing = 0
        self._index, self._values = np.zeros(0, np.int64), np.zeros(0)
        self._marks: dict[Mark, Ints] = {}

    def add(self, index: Ints, values: Reals) -> None:
        """Take the next points, in the order of their sample numbers."""
        self._points += len(index)
        index, values = np.concatenate([self._index, index]), np.concatenate([self._values, values])
        kept = _outline(index // self._step, values, only_open_ends=False)
        self._index, self._values = index[kept], values[kept]

    def mark(self, kind: Mark, spans: ArrayLike) -> None:
        """Mark spans, in any order. Those less than a column apart become one."""
        rows = np.array(spans, np.int64).reshape(-1, 2)
        if not len(rows):
            return
        rows = np.concatenate([self._marks.get(kind, rows[:0]), rows])
        starts, stops = rows[np.argsort(rows[:, 0])].T
        stops = np.maximum.accumulate(stops)
        apart = starts[1:] - stops[:-1] >= self._step
        self._marks[kind] = np.column_stack([starts[np.r_[True, apart]], stops[np.r_[apart, True]]])

    def result(self) -> Trace:
        return Trace(
            self._samples, self._points, self.missing, self._index, self._values, dict(self._marks)
        )


def _column_width(samples: int, columns: int) -> int:
    return max(1, -(-samples // columns))


def _outline(column: Ints, values: Floats, *, only_open_ends: bool) -> Ints:
    """Return where each column's extremes and ends are; an end is open beside an empty column."""
    if not len(column):
        return column
    steps = np.diff(column)
    starts = np.r_[0, np.flatnonzero(steps) + 1]
    lengths = np.diff(starts, append=len(column))
    lasts = np.flatnonzero(steps > 1 if only_open_ends else steps)
    kept = [np.array([0, len(column) - 1]), lasts, lasts + 1]
    for extreme in (np.minimum, np.maximum):
        reached = np.flatnonzero(values == np.repeat(extreme.reduceat(values, starts), lengths))
        kept.append(reached[np.searchsorted(reached, starts)])
    return np.unique(np.concatenate(kept))
