"""Counts and turning points from any SOURCE: a recording, an archive or a saved count."""

from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path

import numpy as np

from rainwire.arrays import as_gate
from rainwire.channels import ChannelCount, ChannelPoints, match_names
from rainwire.counting.classes import (
    DEFAULT_CLASSES,
    Limits,
    as_classes,
    as_limits,
    class_width,
    default_limits,
    extremes,
)
from rainwire.counting.counter import Counter
from rainwire.counting.gate import Gate
from rainwire.files import ReadOptions, open_recording
from rainwire.files.recording import Recording
from rainwire.files.saved import read_counts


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
    with path.open("rb") as file:
        head = file.read(4096)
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

        return archived_counts(path, selection)
    if kind is Kind.SAVED_COUNT:
        return _saved_counts(path, selection)
    recording = open_recording(path, selection.reading)
    names = recording.select(selection.channels)
    counters = [
        Counter(selection.classes or DEFAULT_CLASSES, limits, selection.gate)
        for limits in find_limits(recording, names, selection.limits)
    ]
    for block in recording.blocks(names):
        for counter, samples in zip(counters, block, strict=True):
            counter.feed(samples)
    return [
        ChannelCount(name, recording.unit(name), counter.result(), recording.rate)
        for name, counter in zip(names, counters, strict=True)
    ]


def load_points(path: Path, selection: Selection) -> list[ChannelPoints]:
    """Return the turning points of each selected channel."""
    kind = kind_of(path, selection)
    if kind is Kind.ARCHIVE:
        from rainwire.archive.source import archived_points

        return archived_points(path, selection)
    if kind is Kind.SAVED_COUNT:
        raise ValueError(
            f"{path} is a saved count, which keeps no order of loads; "
            "give the recording, or make a history with `rainwire reconstruct`"
        )
    recording = open_recording(path, selection.reading)
    names = recording.select(selection.channels)
    if selection.gate is None:
        sizes = [selection.gate_for(x) for x in find_limits(recording, names, selection.limits)]
    else:
        sizes = [selection.gate] * len(names)
    gates = [Gate(size) for size in sizes]
    parts: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in names]
    for block in recording.blocks(names):
        for gate, found, samples in zip(gates, parts, block, strict=True):
            found.extend((index.copy(), values.copy()) for index, values in gate.feed(samples))
    channels = []
    for name, size, gate, found in zip(names, sizes, gates, parts, strict=True):
        index, values = (np.concatenate(part) for part in zip(*found, gate.tail(), strict=True))
        notes = (f"{gate.skipped:,} NaN or infinite samples skipped",) if gate.skipped else ()
        channels.append(
            ChannelPoints(
                name, recording.unit(name), index, values, gate.samples, size, recording.rate, notes
            )
        )
    return channels


def find_limits(recording: Recording, names: list[str], given: Limits | None) -> list[Limits]:
    """Return each channel's limits: those given, or its extremes from a pass over the file."""
    if given is not None:
        return [given] * len(names)
    spans: list[Limits | None] = [None] * len(names)
    for block in recording.blocks(names):
        for at, samples in enumerate(block):
            spans[at] = extremes(np.array([*(spans[at] or ()), *(extremes(samples) or ())]))
    return [
        default_limits(span, f"channel {name!r} of {recording.path}")
        for name, span in zip(names, spans, strict=True)
    ]


def _saved_counts(path: Path, selection: Selection) -> list[ChannelCount]:
    counts = read_counts(path)
    places = match_names(selection.channels, [count.name for count in counts], str(path))
    counts = [counts[at] for at in places] or counts
    for count in counts:
        for option in ("classes", "limits", "gate"):
            asked, own = getattr(selection, option), getattr(count.rainflow, option)
            if asked is not None and asked != own:
                raise ValueError(
                    f"{path} is a saved count, and --{option} cannot change it: "
                    f"{count.name!r} was counted with {option} {own}"
                )
    return counts
