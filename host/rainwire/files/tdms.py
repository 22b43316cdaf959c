"""LabVIEW's TDMS files, streamed through npTDMS."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.basics.extras import require
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import HEAD_ROWS, Signal, Timebase, block_rows, table_timebase


def open_timebases(path: Path, options: ReadOptions) -> list[Timebase]:
    """Make a timebase of the waveforms with equal timing, and of a TDMS group's other channels."""
    notes: list[str] = []
    with _opened(path, notes) as file:
        channels = [
            channel
            for group in file.groups()
            for channel in group.channels()
            if len(channel) and channel.dtype.kind in "biufM"
        ]
        uses = Counter(channel.name for channel in channels)
        clocks = defaultdict(list)
        for channel in channels:
            step = channel.properties.get("wf_increment")
            began = channel.properties.get("wf_start_time") if step else channel.group_name
            start = channel.properties.get("wf_start_offset", 0.0)
            clocks[len(channel), step, start, str(began)].append(channel)
        timebases = []
        for (_, step, start, _), members in clocks.items():
            names = [c.name if uses[c.name] == 1 else f"{c.group_name}/{c.name}" for c in members]
            columns = [Signal(names[at], _unit(c), at) for at, c in enumerate(members)]
            dates = [c for c in columns if members[c.column].dtype.kind == "M"]
            if not (columns := [c for c in columns if c not in dates]):
                continue
            timebase = table_timebase(
                path,
                columns,
                [members[c.column][:HEAD_ROWS] for c in columns],
                partial(_scan, path, [(c.group_name, c.name) for c in members]),
                options,
                rate=float(f"{1 / step:.12g}") if step and step > 0 else None,
                dates=dates[0] if dates else None,
            )
            timebase.start = float(start)
            timebase.notes.extend(notes)
            timebases.append(timebase)
    return timebases


@contextmanager
def _opened(path: Path, notes: list[str]) -> Iterator[Any]:
    """Open the file, and turn npTDMS's warnings, as on a segment that is cut short, into notes."""
    nptdms = require("nptdms", f"reading {path}")

    def divert(record: logging.LogRecord) -> bool:
        notes.append(f"npTDMS: {record.getMessage()}")
        return False

    handler = require("nptdms.log", f"reading {path}").log_manager.console_handler
    handler.addFilter(divert)
    try:
        with nptdms.TdmsFile.open(path) as file:
            yield file
    finally:
        handler.removeFilter(divert)


def _unit(channel: Any) -> str:
    properties = channel.properties
    return str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "").strip()


def _scan(
    path: Path, homes: Sequence[tuple[str, str]], columns: Sequence[int]
) -> Iterator[tuple[float, list[Reals]]]:
    with _opened(path, []) as file:
        channels = [file[homes[at][0]][homes[at][1]] for at in columns]
        rows, step = len(channels[0]), block_rows(len(channels))
        for at, block in enumerate(zip(*(_blocks(c, step) for c in channels), strict=True)):
            yield at * step / rows, list(block)


def _blocks(channel: Any, step: int) -> Iterator[Reals]:
    """Yield `step` values at a time. npTDMS reads whole chunks, whose sizes the writer chose."""
    origin = channel[0] if channel.dtype.kind == "M" else None
    parts: list[Reals] = []
    held = 0
    for chunk in channel.data_chunks():
        parts.append(chunk[:] if origin is None else (chunk[:] - origin) / np.timedelta64(1, "s"))
        held += len(parts[-1])
        if held >= step:
            values = np.concatenate(parts) if len(parts) > 1 else parts[0]
            whole = held - held % step
            yield from np.split(values[:whole], whole // step)
            parts, held = [values[whole:].copy()], held - whole
    if held:
        yield np.concatenate(parts)
