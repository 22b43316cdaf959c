"""nCode's DAC files: one channel of 32-bit floats after a header of 512 bytes.

The header is 128 words in the byte order of the machine that wrote it. It has no signature.
"""

import struct
from pathlib import Path

from rainwire.files import clock
from rainwire.files.binary import (
    StoredChannel,
    check_size,
    decoded,
    stored_at,
    stored_timebases,
)
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Contents

_HEADER_BYTES = 512
# Where its numbers stand. From version 2 on, the length is also given as an integer.
_TIMING, _LENGTH, _FILE_TYPE, _MACHINE, _VERSION = 0, 124, 128, 130, 190
_TITLE, _UNIT, _X_UNIT = slice(356, 380), slice(432, 448), slice(448, 464)
_TIME_SERIES = 1


def is_header(head: bytes) -> bool:
    """Tell a DAC file under any name: its type is a time series, and its rate fits its step."""
    if len(head) < _HEADER_BYTES:
        return False
    order = _byte_order(head)
    rows, rate, _, step = struct.unpack_from(f"{order}4f", head, _TIMING)
    kind = struct.unpack_from(f"{order}h", head, _FILE_TYPE)[0]
    return bool(
        kind == _TIME_SERIES and rows >= 1 and rows % 1 == 0 and abs(rate * step - 1) < 1e-4
    )


def _byte_order(head: bytes) -> str:
    """The code of the machine is a small number, as is the file's type."""
    return ">" if head[_MACHINE + 1] or head[_FILE_TYPE + 1] else "<"


def open_contents(path: Path, options: ReadOptions) -> Contents:
    check_size(path, _HEADER_BYTES)
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    order = _byte_order(head)
    rows, rate, start, step = struct.unpack_from(f"{order}4f", head, _TIMING)
    kind, version = (struct.unpack_from(f"{order}h", head, at)[0] for at in (_FILE_TYPE, _VERSION))
    if version > 1 and (exact := struct.unpack_from(f"{order}i", head, _LENGTH)[0]) > 0:
        rows = exact
    if kind not in (0, _TIME_SERIES):
        raise ValueError(f"its type is {kind}, such as a histogram; only time series are read")
    if not (rows >= 0 and rows % 1 == 0):
        raise ValueError(f"its header gives {rows:g} samples")
    check_size(path, _HEADER_BYTES + 4 * int(rows))
    x_unit, notes = decoded(head[_X_UNIT]), list[str]()
    if x_unit.casefold().startswith(("hz", "hertz")):
        raise ValueError("it holds a spectrum over frequency; only time series are read")
    tick = clock.seconds_in(x_unit or "s")
    if tick is None:
        notes.append(f"its samples are spaced in {x_unit!r}, which is no time; give --sample-rate")
        rate = None
    else:
        rate = clock.stated_rate(tick * (1 / rate if rate > 0 else step), notes, digits=7)
    name, read = decoded(head[_TITLE]) or "ch1", stored_at(_HEADER_BYTES, f"{order}f4")
    channel = StoredChannel(name, decoded(head[_UNIT]), int(rows), read, rate, start * (tick or 0))
    return Contents(stored_timebases(path, [channel] if rows else []), notes)
