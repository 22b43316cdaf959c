"""Between Arrow's memory and Python's."""

from typing import Any

import numpy as np
import pyarrow as pa

from rainwire.basics.arrays import Reals


def as_arrow_file(data: bytes) -> Any:
    """Return a copy of the data for Arrow to read.

    One of its threads may be the last to hold it. To let go of Python's own memory, that thread
    would need the interpreter, and would abort the process if that were shutting down.
    """
    buffer = pa.allocate_buffer(len(data))
    np.frombuffer(buffer, np.uint8)[:] = np.frombuffer(data, np.uint8)
    return pa.BufferReader(buffer)


def as_numpy(column: Any) -> Reals:
    """Return a column of integers, floats or time stamps (as their ticks), with NaN for null.

    This reads the buffers, because Arrow's own conversion imports pandas, which takes a third of
    a second.
    """
    kind = "f" if pa.types.is_floating(column.type) else "i"
    if pa.types.is_unsigned_integer(column.type):
        kind = "u"
    dtype = np.dtype(f"{kind}{column.type.bit_width // 8}")
    parts: list[Reals] = [np.empty(0, dtype)]
    for chunk in filter(len, getattr(column, "chunks", [column])):
        present, data = chunk.buffers()
        rows = slice(chunk.offset, chunk.offset + len(chunk))
        values = np.frombuffer(data, dtype, rows.stop)[rows]
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(present, np.uint8), bitorder="little")
            values = np.where(bits[rows], values, np.nan)
        parts.append(values)
    return np.concatenate(parts)


def all_have_digits(column: Any) -> bool:
    """Tell whether each text of a column has a digit. Most begin with one, and that is quick."""
    for chunk in filter(len, column.chunks):
        _, offsets, data = chunk.buffers()
        bounds = np.frombuffer(offsets, np.int32)[chunk.offset : chunk.offset + len(chunk) + 1]
        if not np.diff(bounds).all():
            return False
        codes = np.frombuffer(data, np.uint8, bounds[-1])
        begins = codes[bounds[:-1]] - ord("0") < 10
        if not (begins.all() or np.logical_or.reduceat(codes - ord("0") < 10, bounds[:-1]).all()):
            return False
    return True
