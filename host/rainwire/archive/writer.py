"""Storing what a board sends, each thing once, and judging each stretch as it is completed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path

from rainwire.archive import schema
from rainwire.archive.points import StoredPoints
from rainwire.archive.recount import State, Verdict, judge
from rainwire.archive.schema import ALL_CHANNELS, checksum
from rainwire.archive.track import Track
from rainwire.link.description import Description
from rainwire.link.frames import Frame
from rainwire.link.messages import Identity, Points, Snapshot, SnapshotPart, read_checkpoints
from rainwire.link.session import Delivery, Greeting
from rainwire_core import fourpoint, wire
from rainwire_core.payload import Reader


@dataclass
class Segment:
    """A segment being written, and what its latest snapshots say, by channel."""

    id: int
    run: int
    description: Description
    tracks: list[Track]
    latest: list[Snapshot]
    points: list[int]
    state: State | None = None

    @property
    def ended(self) -> bool:
        return all(snapshot.final for snapshot in self.latest)

    def track(self, channel: int) -> Track:
        if channel >= len(self.tracks):
            raise ValueError(f"the board sent channel {channel}, which its run does not have")
        return self.tracks[channel]


@dataclass
class Writer:
    """Writes one board's deliveries. Several writers may share an archive."""

    path: Path
    segment: Segment | None = None
    # The runs that this writer has added to, those of them that ended in a board's backlog, and
    # how many stretches it found to be wrong.
    runs: list[int] = field(default_factory=list)
    ended_earlier: set[int] = field(default_factory=set)
    mismatches: int = 0

    def __post_init__(self) -> None:
        self._greeting: Greeting | None = None
        self.database = schema.open_for_writing(self.path)

    def close(self) -> None:
        schema.close(self.database)

    def store(self, deliveries: Sequence[Delivery]) -> None:
        """Commit these to disk, all or none. After an error, the writer is only to close."""
        with schema.explained(self.path), schema.transaction(self.database):
            for delivery in deliveries:
                if isinstance(delivery, Greeting):
                    self._greet(delivery)
                elif self.segment:
                    if self._greeting:
                        self.segment = self._claim(self.segment, self._greeting)
                        self._greeting = None
                    self._add_frame(self.segment, delivery)

    def _greet(self, greeting: Greeting) -> None:
        for checkpoint in read_checkpoints(greeting.backlog):
            samples = Snapshot(checkpoint.snapshots[0]).samples
            segment = self._open(checkpoint.identity, checkpoint.description, samples)
            for body in checkpoint.snapshots:
                self._add_snapshot(segment, body)
            if segment.ended:
                self.ended_earlier.add(segment.run)
        self._greeting = greeting
        self.segment = self._open(greeting.identity, greeting.description, greeting.samples)

    def _claim(self, segment: Segment, greeting: Greeting) -> Segment:
        """Return the segment for a session that has begun to send, and tie it to that session.

        A board never goes on with a segment that it has offered, unless its flash failed. Its
        new points would then clash with those stored, so they become a run of their own.
        """
        owner = self._one("SELECT session FROM segments WHERE id = ?", segment.id)
        if owner not in (None, greeting.session):
            self._note(segment, ALL_CHANNELS, 0, "checkpoint lost", 1)
            run, number = greeting.identity
            fork = Identity(f"{run}-{greeting.session:07x}", number)
            segment = self._open(fork, greeting.description, greeting.samples)
            self._note(segment, ALL_CHANNELS, 0, "checkpoint lost", 1)
        self.database.execute(
            "UPDATE segments SET session = ? WHERE id = ?", (greeting.session, segment.id)
        )
        return segment

    def _open(self, identity: Identity, text: bytes, samples: int) -> Segment:
        description = Description.read(text)
        rate = description.settings.rate
        is_live = rate and description.settings.source["kind"] not in ("file", "link")
        started = datetime.now(UTC) - timedelta(seconds=samples / rate if rate and is_live else 0)
        self.database.execute(
            "INSERT OR IGNORE INTO runs (uid, started, description, crc) VALUES (?, ?, ?, ?)",
            (identity.run, started.isoformat(timespec="seconds"), text.decode(), checksum(text)),
        )
        run = self._one("SELECT id FROM runs WHERE uid = ?", identity.run)
        key = run, identity.segment
        self.database.execute("INSERT OR IGNORE INTO segments (run, number) VALUES (?, ?)", key)
        row = self._one("SELECT id FROM segments WHERE run = ? AND number = ?", *key)
        tracks = [
            Track(self.database, row, number, channel)
            for number, channel in enumerate(description.settings.channels)
        ]
        latest = [track.last_snapshot() for track in tracks]
        points = [max(s.points, t.next_point()) for t, s in zip(tracks, latest, strict=True)]
        segment = Segment(row, run, description, tracks, latest, points)
        if identity.segment:
            self._note(segment, ALL_CHANNELS, 0, "restart", 1)
        if run not in self.runs:
            self.runs.append(run)
        return segment

    def _add_frame(self, segment: Segment, frame: Frame) -> None:
        if frame.kind == wire.POINTS:
            self._add_points(segment, frame.payload)
        elif frame.kind == wire.SNAPSHOT:
            self._add_part(segment, SnapshotPart.read(frame.payload))
        elif frame.kind == wire.OVERRUN:
            reader = Reader(frame.payload)
            self._note(segment, ALL_CHANNELS, reader.number(), "overrun", reader.number())

    def _add_points(self, segment: Segment, payload: bytes) -> None:
        number, groups = Reader(payload).number(), segment.description.settings.groups
        if 0 <= (group := number - len(segment.tracks)) < len(groups):
            points = Points.read(payload, len(groups[group].channels))
            dropped = points.first - StoredPoints(self.database, segment.id, number).next_point()
            self._note(segment, number, int(points.samples[0]), "points dropped", dropped)
        else:
            segment.track(number)
            points = Points.read(payload)
            segment.points[number] = max(segment.points[number], points.first + len(points.codes))
        self.database.execute(
            "INSERT OR IGNORE INTO points VALUES (?, ?, ?, ?, ?, ?)",
            (segment.id, number, points.first, len(points.codes), payload, checksum(payload)),
        )

    def _add_part(self, segment: Segment, part: SnapshotPart) -> None:
        """Keep a part on disk until its snapshot is whole, for it is acknowledged like the rest."""
        self.database.execute(
            "INSERT OR REPLACE INTO snapshot_parts VALUES (?, ?, ?, ?)",
            (segment.id, part.serial, part.number, part.data),
        )
        if part.last:
            parts = self.database.execute(
                "SELECT data FROM snapshot_parts WHERE segment = ? AND serial = ? ORDER BY number",
                (segment.id, part.serial),
            ).fetchall()
            self.database.execute("DELETE FROM snapshot_parts WHERE segment = ?", (segment.id,))
            if len(parts) == part.number + 1:
                self._add_snapshot(segment, b"".join(data for (data,) in parts))

    def _add_snapshot(self, segment: Segment, body: bytes) -> None:
        after = Snapshot(body)
        track = segment.track(after.channel)
        before = segment.latest[after.channel]
        if after.progress <= before.progress:
            return
        verdict = judge(track, before, after)
        number = (track.select("max(number)", "snapshots").fetchone()[0] or 0) + 1
        self.database.execute(
            "INSERT INTO snapshots VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(segment.id, after.channel, number, after.samples, after.points, after.final),
                *(verdict.state.value, verdict.missing, verdict.detail, body, checksum(body)),
            ),
        )
        segment.latest[after.channel] = after
        segment.points[after.channel] = max(segment.points[after.channel], after.points)
        segment.state = State.worst([verdict.state, segment.state or State.VERIFIED])
        self.mismatches += verdict.state is State.MISMATCH
        self._note_changes(segment, before, after, verdict)

    def _note_changes(
        self, segment: Segment, before: Snapshot, after: Snapshot, verdict: Verdict
    ) -> None:
        """Record the events that a snapshot's totals tell of. Two snapshots may share a sample."""
        channel, sample = after.channel, after.samples
        changes = [
            (channel, sample, "points dropped", verdict.missing),
            (channel, sample, "clipping", after.clipped - before.clipped),
        ]
        if verdict.state is not State.MISMATCH and after.cycles > fourpoint.CELL_FULL:
            classes = segment.tracks[channel].settings.classes
            stored = int(after.matrix(classes).sum() - before.matrix(classes).sum())
            changes.append((channel, sample, "cell full", after.cycles - before.cycles - stored))
        if channel == 0:
            # Of overruns, only those whose own frames were dropped are news.
            told = self._one(
                "SELECT coalesce(sum(amount), 0) FROM events "
                "WHERE segment = ? AND kind = 'overrun' AND sample < ?",
                segment.id,
                sample,
            )
            changes.append((ALL_CHANNELS, sample - 1, "overrun", after.lost_samples - told))
            changes.append((ALL_CHANNELS, sample, "restart", after.restarts - before.restarts))
        self.database.executemany(
            "INSERT INTO events VALUES (?, ?, ?, ?, ?) "
            "ON CONFLICT (segment, channel, sample, kind) "
            "DO UPDATE SET amount = amount + excluded.amount",
            [(segment.id, *change) for change in changes if change[-1] > 0],
        )

    def _note(self, segment: Segment, channel: int, sample: int, kind: str, amount: int) -> None:
        """Record an event that may be told more than once."""
        if amount > 0:
            self.database.execute(
                "INSERT OR IGNORE INTO events VALUES (?, ?, ?, ?, ?)",
                (segment.id, channel, sample, kind, amount),
            )

    def _one(self, query: str, *values: object) -> int:
        value: int = self.database.execute(query, values).fetchone()[0]
        return value
