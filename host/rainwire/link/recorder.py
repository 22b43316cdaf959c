"""Recording a board into an archive: the loop that joins port, session and writer."""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from rainwire.archive.writer import Writer
from rainwire.link.jobs import PATIENCE_SECONDS, Silence
from rainwire.link.port import Port, PortMissing
from rainwire.link.session import Event, Session
from rainwire_core import wire

# Events wait this long, or until there are this many, so that one disk write serves them all.
_COMMIT_SECONDS = 0.03
_COMMIT_EVENTS = 16
# After a run's end is stored, the board gets this long to confirm the acknowledgement.
_LINGER_SECONDS = 3.0
_REOPEN_SECONDS = 0.25


class Until(Enum):
    INTERRUPTED = auto()
    RUN_ENDS = auto()
    STOPPED = auto()  # End the board's run now, and collect it.


@dataclass
class Recorder:
    """Records until told. `watch` is called many times a second, also while there is no board.

    With `new_run`, the board's run is ended and collected, and the next one started, first.
    """

    writer: Writer
    until: Until = Until.INTERRUPTED
    new_run: bool = False
    watch: Callable[["Recorder"], None] = lambda recorder: None

    def __post_init__(self) -> None:
        self.session = Session(token=1 + secrets.randbelow(wire.SEQUENCE_MASK))
        self.connected = False
        self._ended_at: float | None = None
        self._old_run: str | None = None

    def record(self, name: str, baud: int, wait: bool = False) -> None:
        """Record from a port, waiting whenever it goes away, and with `wait` at first too."""
        while True:
            try:
                with Port(name, baud) as port:
                    wait = True
                    self.record_from(port)
                    return
            except PortMissing:
                if not wait:
                    raise
            except ValueError:
                # A port that has just come back may not have its permissions yet.
                if self.connected or not self.session.status:
                    raise
            self.connected = False
            self.watch(self)
            time.sleep(_REOPEN_SECONDS)

    def record_from(self, port: Port, feed: Callable[[Session], None] | None = None) -> None:
        """Record from an open port. `feed` answers each status of a board that it must hear."""
        self.connected = True
        session = self.session
        events: list[Event] = []
        committed_at = heard_at = time.monotonic()
        try:
            while not self._done():
                status = session.status
                events += session.receive(port.read())
                now = time.monotonic()
                if events and (
                    len(events) >= _COMMIT_EVENTS or now - committed_at > _COMMIT_SECONDS
                ):
                    self._commit(events)
                    committed_at = time.monotonic()
                if session.status is not status:
                    heard_at = now
                    self._steer(feed)
                elif feed and now - heard_at > PATIENCE_SECONDS:
                    raise Silence(f"the board on {port.name} has stopped answering")
                port.write(session.replies())
                self.watch(self)
        except PortMissing:
            self._commit(events)
            if self._ended_at is None:
                raise

    def _commit(self, events: list[Event]) -> None:
        if events:
            self.writer.store(events)
            events.clear()
            self.session.committed()
            segment = self.writer.segment
            if not (segment and segment.ended) or self.until is Until.INTERRUPTED or self.new_run:
                self._ended_at = None
            elif self._ended_at is None:
                self._ended_at = time.monotonic()

    def _steer(self, feed: Callable[[Session], None] | None) -> None:
        session = self.session
        if feed:
            feed(session)
        if not (session.attached and session.status and session.logger):
            return
        if self.new_run:
            self._old_run = self._old_run or session.logger.identity.run
            self.new_run = self._old_run == session.logger.identity.run
        if self.new_run and session.status.state == wire.DELIVERED:
            session.send(wire.START)
        elif self.new_run or self.until is Until.STOPPED:
            session.send(wire.STOP)

    def _done(self) -> bool:
        if self._ended_at is None:
            return False
        status = self.session.status
        confirmed = status is not None and status.state == wire.DELIVERED
        return confirmed or time.monotonic() - self._ended_at > _LINGER_SECONDS
