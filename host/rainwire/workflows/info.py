"""What a recording holds, and all that was assumed in reading it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files import open_recording
from rainwire.files.recording import Recording
from rainwire.sources.selection import Kind, Selection, kind_of

_OTHER_COMMANDS = {Kind.ARCHIVE: "runs", Kind.SAVED_COUNT: "count"}


@dataclass
class ChannelFacts:
    """`missing` of the `samples` are NaN or infinite. The extremes are those of the rest."""

    name: str
    unit: str
    is_load: bool
    rate: float | None = None
    samples: int = 0
    missing: int = 0
    lowest: float | None = None
    highest: float | None = None

    @property
    def seconds(self) -> float | None:
        return self.samples / self.rate if self.rate else None

    def add(self, block: Reals) -> None:
        finite = block[np.isfinite(block)]
        self.samples += len(block)
        self.missing += len(block) - len(finite)
        if len(finite):
            low, high = float(finite.min()), float(finite.max())
            self.lowest = low if self.lowest is None else min(low, self.lowest)
            self.highest = high if self.highest is None else max(high, self.highest)


@dataclass(frozen=True)
class FileFacts:
    """`aside` are the clocks and counters, which commands leave out unless they are named."""

    format: str
    channels: list[ChannelFacts]
    aside: list[ChannelFacts]
    assumptions: list[str]
    notes: list[str]


def describe_file(path: Path, selection: Selection) -> FileFacts:
    """Read a recording once, in fixed memory."""
    if (kind := kind_of(path, selection)) is not Kind.RECORDING:
        raise ValueError(
            f"{path} is {kind.value}, and no recording; `rainwire {_OTHER_COMMANDS[kind]}` shows it"
        )
    recording = open_recording(path, selection.reading)
    names = recording.select(selection.channels) + ([] if selection.channels else recording.aside)
    facts = _measured(recording, list(dict.fromkeys(names)))
    return FileFacts(
        recording.format,
        [channel for channel in facts if channel.is_load],
        [channel for channel in facts if not channel.is_load],
        recording.assumptions,
        recording.notes,
    )


def _measured(recording: Recording, names: list[str]) -> list[ChannelFacts]:
    loads = set(recording.names)
    facts = {name: ChannelFacts(name, recording.unit(name), name in loads) for name in names}
    for together in recording.by_clock(names):
        for block in recording.blocks(together):
            for name, samples in zip(together, block, strict=True):
                facts[name].add(samples)
        for name in together:
            facts[name].rate = recording.rate_of(name)
    return list(facts.values())
