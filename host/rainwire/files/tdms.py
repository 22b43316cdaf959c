"""LabVIEW's TDMS files, streamed through npTDMS."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.basics.extras import require
from rainwire.files import clock
from rainwire.files.columns import NumberTable, table_timebases
from rainwire.files.names import split_heading
from rainwire.files.options import ReadOptions
from rainwire.files.roles import Candidate
from rainwire.files.timebase import HEAD_ROWS, Contents, Signal, block_rows, check_width, left_out


class _Timing(NamedTuple):
    """What channels must share to be read side by side. `began` is a time, or else their group."""

    rows: int
    step: float | None
    start: float
    began: str


def open_contents(path: Path, options: ReadOptions) -> Contents:
    """Make a timebase of the waveforms with equal timing, and of a TDMS group's other channels."""
    notes: list[str] = []
    clocks, unread, tables = defaultdict(list), defaultdict(list), []
    with _opened(path, notes) as file:
        channels = [channel for group in file.groups() for channel in group.channels()]
        check_width(len(channels))
        for channel in channels:
            for key, value in file[channel.group_name].properties.items():
                if key.startswith("wf_"):
                    channel.properties.setdefault(key, value)
            if cause := _why_unread(channel):
                unread[cause].append(channel.name)
            else:
                clocks[_timing(channel, notes)].append(channel)
        _share_lone_clocks(clocks)
        uses = Counter(channel.name for members in clocks.values() for channel in members)
        for timing, members in clocks.items():
            rate = None if timing.step is None else clock.stated_rate(timing.step, notes)
            columns, dates = [], []
            for at, c in enumerate(members):
                prefix = "" if uses[c.name] == 1 else f"{c.group_name}/"
                if c.dtype.kind == "M":
                    dates.append(Signal(prefix + c.name, "", at))
                else:
                    columns.append(Candidate(c.name, _unit(c), at, c[:HEAD_ROWS], rate, prefix))
            if columns:
                scan = partial(_scan, path, [(c.group_name, c.name) for c in members])
                start = clock.usable_start(timing.start)
                table = NumberTable(columns, scan, next(iter(dates), None), start=start)
                if all(map(_has_default_step, members)):
                    table = replace(table, default=1.0, doubt=clock.DEFAULT_STEP_DOUBT)
                tables.append(table)
    return Contents(table_timebases(path, tables, options), notes + left_out(unread))


def _share_lone_clocks(clocks: dict[_Timing, list[Any]]) -> None:
    """Let a group that holds nothing but time be the clock of the untimed groups of its length."""
    untimed = defaultdict(list)
    for timing in clocks:
        if timing.step is None:
            untimed[timing.rows].append(timing)
    for timings in untimed.values():
        timed = [t for t in timings if any(clock.is_time_name(c.name) for c in clocks[t])]
        if len(timed) == 1 and len(clocks[timed[0]]) == 1:
            clocks[timed[0]] = [c for timing in timings for c in clocks.pop(timing)]


def _why_unread(channel: Any) -> str | None:
    if not len(channel):
        return "empty"
    if channel.dtype.kind not in "biufM":
        return "text or complex numbers"
    return "spectra" if _x_unit(channel).casefold() == "hz" else None


def _x_unit(channel: Any) -> str:
    """Return the step's unit, which may also stand in a heading such as `Time (ms)`."""
    unit, name = (str(channel.properties.get(k) or "") for k in ("wf_xunit_string", "wf_xname"))
    return split_heading(unit or name)[1] or unit.strip()


def _has_default_step(channel: Any) -> bool:
    return (
        channel.properties.get("wf_increment") == 1
        and clock.seconds_in(_x_unit(channel) or "s") == 1
    )


def _timing(channel: Any, notes: list[str]) -> _Timing:
    properties, tick = channel.properties, clock.seconds_in(_x_unit(channel) or "s")
    if tick is None:
        notes.append(f"a step in {_x_unit(channel)!r} is no time, and gives no rate")
    if tick is None or not properties.get("wf_increment") or _has_default_step(channel):
        return _Timing(len(channel), None, 0.0, channel.group_name)
    step, start = (float(properties.get(key, 0)) for key in ("wf_increment", "wf_start_offset"))
    return _Timing(len(channel), step * tick, start * tick, str(properties.get("wf_start_time")))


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
