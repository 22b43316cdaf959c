"""A recording as a SOURCE: its channels counted or gated as they stream by."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from rainwire.basics.arrays import Ints, Reals, as_gate
from rainwire.counting.channels import ChannelCount, ChannelPoints
from rainwire.counting.classes import (
    DEFAULT_CLASSES,
    Limits,
    as_limits,
    default_limits,
    widened,
)
from rainwire.counting.counter import Counter
from rainwire.counting.gate import Gate
from rainwire.files import open_recording
from rainwire.files.recording import Recording
from rainwire.sources.selection import Selection

Reduced = TypeVar("Reduced", ChannelCount, ChannelPoints)


def find_spans(recording: Recording, names: list[str]) -> dict[str, Limits | None]:
    """Return each channel's extremes from a pass over the file; None if it has no sample."""
    spans: dict[str, Limits | None] = dict.fromkeys(names)
    for together in recording.by_clock(names):
        for block in recording.blocks(together):
            for name, samples in zip(together, block, strict=True):
                spans[name] = widened(spans[name], samples)
    return spans


def recorded_counts(path: Path, selection: Selection) -> list[ChannelCount]:
    return _each_channel(path, selection, _count_together)


def recorded_points(path: Path, selection: Selection) -> list[ChannelPoints]:
    return _each_channel(path, selection, _gate_together)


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
