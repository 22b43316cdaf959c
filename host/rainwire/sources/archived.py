"""An archive as the SOURCE of a command."""

import collections
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rainwire.archive.reader import GroupPath, Run, open_archive
from rainwire.archive.verify import verify_groups
from rainwire.basics.arrays import Floats, Ints
from rainwire.basics.matching import pick_channels
from rainwire.counting.channels import ChannelCount
from rainwire.counting.classes import Limits, as_limits, check_cells
from rainwire.counting.counter import Counter, count
from rainwire.files.recording import Recording
from rainwire.files.timebase import Signal, Timebase, scan_arrays
from rainwire.life import doubts
from rainwire.life.miner import pseudo_damage
from rainwire.link.description import ChannelSettings, Group
from rainwire.sources.run_points import RunPoints
from rainwire.sources.selection import Selection
from rainwire.sources.shifting import only_shifts, shifted
from rainwire.sources.streams import Sink, SinkMaker, Streamed


@contextmanager
def opened_run(path: Path, selection: Selection) -> Iterator[Run]:
    with open_archive(path) as archive:
        yield archive.run(selection.run, selection.period)


def archived_counts(path: Path, selection: Selection) -> list[ChannelCount]:
    """Return the run's own counts, or a recount of its points if anything else is asked for."""
    with opened_run(path, selection) as run:
        channels = _selected(run, selection, path)
        check_cells([selection.classes or channel.classes for channel in channels])
        return [_run_count(run, channel, selection) for channel in channels]


def stream_archive(
    path: Path, selection: Selection, sink_for: SinkMaker[Sink]
) -> list[Streamed[Sink]]:
    with opened_run(path, selection) as run:
        streamed = []
        for channel in _selected(run, selection, path):
            points = RunPoints(run, channel, selection)
            streamed.append(points.stream(sink_for(channel.name, channel.unit), points.zero()))
        return streamed


def whole_channels(path: Path, selection: Selection) -> dict[str, bool]:
    """Tell for each selected channel whether the archive has all of its selected points."""
    with opened_run(path, selection) as run:
        return {c.name: RunPoints(run, c, selection).whole for c in _selected(run, selection, path)}


def archived_groups(path: Path, selection: Selection) -> Recording:
    """Return the kept samples of a run's groups as a recording, each group a clock of its own."""
    with opened_run(path, selection) as run:
        if not run.groups:
            raise ValueError(
                f"run {run.number} of {path} has no group, so it keeps no phase between its "
                "channels; add a [[group]] to the logger's settings, or give the recording"
            )
        gaps = collections.Counter(stretch.channel for stretch in verify_groups(run))
        clocks, rate = [], selection.reading.sample_rate or run.rate
        for group in run.settings.groups:
            kept = run.group(name := group.name)
            channels = [
                Signal(*pair, at)
                for at, pair in enumerate(zip(kept.names, kept.units, strict=True))
            ]
            time = [kept.index / rate] if rate else []
            clock = Timebase(
                channels,
                scan_arrays([*kept.values.T, *time]),
                rate,
                time_column=len(channels) if time else None,
            )
            if gaps[name]:
                clock.notes.append(f"{name} has {gaps[name]:,} gaps; see `rainwire verify`")
            clock.notes.append(_group_gate_note(run, group, kept))
            clock.notes += dict.fromkeys(note for each in kept.names for note in run.notes(each))
            clock.notes += selection.unread_notes
            clocks.append(clock)
    return Recording(path, clocks)


def group_extent(path: Path, selection: Selection, names: list[str]) -> tuple[int, float]:
    """Return how many samples the rows of a group's channels stand for, and the share with a path.

    The rows themselves are too few to tell: a quiet hour may leave none.
    """
    with opened_run(path, selection) as run:
        group = next(
            g for g in run.settings.groups if set(names) & {run.names[at] for at in g.channels}
        )
        points = RunPoints(run, run.settings.channels[group.channels[0]], selection)
        gaps = ((s.start, s.stop) for s in verify_groups(run) if s.channel == group.name)
        samples, lost = points.stop - points.start, points.within(gaps) + points.lost
        return samples, max(samples - lost, 0) / max(samples, 1)


def _group_gate_note(run: Run, group: Group, kept: GroupPath) -> str:
    """Tell a group's gate, and hold its rows against each channel's own count."""
    note, shares = f"the board kept these rows with a gate of {group.gate:.4g}", []
    for at, values in zip(group.channels, kept.values.T, strict=True):
        channel = run.settings.channels[at]
        with suppress(ValueError):
            own = run.count(channel.name)
            rows = count(values, own.classes, own.limits, own.gate)
            for slope in doubts.USUAL_SLOPES:
                part, whole = (pseudo_damage(each, slope) for each in (rows, own))
                if doubts.shortens(part, whole):
                    shares.append((part / whole, channel.name, slope))
    if not shares:
        return note
    share, name, slope = min(shares)
    return (
        f"{note}, and they have only {share:.0%} of the damage of {name!r} at slope {slope:g}; "
        "only a recording, or a group with a smaller gate, settles it"
    )


def _selected(run: Run, selection: Selection, path: Path) -> list[ChannelSettings]:
    places = pick_channels(selection.channels, run.names, f"run {run.number} of {path}")
    return [run.settings.channels[at] for at in places]


def _run_count(run: Run, channel: ChannelSettings, selection: Selection) -> ChannelCount:
    name, steps, points = channel.name, selection.conditioning, RunPoints(run, channel, selection)
    classes, zero = selection.classes or channel.classes, steps.zero
    if (
        classes == channel.classes
        and selection.gate in (None, channel.gate)
        and selection.limits in (None, None if zero else channel.limits)
        and only_shifts(steps)
    ):
        facts = run.count(name), run.rate, run.notes(name), points.lost
        return shifted(ChannelCount(name, channel.unit, *facts), steps)
    if not points.whole:
        raise ValueError(
            f"points of {name!r} were dropped in run {run.number}, so only the board's own count "
            f"is whole; leave out {', '.join(selection.counting_flags + steps.flags)}"
        )
    level = points.zero()
    limits = selection.limits or as_limits([edge - (level or 0) for edge in channel.limits])
    streamed = points.stream(_Recount(classes, limits), level)
    found, rainflow = streamed.channel, streamed.sink.result()
    rainflow.samples, rainflow.gate = found.samples, found.gate
    return ChannelCount(name, channel.unit, rainflow, run.rate, found.notes, found.lost)


class _Recount(Counter):
    def __init__(self, classes: int, limits: Limits) -> None:
        super().__init__(classes, limits, 0)

    def add(self, index: Ints, values: Floats) -> None:
        self.feed(values)
