"""A stored segment: how far it goes, its trips and dates, and what is missing between segments."""

import sqlite3
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from rainwire.archive.points import NO_END, Damaged, StoredPoints
from rainwire.archive.track import Track
from rainwire.link.description import LoggerSettings
from rainwire.link.events import date_of, event_name
from rainwire_core import wire

TRIP, TIME = event_name(wire.TRIP), event_name(wire.TIME)
# A board sends each channel's points at least once a second.
_ALL_SENT_SECONDS = 2


class Stint(NamedTuple):
    """Samples `begin` up to `end` of a segment: one trip, or `trips` that cannot be told apart.

    `dates` are the samples whose date the board's clock told, in order, with that date.
    """

    begin: int
    end: int
    trips: int
    dates: list[tuple[int, datetime]]

    def date(self, sample: int, rate: float | None) -> datetime | None:
        if not self.dates:
            return None
        known, date = self.dates[max(bisect_right(self.dates, sample, key=lambda d: d[0]) - 1, 0)]
        if not rate:
            return date if sample == known else None
        try:
            return date + timedelta(seconds=(sample - known) / rate)
        except OverflowError:
            return None


class StoredSegment:
    """`sealed` tells that its last checkpoint is stored. `earlier` is how many samples the board
    had in the run's segments before it, if it told.
    """

    def __init__(self, database: sqlite3.Connection, id: int, settings: LoggerSettings) -> None:
        self.database, self.id, self.settings = database, id, settings
        query = "SELECT number, session, sealed, earlier, logged_ms FROM segments WHERE id = ?"
        number, self.session, sealed, earlier, logged_ms = database.execute(query, (id,)).fetchone()
        self.number: int = number
        self.sealed = bool(sealed)
        self.earlier: int | None = earlier if number else 0
        self.logged_ms: int | None = logged_ms
        self.tracks = [Track(database, id, *each) for each in enumerate(settings.channels)]
        self.groups = [
            StoredPoints(database, id, place, width=len(group.channels))
            for place, group in enumerate(settings.groups, len(self.tracks))
        ]

    @cached_property
    def reaches(self) -> list[int]:
        return [track.samples() for track in self.tracks]

    @property
    def samples(self) -> int:
        return max(self.reaches)

    @cached_property
    def counted(self) -> int:
        """How far the furthest snapshot of any channel goes."""
        rows = (row for track in self.tracks for row in track.rows_before())
        return max((row.samples for row in rows), default=0)

    def is_well_past(self, sample: int, other: int) -> bool:
        """Tell whether a board at `sample` had sent all the points that it had at the `other`."""
        rate = self.settings.rate
        return rate is not None and sample >= other + _ALL_SENT_SECONDS * rate

    @property
    def ended(self) -> bool:
        return all(any(row.final for row in track.rows_before()) for track in self.tracks)

    def rows(self, columns: str, table: str, more: str = "", *values: object) -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM {table} WHERE segment = ? {more}"
        return self.database.execute(query, (self.id, *values))

    @cached_property
    def stints(self) -> list[Stint]:
        """The trips. A board remembers the last 32 of a segment, and the first firmware none."""
        told = self.rows("sample, kind, amount", "events", "AND kind IN (?, ?)", TRIP, TIME)
        last = self.rows("last, kind, amount", "totals", "AND kind = ?", TIME)
        rows = sorted({*told, *last})
        begins = sorted({sample for sample, kind, _ in rows if kind == TRIP})
        dates = [(sample, date) for sample, _, amount in rows if (date := date_of(amount))]
        stints = []
        if not begins or begins[0]:
            end = min([*begins[:1], self.samples])
            stints.append(Stint(0, end, max(self._restarts() + 1 - len(begins), 1), []))
        for begin, end in pairwise([*begins, NO_END]):
            own = [each for each in dates if begin <= each[0] < end]
            stints.append(Stint(min(begin, self.samples), min(end, self.samples), 1, own))
        return stints

    def stint_at(self, sample: int) -> int:
        return max(bisect_right(self.stints, sample, key=lambda stint: stint.begin) - 1, 0)

    def _restarts(self) -> int:
        try:
            return max(track.last_snapshot().restarts for track in self.tracks)
        except Damaged:
            return 0

    def has_end(self, following: "StoredSegment") -> bool:
        """Tell whether all that the board's last checkpoint of this segment had is here."""
        if following.number > self.number + 1 or self.earlier is None or following.earlier is None:
            return self.sealed
        kept = following.earlier - self.earlier
        return min(self.reaches) >= kept or self.is_well_past(self.samples, kept)


@dataclass(frozen=True)
class Lack:
    """What is missing before the stored segment at `place`: the `end_of` the one before it, some
    whole `segments`, or both. That is about so many `samples`, if the board has told.
    """

    place: int
    end_of: int | None
    segments: range
    samples: int | None

    def __str__(self) -> str:
        parts = [] if self.end_of is None else [f"the end of segment {self.end_of}"]
        if len(self.segments) == 1:
            parts.append(f"segment {self.segments[0]}")
        elif self.segments:
            parts.append(f"segments {self.segments[0]} to {self.segments[-1]}")
        return " and ".join(parts)

    def document(self) -> dict[str, object]:
        return {"end_of": self.end_of, "segments": list(self.segments), "samples": self.samples}


def find_lacks(segments: Sequence[StoredSegment]) -> Iterator[Lack]:
    """Yield what is missing before and between a run's segments. What follows cannot be known."""
    if first := segments[0].number:
        yield Lack(0, None, range(first), segments[0].earlier)
    for place, (before, after) in enumerate(pairwise(segments), 1):
        whole, has_end = range(before.number + 1, after.number), before.has_end(after)
        if whole or not has_end:
            samples = None
            if before.earlier is not None and after.earlier is not None:
                samples = max(after.earlier - before.earlier - min(before.reaches), 0)
            yield Lack(place, None if has_end else before.number, whole, samples)


def read_segments(
    database: sqlite3.Connection, run: int, settings: LoggerSettings
) -> list[StoredSegment]:
    rows = database.execute("SELECT id FROM segments WHERE run = ? ORDER BY number", (run,))
    return [StoredSegment(database, segment, settings) for (segment,) in rows.fetchall()]
