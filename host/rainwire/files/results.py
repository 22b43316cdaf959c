"""Counts, cycles, turning points and histories as tables, for `write_table`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.counting.channels import ChannelCount, ChannelPoints
from rainwire.counting.exact import cycles
from rainwire.files.recording import Recording
from rainwire.files.tables import TIME, Blocks, Column
from rainwire.files.timebase import block_rows


class Table(NamedTuple):
    columns: list[Column]
    blocks: Blocks
    rate: float | None = None
    rows: int | None = None


def matrix_table(counts: Sequence[ChannelCount]) -> Table:
    """A row for each cell that has closed `cycles`, or `half_cycles` of the residue."""

    def rows(count: ChannelCount) -> list[Reals]:
        rainflow = count.rainflow
        halves = np.zeros_like(rainflow.matrix)
        np.add.at(halves, (rainflow.residue[:-1], rainflow.residue[1:]), 1)
        cells = np.nonzero(rainflow.matrix + halves)
        values = _swings(*(rainflow.centres[classes] for classes in cells))
        return _labelled(count, [*cells, *values, rainflow.matrix[cells], halves[cells]])

    names = "channel unit from_class to_class from to range mean cycles half_cycles"
    return Table([Column(name) for name in names.split()], map(rows, counts))


def cycle_table(channels: Sequence[ChannelPoints]) -> Table:
    """A row for each unclassed cycle as it closed, then for each half cycle of the residue."""

    def blocks() -> Iterator[list[Reals]]:
        for points in channels:
            found = cycles(points.values)
            closed = found.from_index, found.to_index, 1.0
            halves = found.residue_index[:-1], found.residue_index[1:], 0.5
            for starts, ends, weight in (closed, halves):
                values = _swings(points.values[starts], points.values[ends])
                samples = points.index[starts], points.index[ends]
                yield _labelled(points, [*values, np.full(len(starts), weight), *samples])

    names = "channel unit from to range mean cycles from_sample to_sample"
    return Table([Column(name) for name in names.split()], blocks())


def point_table(channels: Sequence[ChannelPoints], recording: Recording | None = None) -> Table:
    """A row for each sample at which some channel turns, with NaN for the channels that do not.

    Times are those of the `recording` if one is given, and else follow from the rate.
    """
    samples = np.unique(np.concatenate([points.index for points in channels]))
    times = _times(samples, channels, recording)
    columns = [Column("sample"), *(Column(points.name, points.unit) for points in channels)]

    def blocks() -> Iterator[list[Reals]]:
        step = block_rows(len(channels))
        for start in range(0, len(samples), step):
            rows = samples[start : start + step]
            clock = [] if times is None else [times[start : start + step]]
            yield [*clock, rows, *(_spread(points, rows) for points in channels)]

    return Table(columns if times is None else [TIME, *columns], blocks())


def sample_table(recording: Recording, names: Sequence[str], with_time: bool) -> Table:
    """Every sample of channels that share a clock. Without time, they count as evenly spaced."""
    columns = [Column(name, recording.unit(name)) for name in names]
    blocks = recording.timed_blocks(names)
    rate = recording.rate_of(names[0])
    if rate is None or not with_time:
        return Table(columns, (block for _, block in blocks), rate)
    return Table([TIME, *columns], ([np.asarray(time), *block] for time, block in blocks), rate)


def joined_table(
    channels: Sequence[ChannelPoints], every_sample: bool = True, numbered: bool = False
) -> Table:
    """A history that runs straight from each turning point to the next, and so has their count.

    Its rows are `every_sample`, or those at which some channel turns.
    """
    if bare := [points.name for points in channels if not len(points.index)]:
        raise ValueError(f"channel {bare[0]!r} has no turning points to make a history of")
    first = min(int(points.index[0]) for points in channels)
    end = max(int(points.index[-1]) for points in channels) + 1

    turns = None if every_sample else np.unique(np.concatenate([p.index for p in channels]))
    length = end - first if turns is None else len(turns)

    def blocks() -> Iterator[list[Reals]]:
        step = block_rows(len(channels))
        for start in range(0, length, step):
            stop = min(start + step, length)
            rows = first + np.arange(start, stop) if turns is None else turns[start:stop]
            yield [rows] * numbered + [_between(points, rows) for points in channels]

    columns = [Column("sample")] * numbered + [Column(p.name, p.unit) for p in channels]
    return Table(columns, blocks(), channels[0].rate, length)


def _swings(starts: Floats, ends: Floats) -> list[Floats]:
    with np.errstate(over="ignore"):
        ranges = np.abs(ends - starts)
    if np.isinf(ranges).any():
        at = ranges.argmax()
        raise ValueError(
            f"the range from {starts[at]:g} to {ends[at]:g} passes the largest float; "
            "scale the load down"
        )
    return [starts, ends, ranges, starts / 2 + ends / 2]


def _labelled(channel: ChannelCount | ChannelPoints, block: list[Reals]) -> list[Reals]:
    labels = [np.broadcast_to(text, len(block[0])) for text in (channel.name, channel.unit)]
    return [*labels, *block]


def _spread(points: ChannelPoints, rows: Ints) -> Floats:
    own = slice(*np.searchsorted(points.index, [rows[0], rows[-1] + 1]))
    values = np.full(len(rows), np.nan)
    values[np.searchsorted(rows, points.index[own])] = points.values[own]
    return values


def _between(points: ChannelPoints, rows: Ints) -> Floats:
    low, high = np.searchsorted(points.index, [rows[0], rows[-1]])
    near = slice(max(0, low - 1), high + 1)
    # In halves, since the whole rise between values of any size could overflow.
    values: Floats = 2 * np.interp(rows, points.index[near], points.values[near] / 2)
    return values


def _times(
    samples: Ints, channels: Sequence[ChannelPoints], recording: Recording | None
) -> Floats | None:
    names, rate = [points.name for points in channels], channels[0].rate
    if recording is None:
        return samples / rate if rate and all(points.rate == rate for points in channels) else None
    if len(recording.by_clock(names)) > 1:
        return None
    times, start = np.empty(len(samples)), 0
    for time, _ in recording.timed_blocks(names[:1]):
        if time is None:
            return None
        own = slice(*np.searchsorted(samples, [start, start + len(time)]))
        times[own] = time[samples[own] - start]
        start += len(time)
    return times
