"""A recording made ready for a board to sample, which `replay` and `simulate` share."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rainwire.board.scaling import group_all, reading_notes, scale_channels
from rainwire.files import open_recording
from rainwire.files.recording import Recording
from rainwire.link.description import ChannelSettings, Group
from rainwire.sources.selection import Selection

# Hears each channel's name and notes, before the board starts.
Noting = Callable[[list[tuple[str, list[str]]]], None]


@dataclass(frozen=True)
class Grouping:
    """With a `group_gate`, the board also filters all the channels together."""

    group_gate: float | None = None
    weights: tuple[float, ...] = ()


class Sampled(NamedTuple):
    recording: Recording
    channels: tuple[ChannelSettings, ...]
    groups: tuple[Group, ...]


def prepare(file: Path, selection: Selection, grouping: Grouping, noting: Noting) -> Sampled:
    recording = open_recording(file, selection.reading)
    channels = scale_channels(
        recording, selection.channels, selection.classes, selection.limits, selection.gate
    )
    noting([(channel.name, reading_notes(recording, channel)) for channel in channels])
    return Sampled(recording, channels, group_all(channels, grouping.group_gate, grouping.weights))
