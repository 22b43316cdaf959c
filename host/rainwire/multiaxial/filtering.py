"""Filtering a recording, a block at a time, and measuring what that does."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rainwire.arrays import Floats, Reals
from rainwire.files.recording import Recording
from rainwire.files.tables import Column
from rainwire.multiaxial.channel_space import ChannelSpace
from rainwire.multiaxial.deviation import deviation_of
from rainwire.multiaxial.inputs import row_blocks
from rainwire.multiaxial.two_step import Rows, join_rows, kept_rows

_PREVIEW = 50_000


@dataclass
class Reduction:
    """What the filter has done so far. `preview` has the first rows, and which of them are kept."""

    samples: int = 0
    kept: int = 0
    skipped: int = 0
    largest_deviation: float = 0.0
    preview: list[tuple[Rows, Reals]] = field(default_factory=list)


class FilteredRecording:
    """The rows that the filter keeps: time, or else the sample number, and every channel.

    The filter reads ahead on a pass of its own, so that no more than a few blocks are ever held.
    """

    def __init__(
        self,
        recording: Recording,
        space: ChannelSpace,
        gate: float,
        periodic: bool,
        window: int | None,
    ) -> None:
        self._recording, self._space = recording, space
        self._ahead = kept_rows(self._points, gate, periodic, window)
        self._time = recording.time
        first = Column("sample") if self._time is None else Column("time", "s")
        while first.name in recording.names:
            first = Column(f"{first.name}_", first.unit)
        self.columns = [first, *map(Column, recording.names, recording.units)]
        self.reduction = Reduction()

    def blocks(self) -> Iterator[list[Reals]]:
        """Yield the kept rows, one array for each of `columns`. `reduction` follows along."""
        recording, space, reduction = self._recording, self._space, self.reduction
        places = [recording.names.index(name) for name in space.channels]
        kept: Rows = np.empty(0, np.int64), np.empty((0, len(space.axes)))
        for block in row_blocks(recording, recording.names):
            start = reduction.samples
            reduction.samples += len(block[0])
            points = space.points([block[at] for at in places])
            rows = np.flatnonzero(np.isfinite(points).all(axis=1))
            reduction.skipped += len(points) - len(rows)
            if not len(rows):
                continue
            kept = self._spanning(kept, start + rows[0], start + rows[-1])
            self._measure((start + rows, points[rows]), kept)
            index = kept[0][(kept[0] >= start) & (kept[0] < reduction.samples)]
            reduction.kept += len(index)
            first = index if self._time is None else self._time[index]
            yield [first, *(column[index - start] for column in block)]
        if not reduction.kept:
            raise ValueError(f"{recording.path} has no row with a number in each filtered channel")

    def _points(self) -> Iterator[Floats]:
        return map(self._space.points, row_blocks(self._recording, self._space.channels))

    def _spanning(self, kept: Rows, first: int, last: int) -> Rows:
        """Return the kept rows from the last one before `first` to at least `last`."""
        stale = max(int(np.searchsorted(kept[0], first)) - 1, 0)
        parts = [(kept[0][stale:], kept[1][stale:])]
        while not len(parts[-1][0]) or parts[-1][0][-1] < last:
            parts.append(next(self._ahead))
        return join_rows(parts)

    def _measure(self, rows: Rows, kept: Rows) -> None:
        reduction = self.reduction
        reduction.largest_deviation = max(reduction.largest_deviation, deviation_of(rows, kept))
        room = _PREVIEW - sum(len(chosen) for _, chosen in reduction.preview)
        if room:
            index, points = rows[0][:room].copy(), rows[1][:room].copy()
            reduction.preview.append(((index, points), np.isin(index, kept[0])))
