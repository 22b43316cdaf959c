"""Writing MTS RPC III time histories, in the layout that `rpc3` describes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np

from rainwire.basics.arrays import Floats, Reals
from rainwire.basics.spelling import in_code_page, one_line
from rainwire.files.rpc3 import BLOCK_BYTES, KEY_BYTES, RECORD_BYTES, VALUE_BYTES
from rainwire.files.spool import spooling

DRIVE_SUFFIX = ".drv"

_FRAME, _GROUP = 1024, 2048
_FULL_SCALE = 32752
_MOST_CHANNELS = 128
_FLOATS = np.finfo(np.float32)
# A step between values that is more than this share of a channel's span gets a note.
_COARSE = 1e-3

Headings = Sequence[tuple[str, str]]


class _Extremes:
    """Each channel's lowest and highest value, and the rows, of the blocks that have passed."""

    def __init__(self, headings: Headings) -> None:
        self._names, self.rows = [name for name, _ in headings], 0
        self.low = self.high = np.zeros(len(headings))

    @property
    def peaks(self) -> Floats:
        return np.maximum(-self.low, self.high)

    def passing(self, blocks: Iterable[Sequence[Reals]]) -> Iterator[Floats]:
        for block in blocks:
            table = np.column_stack(block).astype(np.float64)
            if (bad := np.argwhere(~(np.abs(table) <= _FLOATS.max))).size:
                row, channel = bad[0]
                raise ValueError(
                    f"sample {self.rows + row:,} of {self._names[channel]!r} is "
                    f"{table[row, channel]}, which no rig can play; "
                    "RPC III takes finite 32-bit values only"
                )
            if not self.rows:
                self.low = self.high = table[0]
            self.low = np.minimum(self.low, table.min(axis=0))
            self.high = np.maximum(self.high, table.max(axis=0))
            self.rows += len(table)
            yield table


def write_history(
    path: Path,
    headings: Headings,
    blocks: Iterable[Sequence[Reals]],
    rate: float,
    int16: bool = False,
) -> list[str]:
    """Write channels, each a name and a unit, from blocks that are not empty; return the notes."""
    if len(headings) > _MOST_CHANNELS:
        raise ValueError(f"RPC III holds at most {_MOST_CHANNELS} channels; pick with --channel")
    seen = _Extremes(headings)
    with path.open("wb") as file, spooling(path, len(headings)) as spool:
        file.write(_header(path, headings, rate, seen, int16))
        if int16:
            for table in seen.passing(blocks):
                spool.append(table)
            scales = _scales(seen.peaks)
            _write_groups(file, (np.rint(table / scales).astype("<i2") for table in spool))
        else:
            _write_groups(file, (table.astype("<f4") for table in seen.passing(blocks)))
        file.seek(0)
        file.write(_header(path, headings, rate, seen, int16))
    steps = _scales(seen.peaks) if int16 else np.spacing(seen.peaks.astype(np.float32))
    return [
        f"{name!r} spans only {span / step:,.0f} steps of this file's {16 if int16 else 32} bits, "
        "so small cycles are lost; take its offset away first"
        for (name, _), step, span in zip(headings, steps, seen.high - seen.low, strict=True)
        if 0 < span * _COARSE < step
    ]


def as_stored(table: Floats, peaks: Floats, int16: bool) -> Floats:
    """Return rows as they read back from a file whose channels reach these magnitudes."""
    if int16:
        rounded: Floats = np.rint(table / _scales(peaks)) * _scales(peaks)
        return rounded
    return np.where(np.abs(table) <= _FLOATS.max, table, np.nan).astype("f4").astype(np.float64)


def _scales(peaks: Floats) -> Floats:
    return np.where(peaks / _FULL_SCALE > 0, peaks / _FULL_SCALE, 1.0)


def _write_groups(file: BinaryIO, tables: Iterable[Reals]) -> None:
    """Write a group of each channel in turn. The last row fills the last group."""
    pending: Reals | None = None
    for table in tables:
        pending = table if pending is None else np.concatenate([pending, table])
        whole = len(pending) // _GROUP * _GROUP
        file.write(pending[:whole].reshape(-1, _GROUP, table.shape[1]).swapaxes(1, 2).tobytes())
        pending = pending[whole:]
    if pending is not None and len(pending):
        file.write(np.pad(pending, ((0, _GROUP - len(pending)), (0, 0)), "edge").T.tobytes())


def _header(path: Path, headings: Headings, rate: float, seen: _Extremes, int16: bool) -> bytes:
    # Some readers mix up the channels of a last group that is partly filled with frames.
    partly_filled = 0 < seen.rows % _GROUP <= _FRAME
    frame = _GROUP if partly_filled and len(headings) > 1 else _FRAME
    records: dict[str, object] = {
        "FORMAT": "BINARY_IEEE_LITTLE_END",
        "NUM_HEADER_BLOCKS": 0,
        "NUM_PARAMS": 0,
        "FILE_TYPE": "TIME_HISTORY",
        "TIME_TYPE": "DRIVE" if path.suffix.lower() == DRIVE_SUFFIX else "RESPONSE",
        "DATA_TYPE": "SHORT_INTEGER" if int16 else "FLOATING_POINT",
        "INT_FULL_SCALE": _FULL_SCALE,
        "DATE": datetime.now().strftime("%d-%b-%Y %H:%M:%S"),
        "OPERATION": "rainwire",
        "DELTA_T": 1 / rate,
        "CHANNELS": len(headings),
        "PTS_PER_FRAME": frame,
        "PTS_PER_GROUP": _GROUP,
        "FRAMES": math.ceil(seen.rows / frame),
        "SAMPLES": seen.rows,
        "HALF_FRAMES": 0,
        "REPEATS": 0,
        "BYPASS_FILTER": 0,
        "PARTITIONS": 1,
        "PART.CHAN_1": 1,
        "PART.NCHAN_1": len(headings),
    }
    scales = _scales(seen.peaks) if int16 else np.ones(len(headings))
    low, high = as_stored(np.array([seen.low, seen.high]), seen.peaks, int16)
    for at, (name, unit) in enumerate(headings):
        own = {"SCALE": scales[at], "UPPER_LIMIT": high[at], "LOWER_LIMIT": low[at], "MAP": at + 1}
        own = _texts("DESC", name) | _texts("UNITS", unit) | own
        records |= {f"{key}.CHAN_{at + 1}": value for key, value in own.items()}
    blocks = math.ceil(len(records) * RECORD_BYTES / BLOCK_BYTES)
    records |= {"NUM_HEADER_BLOCKS": blocks, "NUM_PARAMS": len(records)}
    fields = (_field(key, KEY_BYTES) + _field(value, VALUE_BYTES) for key, value in records.items())
    return b"".join(fields).ljust(blocks * BLOCK_BYTES, b"\0")


def _texts(key: str, text: str) -> dict[str, object]:
    """Return a text in Latin-1, which rigs read, and where that changes it, as punycode too."""
    text = one_line(text)
    shown, exact = in_code_page(text, "latin-1"), text.encode("punycode").decode("ascii")
    if len(text if shown == text else exact) >= VALUE_BYTES:
        raise ValueError(
            f"RPC III has room for {VALUE_BYTES - 1} bytes of a name, and {text!r} has more"
        )
    if shown == text:
        return {key: text}
    return {key: shown[: VALUE_BYTES - 1], f"UNICODE_{key}": exact}


def _field(value: object, size: int) -> bytes:
    text = f"{value:.16E}" if isinstance(value, float) else str(value)
    return text.encode("latin-1").ljust(size, b"\0")
