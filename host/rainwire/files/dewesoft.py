"""Dewesoft's files (.dxd, .d7d and their zipped forms), streamed through Dewesoft's library."""

import ctypes
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.basics.arrays import Floats, Reals
from rainwire.basics.extras import require
from rainwire.basics.matching import listed
from rainwire.files import clock
from rainwire.files.names import bare_unit
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Contents, Signal, Timebase, block_rows, check_width, left_out

# The library's codes: the last of its types of real numbers, and two of its results.
_LAST_REAL_TYPE = 8
_DONE, _DONE_FROM_CAN = 0, 10


def open_contents(path: Path, options: ReadOptions) -> Contents:
    """Make a timebase of the synchronous channels of each rate, and one of each other channel."""
    unread, clocks, from_can = defaultdict(list), defaultdict(list), []
    with _opened(path) as (library, file):
        check_width(len(file))
        uses = Counter(channel.name for channel in file.values())
        for key, channel in file.items():
            name = channel.name if uses[channel.name] == 1 else key
            if cause := _why_unread(channel):
                unread[cause].append(name)
                continue
            status, time, _ = _fetch(library, file, channel, 0, 1)
            if np.isnan(time).any():
                unread["unreadable for Dewesoft's library; export them as MDF"].append(name)
                continue
            if status == _DONE_FROM_CAN:
                from_can.append(name)
            rate = channel.sample_rate
            timing = channel.number_of_samples, rate, None if rate else key
            clocks[timing].append((key, name, bare_unit(channel.unit.strip())))
        storing = file.storing_type.name
    timebases = [
        Timebase(
            [Signal(name, unit, at) for at, (_, name, unit) in enumerate(members)],
            partial(_scan, path, [key for key, _, _ in members], rows),
            time_column=len(members),
            stated_rate=clock.rate_from(1 / rate) if rate else None,
        )
        for (rows, rate, _), members in clocks.items()
    ]
    notes = left_out(unread)
    if storing != "ST_ALWAYS_FAST":
        notes.append("it was not always stored at full rate; loads between triggers are not in it")
    decoded = f"decoded from CAN by Dewesoft's library: {listed(from_can, 5)}"
    return Contents(timebases, notes, [decoded] if from_can else [])


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, Any]]:
    try:
        library = require("dwdatareader", f"reading {path}")
    except (NotImplementedError, OSError) as error:
        raise ValueError(
            f"Dewesoft's library does not run here ({error}); export the channels as MDF or UFF"
        ) from error
    try:
        with library.DWFile(str(path)) as file:
            yield library, file
    except library.DWError as error:
        raise ValueError(error.message or error.status.name) from error


def _why_unread(channel: Any) -> str | None:
    if channel.data_type > _LAST_REAL_TYPE:
        return "text, bus frames or complex numbers"
    if channel.array_size != 1:
        return "arrays, such as spectra"
    if channel.channel_type.name == "DW_CH_TYPE_SV":
        return "single values"
    return None if channel.number_of_samples > 0 else "empty"


def _fetch(
    library: Any, file: Any, channel: Any, start: int, count: int
) -> tuple[int, Floats, Floats]:
    """Return the library's status, and times and values that are NaN where it gave none.

    dwdatareader's own methods load asynchronous channels whole, and raise on those from CAN, whose
    status is "not supported" though all their samples are delivered.
    """
    time, values = np.full(count, np.nan), np.full(count, np.nan)
    span = ctypes.c_longlong(start), ctypes.c_longlong(count)
    status = library.DLL.DWIGetScaledSamples(
        file.reader_handle, channel.index, *span, values.ctypes, time.ctypes
    )
    if status not in (_DONE, _DONE_FROM_CAN):
        raise library.DWError(status)
    return status, time, values


def _scan(
    path: Path, keys: Sequence[str], rows: int, columns: Sequence[int]
) -> Iterator[tuple[float, list[Reals]]]:
    """The column after the last channel is their time."""
    step = block_rows(len(columns))
    wanted = [at for at in columns if at < len(keys)] or [0]
    with _opened(path) as (library, file):
        for start in range(0, rows, step):
            block = {}
            for at in wanted:
                count = min(step, rows - start)
                _, block[len(keys)], block[at] = _fetch(library, file, file[keys[at]], start, count)
                if np.isnan(block[len(keys)]).any():
                    raise ValueError(f"some samples of {keys[at]!r} are missing or damaged")
            yield start / rows, [block[at] for at in columns]
