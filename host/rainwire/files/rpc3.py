"""MTS RPC III time histories, read and written a group at a time.

The header is records of a 32-byte key and a 96-byte value, in blocks of 512 bytes. The data follow
in groups: PTS_PER_GROUP points of the first channel, then as many of the second, and so on. The
history fills whole frames; the optional key SAMPLES tells its length before that padding.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Signal, Timebase, block_rows

_KEY, _VALUE, _BLOCK = 32, 96, 512
_RECORD = _KEY + _VALUE
_BYTE_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_DATA_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}
_FRAME, _GROUP = 1024, 2048
_MOST_CHANNELS = 128


class _Parameters(dict[str, str]):
    def __missing__(self, key: str) -> str:
        raise ValueError(f"its header has no {key}")

    def choice(self, key: str, default: str, known: dict[str, str]) -> str:
        if (value := self.get(key, default)) not in known:
            raise ValueError(f"its {key} is {value}, not {' or '.join(known)}")
        return known[value]


def open_timebases(path: Path, options: ReadOptions) -> list[Timebase]:
    header = _read_header(path)
    header.choice("FILE_TYPE", "TIME_HISTORY", {"TIME_HISTORY": ""})
    order = header.choice("FORMAT", "BINARY", _BYTE_ORDERS)
    dtype = np.dtype(order + header.choice("DATA_TYPE", "SHORT_INTEGER", _DATA_TYPES))
    width, group, frame = (int(header[k]) for k in ("CHANNELS", "PTS_PER_GROUP", "PTS_PER_FRAME"))
    if min(width, group, frame) < 1:
        raise ValueError("its CHANNELS, PTS_PER_GROUP and PTS_PER_FRAME must be above 0")
    rows = int(header["FRAMES"]) * frame
    rows = min(rows, int(header.get("SAMPLES", rows)))
    offset = int(header["NUM_HEADER_BLOCKS"]) * _BLOCK
    size = offset + math.ceil(rows / group) * group * width * dtype.itemsize
    if size > path.stat().st_size:
        raise ValueError(f"{path} is cut short: its header calls for {size:,} bytes")
    numbers = range(1, width + 1)
    scales = [float(header[f"SCALE.CHAN_{n}"]) if dtype.kind == "i" else 1.0 for n in numbers]

    def scan(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        step = max(1, block_rows(width) // group) * group
        with path.open("rb") as file:
            file.seek(offset)
            for start in range(0, rows, step):
                count = min(step, rows - start)
                data = np.fromfile(file, dtype, math.ceil(count / group) * group * width)
                groups = data.reshape(-1, width, group)
                block = [groups[:, at].astype(np.float64).ravel() * scales[at] for at in columns]
                yield start / rows, [values[:count] for values in block]

    channels = [
        Signal(header.get(f"DESC.CHAN_{n}") or f"ch{n}", header.get(f"UNITS.CHAN_{n}", ""), n - 1)
        for n in numbers
    ]
    step = float(header["DELTA_T"])
    return (
        [Timebase(channels, scan, float(f"{1 / step:.12g}") if step > 0 else None)] if rows else []
    )


def _read_header(path: Path) -> _Parameters:
    header = _Parameters()
    with path.open("rb") as file:
        count, done = 3, 0
        while done < count:
            record = file.read(_RECORD)
            if len(record) < _RECORD or not (done or record.startswith(b"FORMAT")):
                raise ValueError("it has no whole header")
            header[_decoded(record[:_KEY])] = _decoded(record[_KEY:])
            done += 1
            if done == 3:
                count = int(header["NUM_PARAMS"])
    return header


def _decoded(field: bytes) -> str:
    field = field.partition(b"\0")[0].strip()
    try:
        return field.decode("utf-8")
    except UnicodeDecodeError:
        return field.decode("latin-1")


def write_history(
    path: Path, headings: Sequence[tuple[str, str]], blocks: Iterable[Sequence[Reals]], rate: float
) -> None:
    """Write channels, each a name and a unit, as 32-bit floats. The last value fills the group."""
    if len(headings) > _MOST_CHANNELS:
        raise ValueError(f"RPC III holds at most {_MOST_CHANNELS} channels; pick with --channel")
    pending = np.empty((len(headings), 0), "<f4")
    rows = 0
    with path.open("wb") as file:

        def write_groups(table: Reals) -> Reals:
            whole = table.shape[1] // _GROUP * _GROUP
            groups = table[:, :whole].reshape(len(table), -1, _GROUP)
            file.write(groups.transpose(1, 0, 2).tobytes())
            return table[:, whole:]

        file.write(_header(headings, rate, 0))
        for block in blocks:
            with np.errstate(over="ignore"):
                table = np.array(block, "<f4")
            if (bad := np.argwhere(~np.isfinite(table))).size:
                raise ValueError(
                    f"sample {rows + bad[0, 1]:,} of {headings[bad[0, 0]][0]!r} is "
                    f"{block[bad[0, 0]][bad[0, 1]]}, which no rig can play; "
                    "RPC III takes finite 32-bit values only"
                )
            rows += table.shape[1]
            pending = write_groups(np.concatenate([pending, table], axis=1))
        if pending.size:
            write_groups(np.pad(pending, ((0, 0), (0, _GROUP - pending.shape[1])), "edge"))
        file.seek(0)
        file.write(_header(headings, rate, rows))


def _header(headings: Sequence[tuple[str, str]], rate: float, rows: int) -> bytes:
    records: dict[str, object] = {
        "FORMAT": "BINARY_IEEE_LITTLE_END",
        "NUM_HEADER_BLOCKS": 0,
        "NUM_PARAMS": 0,
        "FILE_TYPE": "TIME_HISTORY",
        "TIME_TYPE": "RESPONSE",
        "DATA_TYPE": "FLOATING_POINT",
        "DATE": datetime.now().strftime("%d-%b-%Y %H:%M:%S"),
        "OPERATION": "rainwire",
        "DELTA_T": f"{1 / rate:.15E}",
        "CHANNELS": len(headings),
        "PTS_PER_FRAME": _FRAME,
        "PTS_PER_GROUP": _GROUP,
        "FRAMES": math.ceil(rows / _GROUP) * (_GROUP // _FRAME),
        "SAMPLES": rows,
        "HALF_FRAMES": 0,
        "REPEATS": 0,
        "BYPASS_FILTER": 0,
        "PARTITIONS": 1,
        "PART.CHAN_1": 1,
        "PART.NCHAN_1": len(headings),
    }
    for number, (name, unit) in enumerate(headings, 1):
        own = {"DESC": name, "UNITS": unit, "SCALE": 1.0, "UPPER_LIMIT": 1.0, "LOWER_LIMIT": -1.0}
        records |= {f"{key}.CHAN_{number}": value for key, value in own.items()}
        records[f"MAP.CHAN_{number}"] = number
    blocks = math.ceil(len(records) * _RECORD / _BLOCK)
    records |= {"NUM_HEADER_BLOCKS": blocks, "NUM_PARAMS": len(records)}
    fields = (_encoded(key, _KEY) + _encoded(str(value), _VALUE) for key, value in records.items())
    return b"".join(fields).ljust(blocks * _BLOCK, b"\0")


def _encoded(text: str, size: int) -> bytes:
    """Return a field in Latin-1, which rigs read, or in UTF-8 if it has other letters."""
    try:
        field = text.encode("latin-1")
    except UnicodeEncodeError:
        field = text.encode("utf-8")
    if len(field) >= size:
        raise ValueError(f"RPC III has room for {size - 1} bytes of a name, and {text!r} has more")
    return field.ljust(size, b"\0")
