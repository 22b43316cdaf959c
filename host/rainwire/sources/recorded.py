"""A recording as a SOURCE: its channels counted or gated as they stream by."""

from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from rainwire.basics.arrays import Floats, Ints, as_gate
from rainwire.counting.channels import ChannelCount, ChannelPoints
from rainwire.counting.classes import (
    DEFAULT_CLASSES,
    Limits,
    as_limits,
    check_cells,
    default_limits,
    widened,
)
from rainwire.counting.counter import Counter
from rainwire.counting.gate import Gate
from rainwire.files import open_recording
from rainwire.files.recording import Recording
from rainwire.sources.conditioned import ConditionedRecording
from rainwire.sources.cycle_columns import ListsCycles, counts_cycles, cycle_columns
from rainwire.sources.selection import Selection
from rainwire.sources.streams import NO_POINTS, Sink, SinkMaker, Streamed

Reduced = TypeVar("Reduced", ChannelCount, ChannelPoints)


def find_spans(recording: Recording, names: list[str]) -> dict[str, Limits | None]:
    """Return each channel's extremes from a pass over the file; None if it has no sample."""
    spans: dict[str, Limits | None] = dict.fromkeys(names)
    for together in recording.by_clock(names):
        for block in recording.blocks(together):
            for name, samples in zip(together, block, strict=True):
                spans[name] = widened(spans[name], samples)
    return spans


def open_conditioned(path: Path, selection: Selection) -> ConditionedRecording:
    raw = open_recording(path, selection.reading)
    roles = {} if selection.channels else cycle_columns(raw.names)
    # A test's log may have such columns too, but it has a clock of its own.
    if roles and (selection.reading.sample_rate or not raw.rate_of(roles["cycles"])):
        raise ListsCycles(
            f"{path} lists cycles, which only `rainwire damage` takes; "
            "if its columns are signals, pick them with --channel"
        )
    names = [] if selection.channels else [*raw.names, *raw.aside]
    untimed = [name for name in filter(counts_cycles, names) if not raw.rate_of(name)]
    remarks = [
        f"the columns are counted as signals, though {name!r} may list cycles; a spectrum needs "
        "the headings amplitude or range, cycles that are not cumulative, and no time"
        for name in [*untimed, *filter(None, [roles.get("cycles")])][:1]
    ]
    return ConditionedRecording(raw, selection.conditioning, remarks)


def recorded_counts(recording: Recording, selection: Selection) -> list[ChannelCount]:
    classes = selection.classes or DEFAULT_CLASSES
    check_cells([classes] * len(set(recording.select(selection.channels))))
    limits, notes = find_limits(recording, selection, needed=True)
    counters = {n: Counter(classes, as_limits(own), selection.gate) for n, own in limits.items()}
    return [with_notes(count, recording, notes) for count in count_recording(recording, counters)]


def stream_recording(
    recording: ConditionedRecording, selection: Selection, sink_for: SinkMaker[Sink]
) -> list[Streamed[Sink]]:
    """Send each selected channel's turning points to a sink of its own."""
    limits, notes = find_limits(recording, selection, needed=selection.gate is None)
    streamed: dict[str, Streamed[Sink]] = {}
    for together in recording.by_clock(list(limits)):
        sizes = {
            name: selection.gate_for(own) if (own := limits[name]) else as_gate(selection.gate)
            for name in together
        }
        streamed |= _gate_together(recording, sizes, sink_for)
    return [
        replace(streamed[name], channel=with_notes(streamed[name].channel, recording, notes))
        for name in limits
    ]


def find_limits(
    recording: Recording, selection: Selection, *, needed: bool
) -> tuple[dict[str, Limits | None], tuple[str, ...]]:
    """Return each selected channel's limits, and notes. If they are `needed`, none is None.

    Where that takes a pass, empty channels go unless they were named.
    """
    names = list(dict.fromkeys(recording.select(selection.channels)))
    if selection.limits or not needed:
        return dict.fromkeys(names, selection.limits), ()
    spans, notes = find_spans(recording, names), tuple[str, ...]()
    if not selection.channels and any(spans.values()):
        notes = tuple(no_samples(name) for name in names if not spans[name])
        names = [name for name in names if spans[name]]
    where = recording.path
    return {n: default_limits(spans[n], f"channel {n!r} of {where}") for n in names}, notes


def no_samples(name: str) -> str:
    return f"{name!r} has no samples, and is left out"


def with_notes(channel: Reduced, recording: Recording, notes: tuple[str, ...] = ()) -> Reduced:
    """Return a channel with what was assumed or left out in reading it."""
    own = (*recording.notes_of(channel.name), *notes, *channel.notes)
    return replace(channel, notes=own)


def count_recording(recording: Recording, counters: dict[str, Counter]) -> list[ChannelCount]:
    """Feed each named channel to its counter. This empties `counters`, to free their matrices."""
    check_cells([counter.classes for counter in counters.values()])
    for together in recording.by_clock(list(counters)):
        for block in recording.blocks(together):
            for name, samples in zip(together, block, strict=True):
                counters[name].feed(samples)
    return [
        ChannelCount(
            name, recording.unit(name), counters.pop(name).result(), recording.rate_of(name)
        )
        for name in list(counters)
    ]


def _gate_together(
    recording: ConditionedRecording, sizes: dict[str, float], sink_for: SinkMaker[Sink]
) -> dict[str, Streamed[Sink]]:
    gates = {name: Gate(size) for name, size in sizes.items()}
    sinks = {name: sink_for(name, recording.unit(name)) for name in sizes}
    points = dict.fromkeys(sizes, 0)

    def send(name: str, index: Ints, values: Floats) -> None:
        points[name] += len(index)
        sinks[name].add(index, values)

    for block in recording.blocks(list(sizes)):
        for name, samples in zip(sizes, block, strict=True):
            for index, values in gates[name].feed(samples):
                send(name, index, values)
    streamed = {}
    for name, gate in gates.items():
        send(name, *gate.tail())
        notes = (f"{gate.skipped:,} NaN or infinite samples skipped",) if gate.skipped else ()
        unit, rate = recording.unit(name), recording.rate_of(name)
        channel = ChannelPoints(
            name, unit, *NO_POINTS, gate.samples, sizes[name], rate, notes, gate.skipped
        )
        streamed[name] = Streamed(channel, sinks[name], points[name], recording.suspects_of(name))
    return streamed
