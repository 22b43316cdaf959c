"""What the payloads of a board's frames say. A malformed one raises ValueError."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rainwire.basics.arrays import Ints
from rainwire.basics.jit import compiled
from rainwire.link.frames import Decoder, Frame
from rainwire_core import racetrack, wire
from rainwire_core.payload import Reader
from rainwire_core.snapshot import SnapshotHead, read_cells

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


class Points(NamedTuple):
    """Consecutive points of a track, from number `first` on. A group's `codes` have a row each."""

    channel: int
    first: int
    samples: Ints
    codes: Ints

    @classmethod
    def read(cls, payload: bytes, width: int = 1) -> "Points":
        reader = Reader(payload)
        channel, first, sample = reader.number(), reader.number(), reader.number()
        data = np.frombuffer(reader.rest(), np.uint8)
        samples = np.empty(len(data) // 3, np.int64)
        codes = np.empty((len(samples), width), np.int64)
        if not (count := _unpack_points(data, sample, samples, codes)):
            raise ValueError("a frame of turning points is malformed")
        return cls(
            channel, first, samples[:count], codes[:count] if width > 1 else codes[:count, 0]
        )


@compiled
def _unpack_points(data: NDArray[np.uint8], sample: int, samples: Ints, codes: Ints) -> int:
    """Read each point's step, of at most three bytes, and codes; return 0 if one is cut short."""
    at = count = 0
    while at < len(data):
        shift = 0
        while at < len(data) and data[at] > 0x7F and shift < 14:
            sample += int(data[at] & 0x7F) << shift
            shift += 7
            at += 1
        if at + 2 * codes.shape[1] >= len(data) or data[at] > 0x7F:
            return 0
        sample += int(data[at]) << shift
        samples[count] = sample
        at += 1
        for lane in range(codes.shape[1]):
            codes[count, lane] = data[at] + 256 * int(data[at + 1])
            at += 2
        count += 1
    return count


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

    def matrix(self, classes: int) -> Ints:
        cells = [0] * (classes * classes)
        try:
            read_cells(Reader(self._cells), 0, cells)
        except IndexError:
            raise ValueError("a snapshot has a cell beyond its matrix") from None
        return np.array(cells, np.int64).reshape(classes, classes)

    def tail(self) -> tuple[Ints, Ints]:
        """Return the samples and codes of the points that would follow if the signal ended here."""
        points = []
        if not self.final:
            points = racetrack.ending(
                self.phase, self.levels, self.low_sample, self.high_sample, self.samples - 1
            )
        samples, codes = np.array(points, np.int64).reshape(-1, 2).T
        return samples, codes


class Checkpoint(NamedTuple):
    identity: Identity
    description: bytes
    snapshots: list[bytes]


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
    return Checkpoint(Identity.read(Reader(frames[-1].payload)), description, snapshots)
