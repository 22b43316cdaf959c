"""The stored points of one channel or group in one segment."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rainwire.archive.schema import checksum
from rainwire.basics.arrays import Ints
from rainwire.link.messages import Points

_NO_END = 2**63 - 1
_BATCH_POINTS = 1 << 16


class Damaged(ValueError):
    """A row of the archive is not as it was written."""


@dataclass(frozen=True)
class StoredPoints:
    """Groups are numbered on from the channels, and have `width` codes to a point."""

    database: sqlite3.Connection
    segment: int
    channel: int
    width: int = field(default=1, kw_only=True)

    def select(self, columns: str, table: str, more: str = "", *values: int) -> sqlite3.Cursor:
        return self.database.execute(
            f"SELECT {columns} FROM {table} WHERE segment = ? AND channel = ? {more}",
            (self.segment, self.channel, *values),
        )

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
            points = Points.read(data, self.width) if checksum(data) == crc else None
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

    def next_point(self) -> int:
        """Return the number after that of the last stored point."""
        last = self.select("first + count", "points", "ORDER BY first DESC LIMIT 1").fetchone()
        return int(last[0]) if last else 0

    def missing_after(self, point: int) -> int:
        """Return how many points from that number on were dropped before the last stored one."""
        columns = "max(first + count) - min(first) - sum(count), min(first)"
        holes, first = self.select(columns, "points", "AND first + count > ?", point).fetchone()
        return 0 if first is None else int(holes + max(first - point, 0))


def _joined(batch: list[tuple[Ints, Ints]]) -> tuple[Ints, Ints]:
    samples, codes = zip(*batch, strict=True)
    return np.concatenate(samples), np.concatenate(codes)
