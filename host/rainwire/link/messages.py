"""What the payloads of a board's frames say. A malformed one raises ValueError."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Ints
from rainwire.link.frames import Decoder, Frame
from rainwire.link.points import Points as Points
from rainwire_core import racetrack, wire
from rainwire_core.payload import Reader
from rainwire_core.snapshot import SnapshotHead

LOGGER_STATES = (wire.LOGGING, wire.STOPPED, wire.DELIVERED)


class Identity(NamedTuple):
    run: str
    segment: int

    @classmethod
    def read(cls, reader: Reader) -> "Identity":
        return cls(f"{reader.number():07x}{reader.number():07x}", reader.number())


@dataclass(frozen=True)
class Status:
    """What every task tells. `details` is the rest, whose layout depends on the state."""

    session: int
    oldest: int
    state: int
    wanted: int
    heap_free: int
    details: bytes

    @classmethod
    def read(cls, frame: Frame) -> "Status":
        reader = Reader(frame.payload)
        state, wanted, heap_free = reader.number(), reader.number(), reader.number()
        return cls(frame.session, frame.sequence, state, wanted, heap_free, reader.rest())

    @property
    def failure(self) -> str | None:
        return self.details.decode(errors="replace") if self.state == wire.FAILED else None


class LoggerStatus:
    def __init__(self, status: Status) -> None:
        reader = Reader(status.details)
        self.flags = reader.number()
        self.host = reader.number()
        self.identity = Identity.read(reader)
        self.description_size = reader.number()
        self.backlog_size = reader.number()
        self.samples = reader.number()
        # The first firmware tells of neither.
        self.card = reader.number() if reader.more() else 0
        self.clock = reader.number() if reader.more() else 0


def logger_in(status: Status) -> LoggerStatus | None:
    return LoggerStatus(status) if status.state in LOGGER_STATES else None


class SnapshotPart(NamedTuple):
    last: bool
    serial: int
    number: int
    data: bytes

    @classmethod
    def read(cls, payload: bytes) -> "SnapshotPart":
        reader = Reader(payload)
        return cls(bool(reader.number()), reader.number(), reader.number(), reader.rest())


class Snapshot(SnapshotHead):
    """A channel's state on the board, from the joined parts of a snapshot."""

    def __init__(self, body: bytes) -> None:
        reader = Reader(body)
        super().__init__(reader)
        self._cells = reader.rest()

    @property
    def progress(self) -> tuple[int, int, bool]:
        """Grows from each snapshot of a channel to the next that says anything new."""
        return self.samples, self.points, self.final

    @property
    def count(self) -> tuple[bytes, bytes, int, int]:
        """What any two snapshots of the same points agree on."""
        return self._cells, self.residue, self.cycles, self.clipped

    def matrix(self, classes: int) -> Ints:
        cells = np.zeros(classes * classes, np.int64)
        if self._cells:
            passed, counts = _pairs(self._cells)
            places = np.cumsum(passed + 1) - 1
            if places[-1] >= len(cells):
                raise ValueError("a snapshot has a cell beyond its matrix")
            cells[places] = counts
        return cells.reshape(classes, classes)

    def tail(self) -> tuple[Ints, Ints]:
        """Return the samples and codes of the points that would follow if the signal ended here."""
        points = []
        if not self.final:
            points = racetrack.ending(
                self.phase, self.levels, self.low_sample, self.high_sample, self.samples - 1
            )
        samples, codes = np.array(points, np.int64).reshape(-1, 2).T
        return samples, codes


def _pairs(cells: bytes) -> Ints:
    """Return the first and the second numbers of pairs, each number of at most five bytes."""
    data = np.frombuffer(cells, np.uint8)
    starts = np.concatenate([[0], np.flatnonzero(data < 0x80) + 1])
    sizes = starts[1:] - starts[:-1]
    if starts[-1] < len(data) or len(sizes) % 2 or sizes.max() > 5:
        raise ValueError("a number in a snapshot is cut short or too long")
    shifts = 7 * (np.arange(len(data)) - np.repeat(starts[:-1], sizes))
    numbers: Ints = np.add.reduceat((data & 0x7F).astype(np.int64) << shifts, starts[:-1])
    return numbers.reshape(-1, 2).T


class Checkpoint(NamedTuple):
    """`events` are its EVENTS and TOTALS frames, as kinds and payloads."""

    identity: Identity
    description: bytes
    snapshots: list[bytes]
    events: list[tuple[int, bytes]]


def read_checkpoints(data: bytes) -> Iterator[Checkpoint]:
    """Yield each whole checkpoint of a checkpoint file or a backlog."""
    frames: list[Frame] = []
    for frame in Decoder().feed(data):
        if frame.sequence == 0:
            frames = []
        if frame.sequence == len(frames) and (not frames or frame.session == frames[0].session):
            frames.append(frame)
            if frame.kind == wire.SEAL:
                yield _checkpoint(frames)


def _checkpoint(frames: list[Frame]) -> Checkpoint:
    description, snapshots, body = b"", [], b""
    for frame in frames:
        if frame.kind == wire.DESCRIPTION:
            description += frame.payload
        elif frame.kind == wire.SNAPSHOT:
            part = SnapshotPart.read(frame.payload)
            body += part.data
            if part.last:
                snapshots.append(body)
                body = b""
    events = [(f.kind, f.payload) for f in frames if f.kind in (wire.EVENTS, wire.TOTALS)]
    return Checkpoint(Identity.read(Reader(frames[-1].payload)), description, snapshots, events)
