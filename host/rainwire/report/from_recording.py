"""A recording as a source of the report."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rainwire.counting.channels import ChannelCount
from rainwire.counting.classes import Limits, as_limits, check_cells
from rainwire.counting.counter import Counter
from rainwire.report.shared_classes import Classing
from rainwire.report.subject import Subject, SubjectChannel
from rainwire.report.trace import Mark, Thinner
from rainwire.sources.recorded import find_limits, open_conditioned, with_notes
from rainwire.sources.selection import Kind, Selection


class Surveyed:
    """A recording after its first pass, which finds the `limits` that each channel needs."""

    def __init__(self, path: Path, selection: Selection) -> None:
        self.path, self.recording = path, open_conditioned(path, selection)
        found, self._notes = find_limits(self.recording, selection, needed=True)
        self.limits: dict[str, Limits] = {name: as_limits(own) for name, own in found.items()}

    def read(self, classings: dict[str, Classing]) -> Subject:
        """Count the channels and thin their samples as they stream by."""
        check_cells([classing.classes for classing in classings.values()])
        channels: dict[str, SubjectChannel] = {}
        for names in self.recording.by_clock(list(self.limits)):
            channels |= self._together({name: classings[name] for name in names})
        return Subject(self.path, Kind.RECORDING, [channels[name] for name in self.limits])

    def _together(self, classings: dict[str, Classing]) -> dict[str, SubjectChannel]:
        recording, names = self.recording, list(classings)
        counters = {n: Counter(own.classes, own.limits, own.gate) for n, own in classings.items()}
        rows, start = recording.rows_of(names[0]), 0
        thinners = {name: Thinner(rows) for name in names}
        for block in recording.blocks(names):
            for name, samples in zip(names, block, strict=True):
                counters[name].feed(samples)
                finite = np.isfinite(samples)
                edges = np.flatnonzero(np.diff(finite, prepend=True, append=True))
                thinners[name].mark(Mark.GAP, start + edges)
                thinners[name].add(start + np.flatnonzero(finite), samples[finite])
            start += len(block[0])
        channels = {}
        for name in names:
            counter, facts = counters.pop(name), (name, recording.unit(name))
            count = ChannelCount(*facts, counter.result(), recording.rate_of(name))
            trace = replace(
                thinners[name].result(), points=counter.points, start=recording.start_of(name)
            )
            channels[name] = SubjectChannel(
                with_notes(count, recording, self._notes), trace, classed=classings[name].classed
            )
        return channels
