"""What the readers of binary files share: a bounded header, and channels that lie in one piece."""

import struct
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files import clock
from rainwire.files.timebase import Scan, Signal, Timebase, block_rows, check_width

# Returns `count` samples from sample `start` on, out of the open file.
ReadSamples = Callable[[IO[bytes], int, int], Reals]


class HeaderReader:
    """Reads the little-endian fields of a header. No length in it can reach past the file's end."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self._file, self._size = file, size

    def take(self, count: int) -> bytes:
        if not 0 <= count <= self._size - self._file.tell():
            raise ValueError("its header is damaged or cut short")
        return self._file.read(count)

    def number(self, code: str) -> Any:
        return struct.unpack(f"<{code}", self.take(struct.calcsize(code)))[0]

    def text(self, length_code: str = "h") -> str:
        return decoded(self.take(self.number(length_code)))


def decoded(field: bytes, encoding: str = "cp1252") -> str:
    """Return the text of a field that may be padded, and is UTF-8 or else in `encoding`."""
    field = field.partition(b"\0")[0].strip()
    try:
        return field.decode("utf-8")
    except UnicodeDecodeError:
        return field.decode(encoding, "replace")


def check_size(path: Path, size: int) -> None:
    if size > path.stat().st_size:
        raise ValueError(f"{path} is cut short: its header calls for {size:,} bytes")


def stored_at(offset: int, dtype: str | np.dtype[Any]) -> ReadSamples:
    """Return the reader of samples that follow each other from `offset` on."""
    size = np.dtype(dtype).itemsize

    def read(file: IO[bytes], start: int, count: int) -> Reals:
        file.seek(offset + start * size)
        return np.frombuffer(file.read(count * size), dtype, count).copy()

    return read


def scaled(read: ReadSamples, factor: float, offset: float, name: str) -> ReadSamples:
    check_scale(name, factor, offset)
    return lambda file, start, count: read(file, start, count).astype(np.float64) * factor + offset


def check_scale(name: str, *numbers: float) -> None:
    """Refuse a scale that could make an infinity, which counting would skip, out of a sample."""
    for number in numbers:
        if not abs(number) < 1e100:
            raise ValueError(f"its header scales {name!r} by {number:g}, which cannot be right")


@dataclass(frozen=True)
class StoredChannel:
    """A channel that can be read from any sample on, at a `rate` or at the `times` beside it."""

    name: str
    unit: str
    rows: int
    read: ReadSamples
    rate: float | None = None
    start: float = 0.0
    times: ReadSamples | None = None


def stored_timebases(path: Path, channels: Sequence[StoredChannel]) -> list[Timebase]:
    """Make a timebase of the channels that have the same length and timing."""
    check_width(len(channels))
    together = defaultdict(list)
    for channel in channels:
        start = clock.usable_start(channel.start)
        together[channel.rows, channel.rate, start, channel.times].append(channel)
    return [
        Timebase(
            [Signal(channel.name, channel.unit, at) for at, channel in enumerate(members)],
            scan_stored(path, rows, [*(c.read for c in members), *filter(None, [times])]),
            rate,
            start,
            time_column=len(members) if times else None,
        )
        for (rows, rate, start, times), members in together.items()
    ]


def scan_stored(path: Path, rows: int, readers: Sequence[ReadSamples]) -> Scan:
    def scan(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        step = block_rows(len(columns))
        with path.open("rb") as file:
            for start in range(0, rows, step):
                count = min(step, rows - start)
                with np.errstate(over="ignore", invalid="ignore"):
                    block = [readers[at](file, start, count) for at in columns]
                yield start / rows, block

    return scan
