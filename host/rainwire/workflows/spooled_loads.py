"""The channels of a recording or an archive side by side, put aside for many passes."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.files.results import joined_table
from rainwire.files.spool import Spool, spooling
from rainwire.files.tables import Column
from rainwire.sources.loading import load_points, open_history
from rainwire.sources.recorded import no_samples
from rainwire.sources.selection import Kind, Selection, kind_of

_TimedBlocks = Iterable[tuple[Floats | None, Floats]]


class SpooledLoads:
    """Rows by `columns`, which reach from `low` to `high`, and their `times` if those are known.

    With `holding`, a lost sample repeats the one before it, which adds no cycle.
    """

    def __init__(self, columns: list[Column], spool: Spool, times: Spool, holding: bool) -> None:
        self.columns, self.times, self._spool, self._holding = columns, times, spool, holding
        self.rate: float | None = None
        self.notes: list[list[str]] = [[] for _ in columns]
        self.low = self.high = self._first = self._last = np.full(len(columns), np.nan)
        self._lost = np.zeros(len(columns), np.int64)
        self._used = np.arange(len(columns))

    @property
    def rows(self) -> int:
        return self._spool.rows

    def read(self, start: int, stop: int) -> Floats:
        return self._ready(self._spool.read(start, stop))

    def __iter__(self) -> Iterator[Floats]:
        return map(self._ready, self._spool)

    def take(self, blocks: _TimedBlocks) -> None:
        for time, block in blocks:
            if (lost := ~np.isfinite(block)).any():
                self._lost += lost.sum(axis=0)
                block = np.where(lost, np.nan, block)
            first = block[(~lost).argmax(axis=0), np.arange(block.shape[1])]
            self._first = np.where(np.isnan(self._first), first, self._first)
            self.low = np.fmin(self.low, np.fmin.reduce(block))
            self.high = np.fmax(self.high, np.fmax.reduce(block))
            if self._holding and lost.any():
                places = np.where(lost, 0, np.arange(1, len(block) + 1)[:, None])
                known = np.maximum.accumulate(places)
                block = np.take_along_axis(np.vstack([self._last, block]), known, axis=0)
            self._last = block[-1]
            self._spool.append(block)
            if time is not None:
                self.times.append(time[:, None])

    def settle(self, source: Path, named: bool) -> None:
        """Note the lost samples, and leave out the channels that have no others."""
        empty = [c.name for c, low in zip(self.columns, self.low, strict=True) if np.isnan(low)]
        if empty and (named or len(empty) == len(self.columns)):
            raise ValueError(f"channel {empty[0]!r} of {source} has no finite sample")
        fate = "repeat the one before" if self._holding else "skipped"
        for notes, lost in zip(self.notes, self._lost, strict=True):
            notes += [f"{lost:,} NaN or infinite samples {fate}"] * bool(lost)
            notes += map(no_samples, empty)
        used = self._used = np.flatnonzero(~np.isnan(self.low))
        self.columns, self.notes = [self.columns[n] for n in used], [self.notes[n] for n in used]
        self.low, self.high, self._first = self.low[used], self.high[used], self._first[used]

    def _ready(self, block: Floats) -> Floats:
        if not self._lost.any():
            return block
        block = block[:, self._used]
        return np.where(np.isnan(block), self._first, block) if self._holding else block


@contextmanager
def spooled_loads(
    source: Path, selection: Selection, beside: Path, every_sample: bool, holding: bool
) -> Iterator[SpooledLoads]:
    """Read a SOURCE once, onto the disk of the file `beside`.

    An archive's points are joined by straight lines: at `every_sample`, or where a channel turns.
    """
    if kind_of(source, selection) is Kind.RECORDING:
        recording = open_history(source, selection)
        names = list(dict.fromkeys(recording.select(selection.channels)))
        columns = [Column(name, recording.unit(name)) for name in names]
        blocks: _TimedBlocks = (
            (time, np.column_stack(block).astype(np.float64, copy=False))
            for time, block in recording.timed_blocks(names)
        )

        def about() -> tuple[float | None, list[list[str]]]:
            return recording.rate_of(names[0]), [list(recording.notes_of(n)) for n in names]

    else:
        channels = load_points(source, selection)
        table = joined_table(channels, every_sample, numbered=True)
        columns, rate = table.columns[1:], table.rate
        blocks = (
            (numbers / rate if rate else None, np.column_stack(block))
            for numbers, *block in table.blocks
        )

        def about() -> tuple[float | None, list[list[str]]]:
            joined = ["an archive keeps only turning points, so straight lines join them"]
            told = every_sample or len(channels) > 1
            return rate, [[*points.notes, *joined * told] for points in channels]

    with spooling(beside, len(columns)) as spool, spooling(beside, 1) as times:
        loads = SpooledLoads(columns, spool, times, holding)
        loads.take(blocks)
        loads.rate, loads.notes = about()
        loads.settle(source, named=bool(selection.channels))
        yield loads
