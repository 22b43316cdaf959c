"""Recording a board into an archive: the loop that joins port, session and writer."""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from rainwire.archive.writer import Writer
from rainwire.link.events import clock_payload
from rainwire.link.jobs import PATIENCE_SECONDS, Silence
from rainwire.link.port import Port, PortMissing
from rainwire.link.session import Delivery, Session
from rainwire_core import wire

# Deliveries wait this long, or until there are this many, so that one disk write serves them all.
_COMMIT_SECONDS = 0.03
_COMMIT_DELIVERIES = 16
# After a run's end is stored, the board gets this long to confirm the acknowledgement.
_LINGER_SECONDS = 3.0
_REOPEN_SECONDS = 0.25
# A port that has just appeared may take this long to be given its permissions.
_SETTLE_SECONDS = 3.0
_CLOCK_TIMES = 3
# The start of 2025. A PC that says less has lost its own date, and must not pass that on.
_EARLIEST_DATE = 1_735_689_600


Watch = Callable[["Recorder"], None]


class Until(Enum):
    INTERRUPTED = auto()
    RUN_ENDS = auto()
    STOPPED = auto()  # End the board's run now, and collect it.


@dataclass
class Recorder:
    """Records until told. `watch` is called many times a second, also while there is no board.

    With `new_run`, the board's run is ended and collected, and the next one started, first.
    A board's clock is set to `date`, in seconds since 1970.
    """

    writer: Writer
    until: Until = Until.INTERRUPTED
    new_run: bool = False
    watch: Watch = lambda recorder: None
    date: Callable[[], float] = time.time

    def __post_init__(self) -> None:
        self.session = Session(token=1 + secrets.randbelow(wire.SEQUENCE_MASK))
        self.connected = False
        # When the last status came, or else the port was opened.
        self.heard_at = 0.0
        self._old_run: str | None = None
        # The archive's number for the run whose end is waited for; when that was stored, and
        # in which of the board's sessions.
        self._run: int | None = None
        self._ended_at: float | None = None
        self._ended_in: int | None = None
        self._failed_session: int | None = None
        # The board's session whose clock is being set, and how often it has been told.
        self._clock_told = 0, 0

    def record(self, name: str, baud: int, wait: bool = False) -> None:
        """Record from a port, waiting whenever it goes away, and with `wait` at first too."""
        settled_at = 0.0
        while True:
            try:
                with Port(name, baud) as port:
                    wait = True
                    self.record_from(port)
                    return
            except PortMissing:
                if not wait:
                    raise
                settled_at = time.monotonic() + _SETTLE_SECONDS
            except ValueError:
                # A port that has served before is waited for, whatever ails it now.
                if self.connected or not (self.session.status or time.monotonic() < settled_at):
                    raise
            self.connected = False
            self.watch(self)
            time.sleep(_REOPEN_SECONDS)

    def record_from(self, port: Port, feed: Callable[[Session], None] | None = None) -> None:
        """Record from an open port. `feed` answers each status of a board that it must hear."""
        self.connected = True
        session = self.session
        deliveries: list[Delivery] = []
        committed_at = self.heard_at = time.monotonic()
        try:
            while not self._done():
                status = session.status
                deliveries += session.receive(port.read())
                now = time.monotonic()
                if deliveries and (
                    len(deliveries) >= _COMMIT_DELIVERIES or now - committed_at > _COMMIT_SECONDS
                ):
                    self._commit(deliveries)
                    committed_at = time.monotonic()
                if session.status is not status:
                    self.heard_at = now
                    if self._ended_at is None:
                        self._check_failure()
                        self._steer(feed)
                elif feed and now - self.heard_at > PATIENCE_SECONDS:
                    raise Silence(f"the board on {port.name} has stopped answering")
                port.write(session.replies())
                self.watch(self)
        except PortMissing:
            self._commit(deliveries)
            if self._ended_at is None:
                raise

    def _commit(self, deliveries: list[Delivery]) -> None:
        if deliveries:
            self.writer.store(deliveries)
            deliveries.clear()
            self.session.committed()
            segment, status = self.writer.segment, self.session.status
            if not (segment and status) or self.until is Until.INTERRUPTED or self.new_run:
                return
            if self._ended_at is None and (segment.ended or self._run in self.writer.ended_earlier):
                self._ended_at, self._ended_in = time.monotonic(), status.session
            self._run = segment.run

    def _check_failure(self) -> None:
        """Give up waiting for a run's end on a board that fails again instead of logging."""
        status = self.session.status
        if self.until is Until.INTERRUPTED or not (status and status.failure):
            self._failed_session = None
        elif self._failed_session in (None, status.session):
            self._failed_session = status.session
        else:
            raise ValueError(f"the board keeps failing: {status.failure}")

    def _steer(self, feed: Callable[[Session], None] | None) -> None:
        session = self.session
        if feed:
            feed(session)
        if not (session.attached and session.status and session.logger):
            return
        if session.logger.clock:
            self._set_clock(session.status.session, session.logger.clock)
        if self.new_run:
            self._old_run = self._old_run or session.logger.identity.run
            self.new_run = self._old_run == session.logger.identity.run
        if self.new_run and session.status.state == wire.DELIVERED:
            session.send(wire.START)
        elif self.new_run or self.until is Until.STOPPED:
            session.send(wire.STOP)

    def _set_clock(self, board_session: int, state: int) -> None:
        """Tell the date a few times, as a command can be lost; and again if the clock stops."""
        told = self._clock_told[1] if self._clock_told[0] == board_session else 0
        is_due = told < _CLOCK_TIMES or state == wire.CLOCK_STOPPED
        if is_due and (date := self.date()) > _EARLIEST_DATE:
            self.session.send(wire.SET_CLOCK, 0, clock_payload(date))
            self._clock_told = board_session, told + 1

    def _done(self) -> bool:
        if self._ended_at is None:
            return False
        # A board that has gone on to another task will confirm nothing.
        status = self.session.status
        waits = status and status.session == self._ended_in and status.state != wire.DELIVERED
        return not waits or time.monotonic() - self._ended_at > _LINGER_SECONDS
