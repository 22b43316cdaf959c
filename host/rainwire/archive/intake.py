"""Adding to one segment. Each thing is stored once, in any order and from any origin."""

import sqlite3

from rainwire.archive.events import CONFLICT, POINTS_DROPPED
from rainwire.archive.ledger import Ledger
from rainwire.archive.points import StoredPoints
from rainwire.archive.recount import State
from rainwire.archive.segment import StoredSegment
from rainwire.link.description import Description
from rainwire.link.events import ALL_CHANNELS, Totals, date_of, event_name, read_events
from rainwire.link.messages import Snapshot, SnapshotPart
from rainwire.link.points import Points, read_points
from rainwire_core import wire
from rainwire_core.payload import Reader


class Segment:
    """A segment being written, and what its furthest snapshots say, by channel.

    `state` is the worst that was found since it was opened, and `told` counts the frames of events.
    Unless it is `live`, nothing is acknowledged, so a snapshot's parts can wait in memory.
    """

    def __init__(
        self, database: sqlite3.Connection, id: int, run: int, description: Description, live: bool
    ) -> None:
        self.id, self.run, self.description = id, run, description
        self._database = database
        stored = StoredSegment(database, id, description.settings)
        self.number, self.tracks, self._groups = stored.number, stored.tracks, stored.groups
        self.latest = [track.last_snapshot() for track in self.tracks]
        self.points = [
            max(snapshot.points, track.next_point())
            for track, snapshot in zip(self.tracks, self.latest, strict=True)
        ]
        self.state: State | None = None
        self.told = self._mismatches = self._new_points = 0
        rate = description.settings.rate
        self._ledgers = [Ledger(track, self.number, rate) for track in self.tracks]
        self._payloads: dict[int, list[bytes]] = {}
        self._parts: dict[tuple[int, int], bytes] | None = None if live else {}

    @property
    def ended(self) -> bool:
        return all(snapshot.final for snapshot in self.latest)

    def take(self, kind: int, payload: bytes) -> None:
        """Take a frame. Points wait for `settle` or their snapshot, to be read many at a time."""
        if kind == wire.POINTS:
            number = payload[0] if payload[:1] and payload[0] < 0x80 else Reader(payload).number()
            self._payloads.setdefault(number, []).append(payload)
        elif kind == wire.SNAPSHOT:
            self._add_part(SnapshotPart.read(payload))
        elif kind == wire.OVERRUN:
            reader = Reader(payload)
            self.add_event(ALL_CHANNELS, reader.number(), "overrun", reader.number())
        elif kind == wire.EVENTS:
            for event in read_events(payload):
                if event.kind in (wire.TRIP, wire.TIME):
                    date_of(event.amount)  # Refuse now what could not be read back.
                self.add_event(event.channel, event.sample, event_name(event.kind), event.amount)
        elif kind == wire.TOTALS:
            totals = Totals.read(payload)
            self.add_facts(earlier=totals.earlier_samples, logged_ms=totals.logged_ms)
            for kind, channel, *numbers in totals.rows:
                self.add_total(channel, event_name(kind), *numbers)

    def settle(self) -> tuple[int, int]:
        """Store what waits; return the new points, and the mismatches, since the last call."""
        for number in list(self._payloads):
            self._flush(number)
        for ledger in self._ledgers:
            ledger.settle()
            self._judged(ledger.verdicts)
            ledger.verdicts.clear()
        news = self._new_points, self._mismatches
        self._new_points = self._mismatches = 0
        return news

    def add_points(self, points: Points) -> None:
        track = self._track(points.channel)
        added, differs = track.add(points)
        if differs is not None:
            self.add_event(points.channel, differs, CONFLICT, 1)
        for part in added:
            if points.channel < len(self.tracks):
                self._new_points += len(part.samples)
                self._ledgers[part.channel].points_added(part)
                self.points[part.channel] = max(self.points[part.channel], part.stop)
            else:
                self._mark_holes(track, part)

    def add_snapshot(self, body: bytes, suspect: bool = False) -> None:
        snapshot = Snapshot(body)
        channel = snapshot.channel
        if channel >= len(self.tracks):
            raise _no_such(channel)
        self._flush(channel)
        if not self._ledgers[channel].add(snapshot, body, suspect):
            self.add_event(channel, max(snapshot.samples - 1, 0), CONFLICT, 1)
        if snapshot.progress > self.latest[channel].progress:
            self.latest[channel] = snapshot
            self.points[channel] = max(self.points[channel], snapshot.points)

    def add_event(self, channel: int, sample: int, kind: str, amount: int) -> None:
        if channel != ALL_CHANNELS:
            self._track(channel)
        changed = self._database.execute(
            "INSERT INTO events VALUES (?, ?, ?, ?, ?) ON CONFLICT (segment, channel, sample, kind)"
            " DO UPDATE SET amount = excluded.amount WHERE excluded.amount > amount",
            (self.id, channel, sample, kind, amount),
        ).rowcount
        self.told += changed
        if changed and kind == CONFLICT:
            self._judged([State.MISMATCH])

    def add_total(self, channel: int, kind: str, *numbers: int) -> None:
        """Keep the latest of the board's totals: times, amount, first sample and last."""
        if channel != ALL_CHANNELS:
            self._track(channel)
        self.told += self._database.execute(
            "INSERT INTO totals VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (segment, channel, kind) "
            "DO UPDATE SET (times, amount, first, last) = (?4, ?5, ?6, ?7) "
            "WHERE (?4, ?5, ?7) > (times, amount, last)",
            (self.id, channel, kind, *numbers),
        ).rowcount

    def add_facts(self, **facts: int | None) -> None:
        """Raise columns of the segment's own row. None of them ever falls."""
        for column, value in facts.items():
            self._database.execute(
                f"UPDATE segments SET {column} = ?1 WHERE id = ?2 AND ?1 > coalesce({column}, -1)",
                (value, self.id),
            )

    def _flush(self, number: int) -> None:
        if payloads := self._payloads.pop(number, None):
            for points in read_points(payloads, self._track(number).width)[1]:
                self.add_points(points)

    def _add_part(self, part: SnapshotPart) -> None:
        if part.last and not part.number:
            parts = [part.data]
        else:
            parts = self._gather(part) if self._parts is None else _gather(self._parts, part)
        if part.last and len(parts) == part.number + 1:
            self.add_snapshot(b"".join(parts))

    def _gather(self, part: SnapshotPart) -> list[bytes]:
        """Keep a part on disk until its snapshot is whole, for it is acknowledged like the rest."""
        key = self.id, part.serial
        self._database.execute(
            "INSERT OR REPLACE INTO snapshot_parts VALUES (?, ?, ?, ?)",
            (*key, part.number, part.data),
        )
        if not part.last:
            return []
        query = "SELECT data FROM snapshot_parts WHERE segment = ? AND serial = ? ORDER BY number"
        parts = [data for (data,) in self._database.execute(query, key)]
        self._database.execute("DELETE FROM snapshot_parts WHERE segment = ?", (self.id,))
        return parts

    def _mark_holes(self, group: StoredPoints, added: Points) -> None:
        """Note the holes beside a group's new samples: it has no snapshots to tell of them."""
        sides = [(added, group.next_point(added.first))]
        if following := group.first_from(added.stop):
            sides.append((following, added.stop))
        for points, start in sides:
            sample = int(points.samples[0])
            self._database.execute(
                "DELETE FROM events WHERE (segment, channel, sample, kind) = (?, ?, ?, ?)",
                (self.id, group.channel, sample, POINTS_DROPPED),
            )
            if points.first > start:
                self.add_event(group.channel, sample, POINTS_DROPPED, points.first - start)

    def _judged(self, states: list[State]) -> None:
        if states:
            self.state = State.worst([*states, self.state or State.VERIFIED])
            self._mismatches += states.count(State.MISMATCH)

    def _track(self, number: int) -> StoredPoints:
        try:
            return [*self.tracks, *self._groups][number]
        except IndexError:
            raise _no_such(number) from None


def _gather(waiting: dict[tuple[int, int], bytes], part: SnapshotPart) -> list[bytes]:
    waiting[part.serial, part.number] = part.data
    if not part.last:
        return []
    parts = [data for (serial, _), data in sorted(waiting.items()) if serial == part.serial]
    waiting.clear()
    return parts


def _no_such(channel: int) -> ValueError:
    return ValueError(f"the board sent channel {channel}, which its run does not have")
