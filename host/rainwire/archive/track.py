"""One channel of one segment in the archive: its points, its snapshots, and their count."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rainwire.archive.schema import checksum
from rainwire.arrays import Ints
from rainwire.board.settings import ChannelSettings
from rainwire.counting.rainflow import Rainflow
from rainwire.counting.tally import Tally
from rainwire.link.messages import Points, Snapshot

_NO_END = 2**63 - 1
_BATCH_POINTS = 1 << 16

# A channel before its first sample: every number of a snapshot is 0.
EMPTY = Snapshot(bytes(17))


class Damaged(ValueError):
    """A row of the archive is not as it was written."""


@dataclass(frozen=True)
class Track:
    database: sqlite3.Connection
    segment: int
    channel: int
    settings: ChannelSettings

    def select(self, columns: str, table: str, more: str = "", *values: int) -> sqlite3.Cursor:
        return self.database.execute(
            f"SELECT {columns} FROM {table} WHERE segment = ? AND channel = ? {more}",
            (self.segment, self.channel, *values),
        )

    def snapshot(self, data: bytes, crc: int) -> Snapshot:
        if checksum(data) != crc:
            raise Damaged("the stored snapshot has been changed")
        return Snapshot(data)

    def last_snapshot(self) -> Snapshot:
        row = self.select("data, crc", "snapshots", "ORDER BY number DESC LIMIT 1").fetchone()
        return self.snapshot(*row) if row else EMPTY

    def points(self, start: int = 0, stop: int = _NO_END) -> Iterator[tuple[Ints, Ints]]:
        """Yield the samples and codes of the stored points numbered `start` up to `stop`."""
        (begin,) = self.select("max(first)", "points", "AND first <= ?", start).fetchone()
        rows = self.select(
            "first, count, data, crc",
            "points",
            "AND first >= ? AND first < ? ORDER BY first",
            begin or 0,
            stop,
        )
        batch, size = [], 0
        for first, count, data, crc in rows:
            if first + count <= start:
                continue
            points = Points.read(data) if checksum(data) == crc else None
            if not points or (*points[:2], len(points.codes)) != (self.channel, first, count):
                raise Damaged(f"stored points {first:,} to {first + count - 1:,} have been changed")
            wanted = slice(max(start - first, 0), stop - first)
            batch.append((points.samples[wanted], points.codes[wanted]))
            size += count
            if size >= _BATCH_POINTS:
                yield _joined(batch)
                batch, size = [], 0
        if batch:
            yield _joined(batch)

    def samples(self) -> int:
        """Return how far into the segment the archive's knowledge of this channel goes."""
        (samples,) = self.select("max(samples)", "snapshots").fetchone()
        row = self.select("data, crc", "points", "ORDER BY first DESC LIMIT 1").fetchone()
        last = Points.read(row[0]).samples[-1] if row and checksum(row[0]) == row[1] else -1
        return max(samples or 0, int(last) + 1)

    def ending(self, snapshot: Snapshot) -> tuple[Ints, Ints]:
        """Return the points that end the segment if `snapshot` is its last and no points follow."""
        last = self.select("first + count", "points", "ORDER BY first DESC LIMIT 1").fetchone()
        return (EMPTY if last and last[0] > snapshot.points else snapshot).tail()

    def count(self) -> Rainflow:
        """Return the board's last snapshot, carried on with the points stored after it."""
        snapshot, settings = self.last_snapshot(), self.settings
        tally = Tally.empty(settings.classes)
        tally.matrix += snapshot.matrix(settings.classes)
        residue = np.array(list(snapshot.residue), np.int64)
        if (residue >= settings.classes).any():
            raise Damaged("the last snapshot's residue leaves the classes")
        tally.add(residue)
        clipped = snapshot.clipped
        for _, codes in (*self.points(snapshot.points), self.ending(snapshot)):
            tally.add(settings.levels(codes))
            clipped += settings.clipped(codes)
        return settings.rainflow(tally.matrix, tally.residue, self.samples(), clipped)


def _joined(batch: list[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    samples, codes = zip(*batch, strict=True)
    return np.concatenate(samples), np.concatenate(codes)
