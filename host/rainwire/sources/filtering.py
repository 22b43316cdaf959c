"""Filtering a recording, a block at a time, and measuring what that does."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from rainwire.basics.arrays import Floats, Reals
from rainwire.files import progress
from rainwire.files.tables import TIME, Column
from rainwire.multiaxial.deviation import deviation_of
from rainwire.multiaxial.two_step import Rows, join_rows, kept_rows
from rainwire.sources.channel_space import ChannelSpace
from rainwire.sources.conditioned import ConditionedRecording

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
    """The rows that the filter keeps: time if known, and every channel on the same clock.

    The filter reads ahead on a pass of its own, so that no more than a few blocks are ever held.
    """

    def __init__(
        self,
        recording: ConditionedRecording,
        space: ChannelSpace,
        gate: float,
        periodic: bool,
        window: int | None,
        numbered: bool = False,
    ) -> None:
        self._recording, self.space, self._numbered = recording, space, numbered
        self._ahead = kept_rows(self._points, gate, periodic, window)
        recording.blocks(space.channels)  # Refuses channels of different clocks.
        clocks = recording.by_clock(recording.names)
        self._names = next(names for names in clocks if space.channels[0] in names)
        blocks = recording.timed_blocks(self._names)
        if (first := next(blocks, None)) is None:
            raise ValueError(f"{recording.path} has no samples")
        self._blocks = chain([first], blocks)
        self.columns = [
            *[TIME] * (first[0] is not None),
            *[Column("sample")] * numbered,
            *(Column(name, recording.unit(name)) for name in self._names),
        ]
        self.reduction = Reduction()

    def blocks(self) -> Iterator[list[Reals]]:
        """Yield the kept rows, one array for each of `columns`. `reduction` follows along."""
        recording, space, reduction = self._recording, self.space, self.reduction
        places = [self._names.index(name) for name in space.channels]
        kept: Rows = np.empty(0, np.int64), np.empty((0, len(space.axes)))
        for time, block in self._blocks:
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
            leading = ([] if time is None else [time[index - start]]) + [index] * self._numbered
            yield [*leading, *(column[index - start] for column in block)]
        if not reduction.kept:
            raise ValueError(f"{recording.path} has no row with a number in each filtered channel")

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out, once the blocks have been read."""
        notes = [*self._recording.notes_of_all(self.space.channels), *self.space.notes]
        for name in self._names:
            own = [] if name in self.space.channels else self._recording.done_to(name)
            notes += [f"{name}: {text}" for text in own if text not in notes]
        if others := len(self._recording.names) - len(self._names):
            notes.append(f"{others} channels are on other clocks, and are not in the output")
        if skipped := self.reduction.skipped:
            notes.append(f"{skipped:,} rows with NaN or infinite samples skipped")
        return notes

    def _points(self) -> Iterator[Floats]:
        return map(self.space.points, self._recording.blocks(self.space.channels))

    def _spanning(self, kept: Rows, first: int, last: int) -> Rows:
        """Return the kept rows from the last one before `first` to at least `last`."""
        stale = max(int(np.searchsorted(kept[0], first)) - 1, 0)
        parts = [(kept[0][stale:], kept[1][stale:])]
        while not len(parts[-1][0]) or parts[-1][0][-1] < last:
            with progress.watching(None):
                parts.append(next(self._ahead))
        return join_rows(parts)

    def _measure(self, rows: Rows, kept: Rows) -> None:
        reduction = self.reduction
        reduction.largest_deviation = max(reduction.largest_deviation, deviation_of(rows, kept))
        room = _PREVIEW - sum(len(chosen) for _, chosen in reduction.preview)
        if room:
            index, points = rows[0][:room].copy(), rows[1][:room].copy()
            reduction.preview.append(((index, points), np.isin(index, kept[0])))
