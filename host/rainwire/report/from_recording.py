"""A recording as a source of the report."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rainwire.counting.channels import ChannelCount
from rainwire.counting.gate import Gate
from rainwire.files.recording import Recording
from rainwire.report.subject import Subject, SubjectChannel
from rainwire.report.trace import Mark, Thinner, Trace
from rainwire.sources.loading import load_counts, open_history
from rainwire.sources.selection import Kind, Selection


def read_recording(path: Path, selection: Selection) -> Subject:
    """Count a recording, then stream its turning points by: they are never all in memory."""
    counts = {count.name: count for count in load_counts(path, selection)}
    recording = open_history(path, selection)
    traces: dict[str, Trace] = {}
    for names in recording.by_clock(list(counts)):
        traces.update(zip(names, _traces(recording, [counts[n] for n in names]), strict=True))
    channels = [SubjectChannel(count, traces[name]) for name, count in counts.items()]
    return Subject(path, Kind.RECORDING, channels)


def _traces(recording: Recording, counts: Sequence[ChannelCount]) -> list[Trace]:
    gates = [Gate(count.rainflow.gate or 0.0) for count in counts]
    thinners = [Thinner(count.rainflow.samples or 0) for count in counts]
    for block in recording.blocks([count.name for count in counts]):
        for gate, thinner, samples in zip(gates, thinners, block, strict=True):
            edges = np.flatnonzero(np.diff(np.isfinite(samples), prepend=True, append=True))
            thinner.mark(Mark.GAP, gate.samples + edges)
            for index, values in gate.feed(samples):
                thinner.add(index, values)
    for gate, thinner in zip(gates, thinners, strict=True):
        thinner.add(*gate.tail())
    return [thinner.result() for thinner in thinners]
