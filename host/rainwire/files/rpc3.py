"""MTS RPC III time histories, read a group at a time.

The header is records of a 32-byte key and a 96-byte value, in blocks of 512 bytes. The data follow
in groups: PTS_PER_GROUP points of the first channel, then as many of the second, and so on. The
history fills whole frames; the optional key SAMPLES tells its length before that padding. With
HALF_FRAMES, half a frame more stands at each end.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files.binary import check_scale, check_size, decoded
from rainwire.files.clock import stated_rate
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Contents, Signal, Timebase, block_rows, check_width

KEY_BYTES, VALUE_BYTES, BLOCK_BYTES = 32, 96, 512
RECORD_BYTES = KEY_BYTES + VALUE_BYTES
_BYTE_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_DATA_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}


class _Parameters(dict[str, str]):
    def __missing__(self, key: str) -> str:
        raise ValueError(f"its header has no {key}")

    def choice(self, key: str, default: str, known: dict[str, str]) -> str:
        if (value := self.get(key, default)) not in known:
            raise ValueError(f"its {key} is {value}, not {' or '.join(known)}")
        return known[value]

    def label(self, key: str) -> str:
        """rainwire keeps a name that Latin-1 cannot hold as punycode, under a key of its own."""
        with suppress(ValueError):
            return self[f"UNICODE_{key}"].encode("ascii").decode("punycode")
        return self.get(key, "")


def open_contents(path: Path, options: ReadOptions) -> Contents:
    header = _read_header(path)
    header.choice("FILE_TYPE", "TIME_HISTORY", {"TIME_HISTORY": ""})
    order = header.choice("FORMAT", "BINARY", _BYTE_ORDERS)
    dtype = np.dtype(order + header.choice("DATA_TYPE", "SHORT_INTEGER", _DATA_TYPES))
    width, group, frame = (int(header[k]) for k in ("CHANNELS", "PTS_PER_GROUP", "PTS_PER_FRAME"))
    if min(width, group, frame) < 1:
        raise ValueError("its CHANNELS, PTS_PER_GROUP and PTS_PER_FRAME must be above 0")
    check_width(width)
    offset, notes = int(header["NUM_HEADER_BLOCKS"]) * BLOCK_BYTES, list[str]()

    def size(rows: int) -> int:
        return offset + -(-rows // group) * group * width * dtype.itemsize

    rows = int(header["FRAMES"]) * frame
    if header.get("HALF_FRAMES", "0") not in ("", "0") and rows > 0:
        # Where the file has no room for them, its writer has counted them among the FRAMES.
        rows += frame if size(rows + frame) <= path.stat().st_size else 0
        notes.append(
            f"HALF_FRAMES is set: the half frames of {frame // 2} at each end are read too"
        )
    rows = min(rows, int(header.get("SAMPLES", rows)))
    if rows <= 0:
        return Contents([], ["its header gives it no frames"])
    check_size(path, size(rows))
    numbers = range(1, width + 1)
    channels = [
        Signal(header.label(f"DESC.CHAN_{n}") or f"ch{n}", header.label(f"UNITS.CHAN_{n}"), n - 1)
        for n in numbers
    ]
    scales = [float(header[f"SCALE.CHAN_{n}"]) if dtype.kind == "i" else 1.0 for n in numbers]
    for channel, scale in zip(channels, scales, strict=True):
        check_scale(channel.name, scale)

    def scan(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        step = max(1, block_rows(width) // group) * group
        with path.open("rb") as file:
            file.seek(offset)
            for start in range(0, rows, step):
                count = min(step, rows - start)
                data = np.fromfile(file, dtype, math.ceil(count / group) * group * width)
                groups = data.reshape(-1, width, group)
                with np.errstate(invalid="ignore"):
                    block = [groups[:, at].astype(float).ravel() * scales[at] for at in columns]
                yield start / rows, [values[:count] for values in block]

    return Contents([Timebase(channels, scan, stated_rate(float(header["DELTA_T"]), notes))], notes)


def _read_header(path: Path) -> _Parameters:
    header = _Parameters()
    with path.open("rb") as file:
        count, done = 3, 0
        while done < count:
            record = file.read(RECORD_BYTES)
            if len(record) < RECORD_BYTES or not (done or record.startswith(b"FORMAT")):
                raise ValueError("it has no whole header")
            key, value = record[:KEY_BYTES], record[KEY_BYTES:]
            header[decoded(key)] = decoded(value, "latin-1")
            done += 1
            if done == 3:
                count = int(header["NUM_PARAMS"])
                if not count * RECORD_BYTES <= int(header["NUM_HEADER_BLOCKS"]) * BLOCK_BYTES:
                    raise ValueError("its NUM_PARAMS do not fit into its NUM_HEADER_BLOCKS")
    return header
