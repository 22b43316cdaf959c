"""The binary files of HBM's catman, versions 5006 to 5012, as HBM's table of the format has them.

A header for the file and one for each channel are followed by all samples of the first channel,
then all of the second, and so on. Time is a channel like any other.
"""

import struct
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from rainwire.files import clock
from rainwire.files.binary import (
    HeaderReader,
    ReadSamples,
    check_size,
    scaled,
    scan_stored,
    stored_at,
)
from rainwire.files.columns import NumberTable, table_timebases
from rainwire.files.options import ReadOptions
from rainwire.files.roles import Candidate
from rainwire.files.timebase import HEAD_ROWS, Contents, left_out

_RESERVED_TEXTS = 31
_STRING, _OBJECT = 1, 2
# In a channel's extended header: the step in milliseconds, and the code of the samples' type.
_STEP_AT, _PRECISION_AT = 8, 140
_SAMPLE_BYTES = {0: 8, 1: 4, 2: 2}
_FULL_SCALE = 32767
# What catman stores for a sensor that is out of its range, or not connected.
CATMAN_OVERFLOW = -1e6


@dataclass(frozen=True)
class _CatmanChannel:
    name: str
    unit: str
    rows: int
    numeric: bool
    sample_bytes: int
    rate: float | None

    @property
    def size(self) -> int:
        """Two-byte samples come after two doubles: the values for 0 and for full scale."""
        limits = 16 if self.numeric and self.sample_bytes == 2 and self.rows else 0
        return limits + self.rows * self.sample_bytes


def open_contents(path: Path, options: ReadOptions) -> Contents:
    with path.open("rb") as file:
        offset, end, channels = _read_header(HeaderReader(file, path.stat().st_size))
        size = offset + sum(channel.size for channel in channels)
        check_size(path, size)
        if file.tell() > offset or end not in (None, size):
            raise ValueError("its channels do not fill its data area; export them as text")
        tables: dict[int, list[tuple[_CatmanChannel, ReadSamples]]] = defaultdict(list)
        for channel in channels:
            if channel.numeric and channel.rows:
                tables[channel.rows].append((channel, _samples(file, offset, channel)))
            offset += channel.size
        number_tables = []
        for rows, table in tables.items():
            columns = [
                Candidate(c.name, c.unit, at, read(file, 0, min(rows, HEAD_ROWS)), c.rate)
                for at, (c, read) in enumerate(table)
            ]
            scan = scan_stored(path, rows, [read for _, read in table])
            number_tables.append(NumberTable(columns, scan))
    unread = {
        "text": [c.name for c in channels if not c.numeric],
        "empty": [c.name for c in channels if c.numeric and not c.rows],
    }
    return Contents(
        table_timebases(path, number_tables, options), left_out(unread), overflow=CATMAN_OVERFLOW
    )


def _read_header(header: HeaderReader) -> tuple[int, int | None, list[_CatmanChannel]]:
    """Return where the samples begin, where they end if that is stated, and the channels."""
    header.number("h")  # the version
    offset = header.number("i")
    header.text()  # the comment
    end = header.text()
    for _ in range(_RESERVED_TEXTS):
        header.text()
    count = header.number("h")
    if header.number("i"):
        raise ValueError("it is in catman's append mode; open it in catman and save it again")
    header.take(4 * count + 4)  # where each channel's length stands, and a factor of reduction
    return offset, int(end) if end.isdigit() else None, [_channel(header) for _ in range(count)]


def _channel(header: HeaderReader) -> _CatmanChannel:
    header.number("h")  # its place in catman's database
    rows, name, unit, _ = header.number("i"), header.text(), header.text(), header.text()
    numeric, width = header.number("h") not in (_STRING, _OBJECT), header.number("h")
    header.number("d")  # the date
    extended = header.take(header.number("i")).ljust(_PRECISION_AT + 1, b"\0")
    header.take(2)  # how it was linearised; that has been applied to the samples
    header.take(8 * header.number("B") + 2)
    header.text()  # a formula
    header.text("i")  # the sensor
    if min(rows, width) < 0 or (numeric and extended[_PRECISION_AT] not in _SAMPLE_BYTES):
        raise ValueError(f"the header of channel {name!r} is damaged")
    step = struct.unpack_from("<d", extended, _STEP_AT)[0] / 1000
    width = _SAMPLE_BYTES[extended[_PRECISION_AT]] if numeric else width
    return _CatmanChannel(name, unit, rows, numeric, width, clock.rate_from(step, 7))


def _samples(file: IO[bytes], offset: int, channel: _CatmanChannel) -> ReadSamples:
    if channel.sample_bytes > 2:
        return stored_at(offset, f"<f{channel.sample_bytes}")
    low, high = stored_at(offset, "<f8")(file, 0, 2).tolist()
    return scaled(stored_at(offset + 16, "<i2"), (high - low) / _FULL_SCALE, low, channel.name)
