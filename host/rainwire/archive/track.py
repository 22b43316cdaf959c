"""One channel of one segment in the archive: its points, its snapshots, and their count."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from rainwire.archive.points import NO_END, Damaged, Skip, StoredPoints, ignore
from rainwire.archive.schema import checksum
from rainwire.counting.rainflow import Rainflow
from rainwire.counting.tally import Tally
from rainwire.link.description import ChannelSettings
from rainwire.link.messages import Snapshot
from rainwire.link.points import Points

# A channel before its first sample: every number of a snapshot is 0.
EMPTY = Snapshot(bytes(17))


class SnapshotRow(NamedTuple):
    """A stored snapshot but for its body, with the verdict on the stretch that it ends."""

    number: int
    samples: int
    points: int
    final: int
    state: str
    missing: int
    detail: str
    size: int

    @property
    def progress(self) -> tuple[int, int, int]:
        return self.samples, self.points, self.final


_COLUMNS = "number, samples, points, final, state, missing, detail, length(data)"
_LAST = (NO_END, 0, 0)


@dataclass(frozen=True)
class Track(StoredPoints):
    """Snapshots are numbered as they came, and ordered by their progress."""

    settings: ChannelSettings

    def rows(self, start: tuple[int, int, int] = (0, 0, 0)) -> Iterator[SnapshotRow]:
        """Yield the snapshots in order, from that progress on."""
        more = "AND (samples, points, final) >= (?, ?, ?) ORDER BY samples, points, final"
        return map(SnapshotRow._make, self.select(_COLUMNS, "snapshots", more, *start))

    def rows_before(self, stop: tuple[int, int, int] = _LAST, most: int = 1) -> list[SnapshotRow]:
        """Return the snapshots nearest before that progress, the latest first."""
        more = (
            "AND (samples, points, final) < (?, ?, ?) "
            "ORDER BY samples DESC, points DESC, final DESC LIMIT ?"
        )
        return list(map(SnapshotRow._make, self.select(_COLUMNS, "snapshots", more, *stop, most)))

    def body(self, row: SnapshotRow) -> bytes:
        data, crc = self.select("data, crc", "snapshots", "AND number = ?", row.number).fetchone()
        if not isinstance(data, bytes) or checksum(data) != crc:
            raise Damaged("the stored snapshot has been changed")
        return data

    def snapshot(self, row: SnapshotRow) -> Snapshot:
        return Snapshot(self.body(row))

    def last_snapshot(self, stop: tuple[int, int, int] = _LAST) -> Snapshot:
        rows = self.rows_before(stop)
        return self.snapshot(rows[0]) if rows else EMPTY

    def samples(self) -> int:
        """Return how far into the segment the archive's knowledge of this channel goes."""
        samples, points, _ = next((row.progress for row in self.rows_before()), (0, 0, 0))
        stop = self.next_point()
        later = self.blocks(stop - 1, stop, ignore) if stop > points else ()
        return max([samples, *(int(block.samples[-1]) + 1 for block in later)])

    def ending(self) -> Points:
        """Return the points that end the segment if no points follow its last snapshot."""
        snapshot, stop = self.last_snapshot(), self.next_point()
        tail = (EMPTY if stop > snapshot.points else snapshot).tail()
        return Points(self.channel, max(stop, snapshot.points), *tail)

    def during(self, begin: int, end: int, skip: Skip | None = None) -> Iterator[Points]:
        """Yield the points of samples `begin` up to `end`, with the ending, which may be empty."""
        start = self.number_at(begin) if begin else 0
        for block in chain(self.blocks(start, skip=skip), [self.ending()]):
            low, high = np.searchsorted(block.samples, [begin, end]).tolist()
            yield block.between(block.first + low, block.first + high)
            if high < len(block.samples):
                return

    def lacks_during(self, begin: int, end: int) -> int:
        """Return how many points are absent that may lie among those samples."""
        start, stop = self.number_at(begin), self.number_at(end)
        following = self.first_from(stop)
        stop = following.first if following else self.ending().first
        # A snapshot tells on which side of it the points of a hole lie.
        start = max([start, *(row.points for row in self.rows_before((begin + 1, 0, 0)))])
        after = next(self.rows((end, 0, 0)), None)
        return self.missing(start, min(stop, after.points + 2) if after else stop)

    def count(self) -> Rainflow:
        """Return the board's last snapshot, carried on with the points stored after it."""
        snapshot = self.last_snapshot()
        return self._count(snapshot, chain(self.blocks(snapshot.points), [self.ending()]))

    def count_during(self, begin: int, end: int) -> Rainflow:
        """Return the count of the stored points of those samples, as a signal of its own."""
        rainflow = self._count(EMPTY, self.during(begin, end))
        rainflow.samples = max(min(end, rainflow.samples or 0) - begin, 0)
        return rainflow

    def _count(self, start: Snapshot, blocks: Iterable[Points]) -> Rainflow:
        settings, clipped = self.settings, start.clipped
        residue = np.array(list(start.residue), np.int64)
        if (residue >= settings.classes).any():
            raise Damaged("the last snapshot's residue leaves the classes")
        tally = Tally(start.matrix(settings.classes), residue)
        for block in blocks:
            tally.add(settings.levels(block.codes))
            clipped += settings.clipped(block.codes)
        return settings.rainflow(tally.matrix, tally.residue, self.samples(), clipped)
