"""Counts, turning points and rows from any SOURCE: a recording, an archive or a saved count."""

from dataclasses import replace
from pathlib import Path

from rainwire.basics.matching import pick_channels
from rainwire.counting.channels import ChannelCount, ChannelPoints
from rainwire.files import open_recording
from rainwire.files.recording import Recording
from rainwire.files.saved import read_counts
from rainwire.sources.recorded import Reduced, recorded_counts, recorded_points
from rainwire.sources.selection import Kind, Selection, kind_of


def load_counts(path: Path, selection: Selection) -> list[ChannelCount]:
    """Return the count of each selected channel."""
    kind = kind_of(path, selection)
    if kind is Kind.ARCHIVE:
        from rainwire.sources.archived import archived_counts

        return _as_selected(archived_counts(path, selection), selection)
    if kind is Kind.SAVED_COUNT:
        return _as_selected(_saved_counts(path, selection), selection)
    return recorded_counts(path, selection)


def load_points(path: Path, selection: Selection) -> list[ChannelPoints]:
    """Return the turning points of each selected channel."""
    kind = kind_of(path, selection)
    if kind is Kind.ARCHIVE:
        from rainwire.sources.archived import archived_points

        return _as_selected(archived_points(path, selection), selection)
    if kind is Kind.SAVED_COUNT:
        raise ValueError(
            f"{path} is a saved count, which keeps no order of loads; "
            "give the recording, or make a history with `rainwire reconstruct`"
        )
    return recorded_points(path, selection)


def open_history(path: Path, selection: Selection) -> Recording:
    """Return the rows of a SOURCE whose channels were sampled together."""
    kind = kind_of(path, selection)
    if kind is Kind.RECORDING:
        return open_recording(path, selection.reading)
    if kind is Kind.ARCHIVE:
        from rainwire.sources.archived import archived_groups

        return archived_groups(path, selection)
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
    return counts


def _as_selected(stored: list[Reduced], selection: Selection) -> list[Reduced]:
    """Return stored channels at the rate that was given, and one that was named twice only once."""
    if selection.channels:
        stored = list({channel.name: channel for channel in stored}.values())
    return [
        replace(channel, rate=selection.reading.sample_rate or channel.rate) for channel in stored
    ]
