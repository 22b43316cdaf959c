"""An archive as the SOURCE of a command."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from rainwire.archive.reader import Run, open_archive
from rainwire.archive.verify import verify_groups
from rainwire.basics.matching import match_names
from rainwire.counting.channels import ChannelCount, ChannelPoints
from rainwire.counting.counter import count
from rainwire.counting.exact import find_points
from rainwire.files.recording import Recording
from rainwire.files.timebase import Signal, Timebase, scan_arrays
from rainwire.link.description import ChannelSettings
from rainwire.sources.selection import Selection


def archived_counts(path: Path, selection: Selection) -> list[ChannelCount]:
    """Return the run's own counts, or a recount of its points if other classes are asked for."""
    with open_archive(path) as archive:
        run = archive.run(selection.run)
        return [_count(run, channel, selection) for channel in _selected(run, selection, path)]


def archived_points(path: Path, selection: Selection) -> list[ChannelPoints]:
    with open_archive(path) as archive:
        run = archive.run(selection.run)
        return [_points(run, channel, selection) for channel in _selected(run, selection, path)]


def archived_groups(path: Path, selection: Selection) -> Recording:
    """Return the kept samples of a run's groups as a recording, each group a clock of its own."""
    with open_archive(path) as archive:
        run = archive.run(selection.run)
        if not run.groups:
            raise ValueError(
                f"run {run.number} of {path} has no group, so it keeps no phase between its "
                "channels; add a [[group]] to the logger's settings, or give the recording"
            )
        gaps = Counter(stretch.channel for stretch in verify_groups(run))
        clocks, rate = [], selection.reading.sample_rate or run.rate
        for name in run.groups:
            kept = run.group(name)
            channels = [
                Signal(*pair, at)
                for at, pair in enumerate(zip(kept.names, kept.units, strict=True))
            ]
            time = [kept.index / rate] if rate else []
            clock = Timebase(
                channels,
                scan_arrays([*kept.values.T, *time]),
                None,
                time_column=len(channels) if time else None,
            )
            if gaps[name]:
                clock.notes.append(f"{name} has {gaps[name]:,} gaps; see `rainwire verify`")
            clocks.append(clock)
    return Recording(path, clocks)


def _selected(run: Run, selection: Selection, path: Path) -> list[ChannelSettings]:
    places = match_names(selection.channels, run.names, f"run {run.number} of {path}")
    return [run.settings.channels[at] for at in places] or list(run.settings.channels)


def _count(run: Run, channel: ChannelSettings, selection: Selection) -> ChannelCount:
    classes, limits = selection.classes or channel.classes, selection.limits or channel.limits
    if (classes, limits) == (channel.classes, channel.limits) and selection.gate in (
        None,
        channel.gate,
    ):
        rainflow = run.count(channel.name)
    else:
        if any(stretch.missing and stretch.channel == channel.name for stretch in run.stretches()):
            raise ValueError(
                f"points of {channel.name!r} were dropped in run {run.number}, so only the board's "
                "own count is whole; leave out --classes, --limits and --gate"
            )
        points = _points(run, channel, selection)
        rainflow = count(points.values, classes, limits, 0)
        rainflow.samples, rainflow.gate = points.samples, points.gate
    return ChannelCount(channel.name, channel.unit, rainflow, run.rate, run.notes(channel.name))


def _points(run: Run, channel: ChannelSettings, selection: Selection) -> ChannelPoints:
    points = run.points(channel.name)
    gate = channel.gate if selection.gate is None else selection.gate
    if gate < channel.gate:
        raise ValueError(
            f"{channel.name!r} was logged with a gate of {channel.gate:g}; smaller swings are gone"
        )
    if gate == channel.gate:
        return points
    kept, values, _ = find_points(points.values, gate)
    return replace(points, index=points.index[kept], values=values, gate=gate)
