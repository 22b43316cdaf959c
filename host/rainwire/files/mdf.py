"""ASAM MDF files, streamed through asammdf."""

import gc
import logging
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.basics.extras import require
from rainwire.files import clock
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import Contents, Signal, Timebase, check_width, left_out

_BLOCK_BYTES = 1 << 23
_TIME = 1
# A frame is a structure. A plain `CAN_Error` is some controller's flag, among other signals.
_BUS_FRAME = re.compile(r"(CAN|LIN|ETH|FLX|MOST)_\w*(?:Frame(?:\.|$)|(?:Frame|Error|Pdu)\w*\.)")


def open_contents(path: Path, options: ReadOptions) -> Contents:
    """Make a timebase of each channel group's channels whose values are single numbers."""
    timebases, unread, buses = [], defaultdict(list), set()
    with _opened(path) as file:
        check_width(sum(len(stored.channels) for stored in file.groups))
        for index, stored in enumerate(file.groups):
            master = file.masters_db.get(index)
            if bus := next(filter(None, (_BUS_FRAME.match(c.name) for c in stored.channels)), None):
                buses.update([bus[1]] if stored.channel_group.cycles_nr else [])
                continue
            timebase = Timebase([], partial(_scan, path, index))
            for at, channel in enumerate(stored.channels):
                if at == master:
                    _time_by(timebase, channel, at)
                elif cause := _why_unread(file, index, at):
                    unread[cause].append(channel.name)
                else:
                    timebase.channels.append(Signal(channel.name, _unit(channel), at))
            timebases.append(timebase)
    notes = [
        f"its raw {bus} frames are not read; decode them with their database (DBC, LDF or ARXML), "
        "as asammdf's extract_bus_logging does, and give the MDF file of their signals"
        for bus in sorted(buses)
    ]
    return Contents(timebases, notes + left_out(unread))


def _time_by(timebase: Timebase, master: Any, at: int) -> None:
    """A master may count angle or distance instead of time."""
    if getattr(master, "sync_type", _TIME) == _TIME:
        timebase.time_column, timebase.tick = at, clock.seconds_in(_unit(master)) or 1.0
    else:
        timebase.notes.append(f"sampled over {master.name!r} and not time, so there is no rate")


def _unit(channel: Any) -> str:
    return str(channel.unit or getattr(channel.conversion, "unit", "") or "").strip()


def _why_unread(file: Any, index: int, at: int) -> str | None:
    stored = file.groups[index]
    if not stored.channel_group.cycles_nr:
        return "empty"
    first = partial(file.get, None, index, at, record_count=1, ignore_invalidation_bits=True)
    samples = first().samples
    if samples.ndim != 1 or samples.dtype.kind in "Vc":
        return "arrays or structures"
    if samples.dtype.kind in "biuf":
        return None
    # A table may name a few values, such as "sensor not ready", and scale all the others.
    targets = getattr(stored.channels[at].conversion, "referenced_blocks", None) or {}
    scales = any(hasattr(target, "convert") for target in targets.values())
    return None if scales and first(raw=True).samples.dtype.kind in "biuf" else "text"


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Give asammdf an open file: given a name, it maps the file and selects whole channels.

    A file that its logger left unfinished must go by name, so that asammdf repairs a copy.
    """
    asammdf = require("asammdf", f"reading {path}")
    with path.open("rb") as raw:
        unfinished = raw.read(8) == b"UnFinMF "
        raw.seek(0)
        with _quietly(partial(asammdf.MDF, path if unfinished else raw)) as file:
            yield file


def _quietly(open_file: Callable[[], Any]) -> Any:
    """Keep the traces that asammdf prints about a damaged file out of the one line of error."""
    logger, hook = logging.getLogger("asammdf"), sys.unraisablehook
    was_disabled, logger.disabled = logger.disabled, True
    sys.unraisablehook = lambda unraisable: None
    try:
        try:
            return open_file()
        except Exception as error:
            cause = str(error) or type(error).__name__
        gc.collect()  # The half-built reader raises again when it is finalised.
        raise ValueError(cause)
    finally:
        logger.disabled, sys.unraisablehook = was_disabled, hook


def _scan(path: Path, index: int, columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
    with _opened(path) as file:
        layout = file.groups[index].channel_group
        rows, step = layout.cycles_nr, max(1, _BLOCK_BYTES // max(32, layout.samples_byte_nr))
        master = file.masters_db.get(index)
        wanted = [at for at in dict.fromkeys(columns) if at != master]
        for start in range(0, rows, step):
            count = min(step, rows - start)
            # This raises on a damaged block, where `select` would return arrays it never filled.
            time = file.get_master(index, record_offset=start, record_count=count)
            if len(time) != count:
                raise ValueError(f"{path} is cut short: a group lacks some of its {rows:,} records")
            signals = file.select([(None, index, at) for at in wanted], start, record_count=count)
            values = {master: time} | dict(zip(wanted, map(_valid, signals), strict=True))
            yield start / rows, [values[at] for at in columns]


def _valid(signal: Any) -> Reals:
    """Return the samples, with NaN for those marked invalid and those that convert to text."""
    samples: Reals = signal.samples
    if samples.dtype.kind not in "biuf":
        samples = np.array([_number(sample) for sample in samples.tolist()])
    if signal.invalidation_bits is not None and signal.invalidation_bits.any():
        samples = np.where(signal.invalidation_bits, np.nan, samples)
    return samples


def _number(sample: Any) -> float:
    try:
        return float(sample)
    except ValueError:
        return np.nan
