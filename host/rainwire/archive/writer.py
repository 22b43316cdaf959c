"""Storing what boards deliver: each greeting finds its segment, and the frames go to that."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path

from rainwire.archive import schema
from rainwire.archive.events import CHECKPOINT_LOST
from rainwire.archive.intake import Segment
from rainwire.archive.place import Tether
from rainwire.archive.schema import checksum
from rainwire.link.description import Description
from rainwire.link.events import ALL_CHANNELS
from rainwire.link.messages import Checkpoint, Identity, Snapshot, read_checkpoints
from rainwire.link.session import Delivery, Greeting

_describe = lru_cache(maxsize=8)(Description.read)


@dataclass
class Writer:
    """Writes one board's deliveries at a time. Several writers may share an archive.

    They are `live` if they come from a link, and not from a card or another archive.
    """

    path: Path
    live: bool = True
    segment: Segment | None = None
    # The runs that this writer has added to, those of them that ended in a board's backlog, how
    # many stretches it found to be wrong, and how many turning points were new.
    runs: list[int] = field(default_factory=list)
    ended_earlier: set[int] = field(default_factory=set)
    mismatches: int = 0
    points: int = 0

    def __post_init__(self) -> None:
        self._greeting: Greeting | None = None
        self._is_claimed = False
        # The run, a fork or not, to which each segment's frames went last.
        self._went_to: dict[Identity, str] = {}
        self.database = schema.open_for_writing(self.path, self.live)
        self._tether = Tether(self.path)

    def close(self) -> None:
        schema.close(self.database)
        self._tether.close()

    def store(self, deliveries: Iterable[Delivery]) -> None:
        """Commit these to disk, all or none. After an error, the writer is only to close."""
        with self.storing():
            for delivery in deliveries:
                if isinstance(delivery, Greeting):
                    self._greet(delivery)
                elif self._greeting and self.segment:
                    if not self._is_claimed:
                        greeting, self._is_claimed = self._greeting, True
                        identity, text = greeting.identity, greeting.description
                        self.open(identity, text, self._started(greeting), greeting.session)
                    self.segment.take(delivery.kind, delivery.payload)

    @contextmanager
    def storing(self) -> Iterator[None]:
        """Commit what this block adds, to a file that has the archive's name before and after."""
        self.check()
        with schema.explained(self.path), schema.transaction(self.database):
            yield
            self._settle()
        self.check()

    def check(self) -> None:
        """Raise if the archive's file has been deleted or replaced, after saving what it held."""
        self._tether.check(self.database)

    def open(
        self, identity: Identity, text: bytes, started: str, session: int | None = None
    ) -> Segment:
        """Make a segment the one in hand, and tie it to the session that has sent its points.

        A board never goes on with a segment that it has offered, unless its flash failed. Its
        new points would then clash with those stored, so they become a run of their own.
        """
        self._settle()
        run, row, owner = self._find(identity, text, started)
        self.segment = segment = Segment(self.database, row, run, _describe(text), self.live)
        if run not in self.runs:
            self.runs.append(run)
        if session is not None and owner is None:
            self.database.execute("UPDATE segments SET session = ? WHERE id = ?", (session, row))
        elif session not in (None, owner):
            segment.add_event(ALL_CHANNELS, 0, CHECKPOINT_LOST, 1)
            fork = identity._replace(run=f"{identity.run}-{session:07x}")
            segment = self.open(fork, text, started, session)
            segment.add_event(ALL_CHANNELS, 0, CHECKPOINT_LOST, 1)
            self._went_to[identity] = fork.run
        if session is not None and owner in (None, session):
            self._went_to[identity] = identity.run
        return segment

    def _find(self, identity: Identity, text: bytes, started: str) -> tuple[int, int, int | None]:
        """Return the ids of the run and of the segment, made if need be, and its session."""
        execute, crc = self.database.execute, checksum(text)
        _describe(text)  # Refuse now what could not be read back.
        execute(
            "INSERT OR IGNORE INTO runs (uid, started, description, crc) VALUES (?, ?, ?, ?)",
            (identity.run, started, text.decode(), crc),
        )
        run, known, is_same = execute(
            "SELECT id, started, crc = ? OR description = ? FROM runs WHERE uid = ?",
            (crc, text.decode(), identity.run),
        ).fetchone()
        if not is_same:  # Two boards whose random numbers are stuck.
            return self._find(identity._replace(run=f"{identity.run}+{crc:08x}"), text, started)
        if started and (not known or (started < known and not self.live)):
            execute("UPDATE runs SET started = ? WHERE id = ?", (started, run))
        key = run, identity.segment
        execute("INSERT OR IGNORE INTO segments (run, number) VALUES (?, ?)", key)
        query = "SELECT id, session FROM segments WHERE run = ? AND number = ?"
        row, session = execute(query, key).fetchone()
        return run, row, session

    def _greet(self, greeting: Greeting) -> None:
        before = self._greeting
        is_repeat = before and before.session == greeting.session
        if is_repeat and before and before.identity == greeting.identity and not greeting.backlog:
            return
        for checkpoint in read_checkpoints(greeting.backlog):
            self._add_checkpoint(checkpoint)
        self._greeting, self._is_claimed = greeting, False
        self.open(greeting.identity, greeting.description, self._started(greeting))

    def _add_checkpoint(self, checkpoint: Checkpoint) -> None:
        identity, text = checkpoint.identity, checkpoint.description
        # Of a segment that was begun more than once, it is of the frames before it, or the last.
        fork = self.database.execute(
            "SELECT uid FROM runs JOIN segments ON run = runs.id "
            "WHERE uid > ?1 || '-' AND uid < ?1 || '.' AND number = ?2 ORDER BY run DESC",
            identity,
        ).fetchone()
        if fork:
            identity = identity._replace(run=self._went_to.get(identity, fork[0]))
        samples = Snapshot(checkpoint.snapshots[0]).samples
        segment = self.open(identity, text, self._guess_start(text, samples))
        for body in checkpoint.snapshots:
            segment.add_snapshot(body)
        for kind, payload in checkpoint.events:
            segment.take(kind, payload)
        segment.add_facts(sealed=1)
        if segment.ended:
            self.ended_earlier.add(segment.run)

    def _started(self, greeting: Greeting) -> str:
        return self._guess_start(greeting.description, greeting.samples)

    def _guess_start(self, text: bytes, samples: int) -> str:
        """Return the time now less that logged. When a card is read says nothing of its run."""
        if not self.live:
            return ""
        settings = _describe(text).settings
        rate = None if settings.source["kind"] in ("file", "link") else settings.rate
        started = datetime.now(UTC) - timedelta(seconds=samples / rate if rate else 0)
        return started.isoformat(timespec="seconds")

    def _settle(self) -> None:
        if self.segment:
            points, mismatches = self.segment.settle()
            self.points += points
            self.mismatches += mismatches
