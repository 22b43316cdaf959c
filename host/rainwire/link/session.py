"""The host's side of the protocol: bytes in, deliveries and replies out. No port and no clock.

The host only ever answers. A board's status, twice a second, is what makes it ask again.
"""

from dataclasses import dataclass
from enum import Enum, auto

from rainwire.link.frames import Decoder, Frame, encode
from rainwire.link.messages import Identity, LoggerStatus, Status, logger_in
from rainwire_core import wire

# An offset that is further ahead than this lies behind.
_HALF_WAY = wire.SEQUENCE_MASK >> 1


@dataclass(frozen=True)
class Greeting:
    """Tells whose frames follow. `backlog` holds earlier segments that no host has had."""

    session: int
    identity: Identity
    samples: int
    description: bytes
    backlog: bytes


Delivery = Greeting | Frame


class _Phase(Enum):
    LISTENING = auto()
    FETCHING = auto()
    COMMITTING = auto()
    ATTACHING = auto()
    ATTACHED = auto()


class Session:
    """Turns a board's bytes into deliveries, each once and in order.

    Nothing is acknowledged until `committed` says that the deliveries so far are on disk.
    `token` tells this host from the one before it, and is not 0.
    """

    def __init__(self, token: int) -> None:
        self.decoder = Decoder()
        self.status: Status | None = None
        self.logger: LoggerStatus | None = None
        self._token = token
        self._phase = _Phase.LISTENING
        self._replies: dict[int, bytes] = {}
        self._greeting = b""
        self._greeting_size = 0
        self._expected = self._committed = 0
        self._last_early: int | None = None

    @property
    def attached(self) -> bool:
        return self._phase is _Phase.ATTACHED

    def receive(self, data: bytes) -> list[Delivery]:
        deliveries: list[Delivery] = []
        for frame in self.decoder.feed(data):
            if frame.kind == wire.STATUS:
                self._on_status(Status.read(frame))
            elif not self.status or frame.session != self.status.session:
                continue
            elif frame.kind == wire.GREETING:
                deliveries += self._on_greeting(frame)
            elif self.attached and wire.POINTS <= frame.kind < wire.DESCRIPTION:
                deliveries += self._on_sequenced(frame)
        return deliveries

    def committed(self) -> None:
        if self._phase is _Phase.COMMITTING:
            self._phase = _Phase.ATTACHING
            self.send(wire.ATTACH, self._token)
        elif self.attached and self._committed != self._expected:
            self._committed = self._expected
            self.send(wire.ACK, self._committed)

    def send(self, kind: int, sequence: int = 0, payload: bytes = b"") -> None:
        """Queue a command for the board last heard, in place of any of the same kind."""
        if self.status:
            self._replies[kind] = encode(kind, self.status.session, sequence, payload)

    def replies(self) -> bytes:
        """Return, and forget, the bytes to send."""
        replies, self._replies = self._replies, {}
        return b"\0" + b"".join(replies.values()) if replies else b""

    def _on_status(self, status: Status) -> None:
        previous, self.status = self.status, status
        self.logger = logger_in(status)
        if not previous or previous.session != status.session:
            self._phase = _Phase.LISTENING
        if not self.logger:
            return
        if self._phase is _Phase.LISTENING:
            self._phase, self._greeting = _Phase.FETCHING, b""
            self._greeting_size = self.logger.description_size
            # Once offered, the backlog is with a host or on the card. A card may never be read.
            if self.logger.card or not self.logger.flags & wire.OFFERED:
                self._greeting_size += self.logger.backlog_size
        if self._phase is _Phase.FETCHING:
            self.send(wire.FETCH, len(self._greeting))
        elif self._phase is _Phase.COMMITTING:
            return
        elif self.logger.host != self._token:
            self._phase = _Phase.ATTACHING
            self.send(wire.ATTACH, self._token)
        else:
            # The status that set `_expected` may have been a repeat of an old one.
            if not self.attached or 0 < self._ahead(status.oldest) <= _HALF_WAY:
                self._phase = _Phase.ATTACHED
                self._expected = self._committed = status.oldest
                self._last_early = None
            self.send(wire.ACK, self._committed)

    def _ahead(self, offset: int) -> int:
        return (offset - self._expected) & wire.SEQUENCE_MASK

    def _on_greeting(self, frame: Frame) -> list[Delivery]:
        if self._phase is not _Phase.FETCHING or frame.sequence != len(self._greeting):
            return []
        self._greeting += frame.payload
        if len(self._greeting) < self._greeting_size:
            self.send(wire.FETCH, len(self._greeting))
            return []
        self._phase = _Phase.COMMITTING
        logger = self.logger
        assert logger is not None
        size = logger.description_size
        description, backlog = self._greeting[:size], self._greeting[size:]
        return [Greeting(frame.session, logger.identity, logger.samples, description, backlog)]

    def _on_sequenced(self, frame: Frame) -> list[Delivery]:
        ahead = self._ahead(frame.sequence)
        if ahead == 0:
            self._expected = (self._expected + frame.size) & wire.SEQUENCE_MASK
            self._last_early = None
            return [frame]
        if ahead > _HALF_WAY:
            self.send(wire.ACK, self._committed)
            return []
        # Ask once for each pass that the board makes over the frames after the hole.
        if self._last_early is None or ahead <= self._last_early:
            self.send(wire.RESEND, self._committed)
        self._last_early = ahead
        return []
