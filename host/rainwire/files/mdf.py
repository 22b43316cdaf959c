"""ASAM MDF files, streamed through asammdf."""

import gc
import logging
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.arrays import Reals
from rainwire.extras import require
from rainwire.files.groups import Channel, Group
from rainwire.files.options import ReadOptions

_BLOCK_BYTES = 1 << 23
_TIME = 1


def open_groups(path: Path, options: ReadOptions) -> list[Group]:
    """Make a group of each channel group's channels whose physical values are single numbers."""
    groups = []
    with _opened(path) as file:
        for index, stored in enumerate(file.groups):
            if not stored.channel_group.cycles_nr:
                continue
            master = file.masters_db.get(index)
            channels = []
            for at, channel in enumerate(stored.channels):
                if at != master:
                    first = file.get(None, index, at, record_count=1, ignore_invalidation_bits=True)
                    if first.samples.dtype.kind in "biuf" and first.samples.ndim == 1:
                        channels.append(Channel(channel.name, first.unit.strip(), at))
            # A master may count angle or distance instead of time.
            sync = None if master is None else getattr(stored.channels[master], "sync_type", _TIME)
            scan = partial(_scan, path, index)
            groups.append(Group(channels, scan, time_column=master if sync == _TIME else None))
    return groups


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Open the file. On a damaged one, keep asammdf's traces out of the one line of error."""
    asammdf = require("asammdf", f"reading {path}")
    logger, hook = logging.getLogger("asammdf"), sys.unraisablehook
    was_disabled, logger.disabled = logger.disabled, True
    sys.unraisablehook = lambda unraisable: None
    file, cause = None, ""
    try:
        try:
            file = asammdf.MDF(path)
        except Exception as error:
            cause = str(error) or type(error).__name__
        if file is None:
            gc.collect()  # The half-built reader raises again when it is finalised.
            raise ValueError(f"cannot read {path} as MDF: {cause}")
    finally:
        logger.disabled, sys.unraisablehook = was_disabled, hook
    with file:
        yield file


def _scan(path: Path, index: int, columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
    with _opened(path) as file:
        layout = file.groups[index].channel_group
        rows, step = layout.cycles_nr, max(1, _BLOCK_BYTES // max(32, layout.samples_byte_nr))
        master = file.masters_db.get(index)
        wanted = [(None, index, at) for at in dict.fromkeys(columns) if at != master]
        for start in range(0, rows, step):
            count = min(step, rows - start)
            signals = file.select(wanted, start, record_count=count) if wanted else []
            values = {at: _valid(signal) for (*_, at), signal in zip(wanted, signals, strict=True)}
            if master in columns:
                values[master] = (
                    signals[0].timestamps
                    if signals
                    else file.get_master(index, record_offset=start, record_count=count)
                )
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
