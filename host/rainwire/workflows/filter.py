"""Racetrack-filtering the channels of a SOURCE together, into a file."""

import math
from dataclasses import dataclass
from pathlib import Path

from rainwire.files.recording import Recording
from rainwire.files.tables import write_table
from rainwire.material import Material
from rainwire.multiaxial.two_step import DEFAULT_WINDOW
from rainwire.sources.channel_space import ChannelSpace, tensor_channels, weighted_channels
from rainwire.sources.filtering import FilteredRecording
from rainwire.sources.gauges import Gauges
from rainwire.sources.loading import open_history
from rainwire.sources.selection import Selection
from rainwire.workflows.outputs import check_outputs


@dataclass(frozen=True)
class TrackOptions:
    """How to run the filter. Each field is the command-line flag of its name."""

    gate: float
    periodic: bool = False
    window: int | None = None
    whole: bool = False
    sample_numbers: bool = False

    def __post_init__(self) -> None:
        if self.whole and self.window is not None:
            raise ValueError("give --whole or --window, not both")

    @property
    def samples_at_a_time(self) -> int | None:
        return DEFAULT_WINDOW if self.window is None and not self.whole else self.window

    @property
    def deviation_bound(self) -> float:
        return math.sqrt(2) * self.gate


@dataclass(frozen=True)
class SpaceOptions:
    """Where distance is measured. With no `kind`, that follows from what else is given."""

    weights: tuple[float, ...] = ()
    kind: str | None = None
    hydrostatic: float = 0.0
    poisson: float | None = None
    material_file: Path | None = None

    def kind_for(self, gauges: Gauges) -> str:
        tensor = (
            gauges != Gauges() or self.hydrostatic or self.poisson is not None or self.material_file
        )
        kind = self.kind or ("deviatoric" if tensor else "weighted")
        if tensor if kind == "weighted" else self.weights:
            raise ValueError("give weighted channels, or components of stress or strain, not both")
        return kind

    def space_of(
        self, recording: Recording, channels: tuple[str, ...], gauges: Gauges
    ) -> ChannelSpace:
        if (kind := self.kind_for(gauges)) == "weighted":
            return weighted_channels(recording, channels, self.weights)
        material = Material.load(self.material_file) if self.material_file else None
        gauges = gauges.found_in(recording, channels)
        return tensor_channels(recording, gauges, kind, self.hydrostatic, self.poisson, material)


def filter_source(
    source: Path,
    output: Path,
    track: TrackOptions,
    space: SpaceOptions,
    gauges: Gauges,
    selection: Selection,
    plot: Path | None = None,
) -> FilteredRecording:
    """Write the kept rows. What is returned has been read through, and tells what it did."""
    space.kind_for(gauges)
    inputs = [source, space.material_file] if space.material_file else [source]
    check_outputs(inputs, output, plot=plot)
    recording = open_history(source, selection)
    filtered = FilteredRecording(
        recording,
        space.space_of(recording, selection.channels, gauges),
        track.gate,
        track.periodic,
        track.samples_at_a_time,
        track.sample_numbers,
    )
    write_table(output, filtered.columns, filtered.blocks(), inputs=inputs)
    if plot:
        from rainwire.report.multiaxial_figures import path_figure
        from rainwire.report.plotting import save_figure

        save_figure(path_figure(filtered.reduction, filtered.space), plot, [*inputs, output])
    return filtered
