"""The stored points of one channel or group in one segment."""

import sqlite3
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from rainwire.archive.schema import checksum
from rainwire.basics.arrays import Ints
from rainwire.link.points import Points, read_points

NO_END = 2**63 - 1
_BATCH_POINTS = 1 << 16
_ROW_POINTS = 4096

_Row = tuple[int, int, bytes, int]


class Damaged(ValueError):
    """A row of the archive is not as it was written."""


# Hears of a damaged row, which is then passed over.
Skip = Callable[[Damaged], None]


def ignore(damage: Damaged) -> None:
    """Pass over damage that `verify` will name."""


@dataclass(frozen=True)
class StoredPoints:
    """Groups are numbered on from the channels, and have `width` codes to a point.

    Each point is in one row, however it was framed and however often it came.
    """

    database: sqlite3.Connection
    segment: int
    channel: int
    width: int = field(default=1, kw_only=True)

    def select(self, columns: str, table: str, more: str = "", *values: int) -> sqlite3.Cursor:
        return self.database.execute(
            f"SELECT {columns} FROM {table} WHERE segment = ? AND channel = ? {more}",
            (self.segment, self.channel, *values),
        )

    def points(self, start: int = 0, stop: int = NO_END) -> Iterator[tuple[Ints, Ints]]:
        """Yield the samples and codes of the stored points numbered `start` up to `stop`."""
        return ((block.samples, block.codes) for block in self.blocks(start, stop))

    def blocks(
        self, start: int = 0, stop: int = NO_END, skip: Skip | None = None
    ) -> Iterator[Points]:
        """Yield the same in blocks of consecutive numbers. Without `skip`, damage raises."""
        batch: list[_Row] = []
        size = 0
        for row in self._rows("first, count, data, crc", start, stop):
            batch.append(row)
            size += row[1]
            if size >= _BATCH_POINTS:
                yield from (block.between(start, stop) for block in self._read(batch, skip))
                batch, size = [], 0
        if batch:
            yield from (block.between(start, stop) for block in self._read(batch, skip))

    def holes(self, start: int, stop: int) -> list[tuple[int, int]]:
        """Return the ranges of numbers from `start` up to `stop` that are not stored."""
        holes = []
        for first, count in (*self._rows("first, count", start, stop), (stop, 0)):
            if first > start:
                holes.append((start, first))
            start = first + count
        return holes

    def missing(self, start: int, stop: int) -> int:
        return sum(end - begin for begin, end in self.holes(start, stop))

    def stored(self, start: int, stop: int) -> int:
        rows = self._rows("first, count", start, stop)
        return sum(min(first + count, stop) - max(first, start) for first, count in rows)

    def next_point(self, before: int = NO_END) -> int:
        """Return the number after the last stored point, of the rows that begin `before`."""
        last = self.select(
            "first + count", "points", "AND first < ? ORDER BY first DESC LIMIT 1", before
        ).fetchone()
        return int(last[0]) if last else 0

    def first_from(self, number: int) -> Points | None:
        """Return the first stored point with at least that number, and some after it."""
        rows = self._rows("first, count, data, crc", number, NO_END).fetchmany(1)
        return self._read(rows, None)[0].between(number, NO_END) if rows else None

    def number_at(self, sample: int) -> int:
        """Return the number after that of the last stored point before `sample`."""

        def reaches(number: int) -> bool:
            found = self.first_from(number)
            return found is None or bool(found.samples[0] >= sample)

        return bisect_left(range(self.next_point()), True, key=reaches)

    def add(self, points: Points) -> tuple[list[Points], int | None]:
        """Store those that are new, and return them; and the first sample where others differ."""
        holes, differs = self.holes(points.first, points.stop), None
        if holes != [(points.first, points.stop)]:
            for stored in self.blocks(points.first, points.stop, ignore):
                same = points.between(stored.first, stored.stop)
                wrong = (stored.codes != same.codes).reshape(-1, self.width).any(axis=1)
                wrong |= stored.samples != same.samples
                if differs is None and wrong.any():
                    differs = int(np.minimum(stored.samples, same.samples)[wrong][0])
        added = [points.between(*hole) for hole in holes]
        self.database.executemany(
            "INSERT INTO points VALUES (?, ?, ?, ?, ?, ?)",
            [
                (self.segment, self.channel, first, count, data, checksum(data))
                for part in added
                for first, count, data in part.payloads(_ROW_POINTS)
            ],
        )
        return added, differs

    def _rows(self, columns: str, start: int, stop: int) -> sqlite3.Cursor:
        return self.select(
            columns,
            "points",
            "AND first >= coalesce((SELECT max(first) FROM points WHERE segment = ?1 "
            "AND channel = ?2 AND first <= ?3), 0) AND first + count > ?3 AND first < ?4 "
            "AND ?3 < ?4 ORDER BY first",
            start,
            stop,
        )

    def _read(self, rows: list[_Row], skip: Skip | None) -> list[Points]:
        if all(checksum(data) == crc for _, _, data, crc in rows):
            with suppress(ValueError, TypeError):
                heads, blocks = read_points([row[2] for row in rows], self.width)
                if heads == [[self.channel, row[0], row[1]] for row in rows]:
                    return blocks
        if len(rows) > 1:
            return [block for row in rows for block in self._read([row], skip)]
        first, count, _, _ = rows[0]
        damage = Damaged(f"stored points {first:,} to {first + count - 1:,} have been changed")
        if not skip:
            raise damage
        skip(damage)
        return []
