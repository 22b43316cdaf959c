"""Counts, turning points and rows from any SOURCE: a recording, an archive or a saved count."""

from dataclasses import replace
from pathlib import Path

from rainwire.basics.matching import pick_channels
from rainwire.counting.channels import ChannelCount, ChannelPoints
from rainwire.files.saved import read_counts
from rainwire.sources.conditioned import ConditionedRecording
from rainwire.sources.recorded import (
    Reduced,
    no_samples,
    open_conditioned,
    recorded_counts,
    stream_recording,
)
from rainwire.sources.selection import Kind, Selection, kind_of
from rainwire.sources.shifting import only_shifts, shifted
from rainwire.sources.streams import Collector, Sink, SinkMaker, Streamed


def load_counts(path: Path, selection: Selection) -> list[ChannelCount]:
    """Return the count of each selected channel."""
    kind = kind_of(path, selection)
    if kind is Kind.ARCHIVE:
        from rainwire.sources.archived import archived_counts

        return [_as_selected(count, selection) for count in archived_counts(path, selection)]
    if kind is Kind.SAVED_COUNT:
        return [_as_selected(count, selection) for count in _saved_counts(path, selection)]
    return recorded_counts(open_conditioned(path, selection), selection)


def load_points(path: Path, selection: Selection) -> list[ChannelPoints]:
    """Return the turning points of each selected channel."""
    return [each.sink.into(each.channel) for each in stream_points(path, selection, Collector)]


def stream_points(
    path: Path, selection: Selection, sink_for: SinkMaker[Sink]
) -> list[Streamed[Sink]]:
    """Send the turning points of each selected channel to a sink of its own, in fixed memory."""
    kind = kind_of(path, selection)
    if kind is Kind.ARCHIVE:
        from rainwire.sources.archived import stream_archive

        streamed = stream_archive(path, selection, sink_for)
        return [replace(each, channel=_as_selected(each.channel, selection)) for each in streamed]
    if kind is Kind.SAVED_COUNT:
        raise ValueError(
            f"{path} is a saved count, which keeps no order of loads; "
            "give the recording, or make a history with `rainwire reconstruct`"
        )
    return stream_recording(open_conditioned(path, selection), selection, sink_for)


def stream_every_point(
    path: Path, selection: Selection, sink_for: SinkMaker[Sink]
) -> list[Streamed[Sink]]:
    """As `stream_points`, for a life: with no counting option there is no gate but the board's.

    A channel with no sample goes, unless it was named or is the only one.
    """
    if kind_of(path, selection) is Kind.RECORDING and not selection.counting_flags:
        selection = replace(selection, gate=0.0)
    streamed = stream_points(path, selection, sink_for)
    empty = [each.channel.name for each in streamed if each.channel.samples and not each.points]
    if empty and kind_of(path, selection) is Kind.RECORDING:
        if selection.channels or len(empty) == len(streamed):
            raise ValueError(f"channel {empty[0]!r} of {path} has no finite sample")
        notes = tuple(map(no_samples, empty))
        return [
            replace(each, channel=replace(each.channel, notes=(*each.channel.notes, *notes)))
            for each in streamed
            if each.points
        ]
    return streamed


def open_history(path: Path, selection: Selection) -> ConditionedRecording:
    """Return the rows of a SOURCE whose channels were sampled together."""
    kind = kind_of(path, selection)
    if kind is Kind.RECORDING:
        return open_conditioned(path, selection)
    if kind is Kind.ARCHIVE:
        from rainwire.sources.archived import archived_groups

        groups = archived_groups(path, selection)
        return ConditionedRecording(groups, selection.conditioning, thinned=True)
    raise ValueError(f"{path} is {kind.value}, which keeps no phase between its channels")


def _saved_counts(path: Path, selection: Selection) -> list[ChannelCount]:
    counts = read_counts(path)
    names = [count.name for count in counts]
    counts = [counts[at] for at in pick_channels(selection.channels, names, str(path))]
    for count in counts:
        for option in ("classes", "limits", "gate"):
            asked, own = getattr(selection, option), getattr(count.rainflow, option)
            if asked is not None and asked != own:
                raise ValueError(
                    f"{path} is a saved count, and --{option} cannot change it: "
                    f"{count.name!r} was counted with {option} {own}"
                )
    if not only_shifts(selection.conditioning):
        raise ValueError(
            f"{path} is a saved count, which has no samples for "
            f"{' or '.join(selection.conditioning.flags)}; only --zero VALUE can change it"
        )
    return [shifted(count, selection.conditioning) for count in counts]


def _as_selected(stored: Reduced, selection: Selection) -> Reduced:
    """Return a stored channel at the rate that was given, and tell of options that do nothing."""
    rate = selection.reading.sample_rate or stored.rate
    return replace(stored, rate=rate, notes=(*stored.notes, *selection.unread_notes))
