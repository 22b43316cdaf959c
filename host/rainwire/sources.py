"""Counts, turning points and rows from any SOURCE: a recording, an archive or a saved count."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import TypeVar

import numpy as np

from rainwire.arrays import Ints, Reals, as_gate
from rainwire.channels import ChannelCount, ChannelPoints, pick_channels
from rainwire.counting.classes import (
    DEFAULT_CLASSES,
    Limits,
    as_classes,
    as_limits,
    class_width,
    default_limits,
    widened,
)
from rainwire.counting.counter import Counter
from rainwire.counting.gate import Gate
from rainwire.files import ReadOptions, open_recording
from rainwire.files.formats import first_bytes
from rainwire.files.recording import Recording
from rainwire.files.saved import read_counts

Reduced = TypeVar("Reduced", ChannelCount, ChannelPoints)


class Kind(Enum):
    RECORDING = "a recording"
    ARCHIVE = "an archive"
    SAVED_COUNT = "a saved count"


@dataclass(frozen=True)
class Selection:
    """The counting options that every command shares. None means the source's own, or default."""

    channels: tuple[str, ...] = ()
    classes: int | None = None
    limits: Limits | None = None
    gate: float | None = None
    run: int | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)

    def __post_init__(self) -> None:
        if self.classes is not None:
            as_classes(self.classes)
        if self.limits is not None:
            as_limits(self.limits)
        if self.gate is not None:
            as_gate(self.gate)

    def gate_for(self, limits: Limits) -> float:
        width = class_width(self.classes or DEFAULT_CLASSES, limits)
        return width if self.gate is None else self.gate


def kind_of(path: Path, selection: Selection) -> Kind:
    """Tell what a SOURCE is, by its first bytes."""
    head = first_bytes(path, 4096)
    if head.startswith(b"SQLite format 3\0"):
        return Kind.ARCHIVE
    is_json = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{")
    kind = Kind.SAVED_COUNT if is_json or path.suffix.lower() == ".json" else Kind.RECORDING
    if selection.run is not None:
        raise ValueError(f"--run picks a run of an archive, but {path} is {kind.value}")
    return kind


def load_counts(path: Path, selection: Selection) -> list[ChannelCount]:
    """Return the count of each selected channel."""
    kind = kind_of(path, selection)
    if kind is Kind.ARCHIVE:
        from rainwire.archive.source import archived_counts

        return _as_selected(archived_counts(path, selection), selection)
    if kind is Kind.SAVED_COUNT:
        return _as_selected(_saved_counts(path, selection), selection)
    return _each_channel(path, selection, _count_together)


def load_points(path: Path, selection: Selection) -> list[ChannelPoints]:
    """Return the turning points of each selected channel."""
    kind = kind_of(path, selection)
    if kind is Kind.ARCHIVE:
        from rainwire.archive.source import archived_points

        return _as_selected(archived_points(path, selection), selection)
    if kind is Kind.SAVED_COUNT:
        raise ValueError(
            f"{path} is a saved count, which keeps no order of loads; "
            "give the recording, or make a history with `rainwire reconstruct`"
        )
    return _each_channel(path, selection, _gate_together)


def open_history(path: Path, selection: Selection) -> Recording:
    """Return the rows of a SOURCE whose channels were sampled together."""
    kind = kind_of(path, selection)
    if kind is Kind.RECORDING:
        return open_recording(path, selection.reading)
    if kind is Kind.ARCHIVE:
        from rainwire.archive.source import archived_groups

        return archived_groups(path, selection)
    raise ValueError(f"{path} is {kind.value}, which keeps no phase between its channels")


def find_spans(recording: Recording, names: list[str]) -> dict[str, Limits | None]:
    """Return each channel's extremes from a pass over the file; None if it has no sample."""
    spans: dict[str, Limits | None] = dict.fromkeys(names)
    for together in recording.by_clock(names):
        for block in recording.blocks(together):
            for name, samples in zip(together, block, strict=True):
                spans[name] = widened(spans[name], samples)
    return spans


def _each_channel(
    path: Path,
    selection: Selection,
    reduce: Callable[[Recording, dict[str, Limits | None], Selection], list[Reduced]],
) -> list[Reduced]:
    """Reduce a recording's channels, a clock at a time. Empty ones go unless they were named."""
    recording: Recording = open_recording(path, selection.reading)
    names = list(dict.fromkeys(recording.select(selection.channels)))
    limits = dict.fromkeys(names, selection.limits)
    notes: tuple[str, ...] = ()
    if selection.limits is None and (selection.gate is None or reduce is _count_together):
        spans = find_spans(recording, names)
        if not selection.channels and any(spans.values()):
            notes = tuple(no_samples(n) for n in names if not spans[n])
            names = [name for name in names if spans[name]]
        limits = {n: default_limits(spans[n], f"channel {n!r} of {path}") for n in names}
    reduced: dict[str, Reduced] = {
        channel.name: channel
        for together in recording.by_clock(names)
        for channel in reduce(recording, {name: limits[name] for name in together}, selection)
    }
    return [with_notes(reduced[name], recording, notes) for name in names]


def no_samples(name: str) -> str:
    return f"{name!r} has no samples, and is left out"


def with_notes(channel: Reduced, recording: Recording, notes: tuple[str, ...] = ()) -> Reduced:
    """Return a channel with what was assumed or left out in reading it."""
    own = (*recording.notes_of(channel.name), *notes, *channel.notes)
    return replace(channel, notes=own)


def _count_together(
    recording: Recording, limits: dict[str, Limits | None], selection: Selection
) -> list[ChannelCount]:
    classes = selection.classes or DEFAULT_CLASSES
    counters = {
        name: Counter(classes, as_limits(own), selection.gate) for name, own in limits.items()
    }
    return count_recording(recording, counters)


def count_recording(recording: Recording, counters: dict[str, Counter]) -> list[ChannelCount]:
    """Feed each named channel to its counter."""
    for together in recording.by_clock(list(counters)):
        for block in recording.blocks(together):
            for name, samples in zip(together, block, strict=True):
                counters[name].feed(samples)
    return [
        ChannelCount(name, recording.unit(name), counter.result(), recording.rate_of(name))
        for name, counter in counters.items()
    ]


def _gate_together(
    recording: Recording, limits: dict[str, Limits | None], selection: Selection
) -> list[ChannelPoints]:
    sizes = [selection.gate_for(own) if own else as_gate(selection.gate) for own in limits.values()]
    gates = [Gate(size) for size in sizes]
    parts: list[list[tuple[Ints, Reals]]] = [[] for _ in limits]
    for block in recording.blocks(list(limits)):
        for gate, found, samples in zip(gates, parts, block, strict=True):
            found.extend((index.copy(), values.copy()) for index, values in gate.feed(samples))
    channels = []
    for name, size, gate, found in zip(limits, sizes, gates, parts, strict=True):
        index, values = (np.concatenate(part) for part in zip(*found, gate.tail(), strict=True))
        notes = (f"{gate.skipped:,} NaN or infinite samples skipped",) if gate.skipped else ()
        unit, rate = recording.unit(name), recording.rate_of(name)
        channels.append(ChannelPoints(name, unit, index, values, gate.samples, size, rate, notes))
    return channels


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
