"""Writing MTS RPC III time histories, in the layout that `rpc3` describes."""

import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files.rpc3 import BLOCK_BYTES, KEY_BYTES, RECORD_BYTES, VALUE_BYTES

_FRAME, _GROUP = 1024, 2048
_MOST_CHANNELS = 128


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
    blocks = math.ceil(len(records) * RECORD_BYTES / BLOCK_BYTES)
    records |= {"NUM_HEADER_BLOCKS": blocks, "NUM_PARAMS": len(records)}
    fields = (
        _encoded(key, KEY_BYTES) + _encoded(str(value), VALUE_BYTES)
        for key, value in records.items()
    )
    return b"".join(fields).ljust(blocks * BLOCK_BYTES, b"\0")


def _encoded(text: str, size: int) -> bytes:
    """Return a field in Latin-1, which rigs read, or in UTF-8 if it has other letters."""
    try:
        field = text.encode("latin-1")
    except UnicodeEncodeError:
        field = text.encode("utf-8")
    if len(field) >= size:
        raise ValueError(f"RPC III has room for {size - 1} bytes of a name, and {text!r} has more")
    return field.ljust(size, b"\0")
