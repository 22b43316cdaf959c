"""The host's side of a playback: bytes in, and the command to repeat out. No port and no clock."""

from dataclasses import dataclass

from rainwire.link.frames import Decoder, Frame, encode
from rainwire.link.messages import Status
from rainwire_core import wire
from rainwire_core.payload import Reader
from rainwire_core.randomness import KEY_BYTES
from rainwire_core.snapshot import read_cells

PLAYER_STATES = (wire.READY, wire.PLAYING, wire.PLAYED)

# Another task's status may be an old frame again. So many in a row mean that the player is gone.
_STRANGERS = 4


@dataclass(frozen=True)
class PlayerStatus:
    """`samples` are those of the history that have been played: the first point, and the ramps."""

    state: int
    tag: int
    seed: int
    steps: int
    period_ns: int
    top: int
    ending: int
    underruns: int
    samples: int
    residue: bytes

    @classmethod
    def read(cls, status: Status) -> "PlayerStatus":
        reader = Reader(status.details)
        tag, seed = reader.number(), int.from_bytes(reader.take(KEY_BYTES), "little")
        steps, period, top, ending, underruns, samples = (reader.number() for _ in range(6))
        if not (steps and period):
            raise ValueError("a player's status is malformed")
        residue = reader.take(reader.number())
        return cls(status.state, tag, seed, steps, period, top, ending, underruns, samples, residue)

    @property
    def points(self) -> int:
        """The turning points that the output has reached."""
        return -(-self.samples // self.steps)

    @property
    def frequency(self) -> float:
        return 1e9 / (2 * self.steps * self.period_ns)


class Follower:
    """Follows the player that sent `first`, until its count is in `cells` and it is `dismissed`.

    The host sets `starting` and `stopping`. Every command can be repeated, and any will do to
    show the board that the host is there.
    """

    def __init__(self, first: Status, classes: int) -> None:
        self.status = PlayerStatus.read(first)
        self.cells = [0] * (classes * classes)
        self.starting = self.stopping = self.collected = self.dismissed = False
        self.logger_failure: str | None = None
        self._session = first.session
        self._decoder = Decoder()
        self._next_cell = self._strangers = 0
        self._failure: str | None = None

    def receive(self, data: bytes) -> bool:
        """Take bytes from the board; tell whether there was a frame among them."""
        frames, stranger, collected = self._decoder.feed(data), None, self.collected
        for frame in frames:
            if frame.session != self._session:
                if frame.kind == wire.STATUS:
                    stranger = Status.read(frame)
                    self._failure = stranger.failure or self._failure
                continue
            stranger, self._strangers, self._failure = None, 0, None
            if frame.kind == wire.STATUS:
                self._on_status(PlayerStatus.read(Status.read(frame)))
            elif frame.kind == wire.CELLS:
                self._on_cells(frame)
        if stranger and collected:
            self.dismissed, self.logger_failure = True, stranger.failure
        elif stranger:
            self._on_stranger()
        return bool(frames)

    def command(self) -> bytes:
        """Return what to send now, and again until this changes."""
        kind, sequence = wire.ATTACH, 0
        if self.collected:
            kind = wire.ACK
        elif self.status.state == wire.PLAYED:
            kind, sequence = wire.FETCH, self._next_cell
        elif self.stopping:
            kind = wire.STOP
        elif self.starting and self.status.state == wire.READY:
            kind = wire.START
        return b"\0" + encode(kind, self._session, sequence)

    def where(self) -> str:
        return f"after {self.status.points:,} turning points or more"

    def _on_status(self, status: PlayerStatus) -> None:
        if (status.state, status.samples) >= (self.status.state, self.status.samples):
            self.status = status

    def _on_stranger(self) -> None:
        self._strangers += 1
        if self._strangers < _STRANGERS:
            return
        if self._failure:
            raise ValueError(f"the player failed {self.where()}: {self._failure}")
        raise ValueError(
            f"the board restarted or gave up {self.where()}, so what it played is unconfirmed"
        )

    def _on_cells(self, frame: Frame) -> None:
        if self.collected or frame.sequence != self._next_cell:
            return
        reader = Reader(frame.payload)
        last = bool(reader.number())
        try:
            self._next_cell = read_cells(reader, self._next_cell, self.cells)
        except IndexError:
            raise ValueError("the board's count has a cell beyond its matrix") from None
        self.collected = last
