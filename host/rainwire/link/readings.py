"""What a board's READINGS frames say. A malformed one raises ValueError."""

from typing import NamedTuple

from rainwire_core.payload import Reader


class Sums(NamedTuple):
    """One channel's codes over a window, its newest `raw` reading, and the kind of its `fault`."""

    fault: int
    raw: int
    low: int
    high: int
    total: int
    squares: int


class Readings(NamedTuple):
    """The channels from number `first` on, over a window of so many `frames`."""

    first: int
    milliseconds: int
    frames: int
    channels: list[Sums]

    @classmethod
    def read(cls, payload: bytes) -> "Readings":
        reader = Reader(payload)
        readings = cls(reader.number(), reader.number(), reader.number(), [])
        while reader.more():
            readings.channels.append(Sums(*(reader.number() for _ in Sums._fields)))
        return readings
