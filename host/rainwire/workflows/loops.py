"""The stress-strain loops of a SOURCE's strain channels."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.basics.units import is_strain, strain_unit
from rainwire.counting.channels import ChannelPoints
from rainwire.counting.classes import DEFAULT_CLASSES, Limits
from rainwire.files.tables import Column, write_table
from rainwire.life.channel_loops import ChannelLoops
from rainwire.life.loops import Model, stress_strain_loops
from rainwire.life.masing import masing_stress
from rainwire.life.memory import memory_loops
from rainwire.life.spectrum import ResidueRule
from rainwire.material import Material
from rainwire.sources.loading import load_points
from rainwire.sources.selection import Selection
from rainwire.workflows.outputs import check_outputs


@dataclass(frozen=True)
class LoopOptions:
    strain_unit: str | None = None
    model: Model = "swt"
    residue: ResidueRule = "half"


@dataclass(frozen=True)
class LoopOutputs:
    """The files to write: a table of loops, the stress at each turning point, and a picture."""

    output: Path | None = None
    path: Path | None = None
    plot: Path | None = None


class TracedLoops(NamedTuple):
    """`others` name the channels that were left out, since their unit is no strain."""

    material: Material
    channels: list[ChannelLoops]
    others: list[str]


class ClassedMemory(NamedTuple):
    limits: Limits
    matrix: Ints
    residue: Floats


def trace_loops(
    source: Path,
    material_file: Path,
    options: LoopOptions,
    selection: Selection,
    outputs: LoopOutputs,
) -> TracedLoops:
    output, path, plot = outputs.output, outputs.path, outputs.plot
    material, inputs = Material.load(material_file), (source, material_file)
    check_outputs(inputs, output, path, plot=plot)
    found, others = load_points(source, selection), list[str]()
    if not selection.channels:
        found, others = _strain_channels(found)
    if (output or path) and len(found) != 1:
        names = ", ".join(repr(points.name) for points in found)
        raise ValueError(f"a table holds one channel; pick one of {names} with --channel")
    channels = [_channel_loops(points, material, options) for points in found]
    if plot:
        from rainwire.report.loop_figure import loops_figure
        from rainwire.report.plotting import save_figure

        save_figure(loops_figure(channels, material), plot, inputs=inputs)
    if output:
        _write(output, loop_table(channels[0]), inputs)
    if path:
        _write(path, _path_table(channels[0], material), inputs)
    return TracedLoops(material, channels, others)


def classed_memory(channel: ChannelLoops, selection: Selection) -> ClassedMemory:
    """Return a channel's memory count in the selected classes."""
    memory = memory_loops(channel.points.values)
    limits = selection.limits or memory.limits
    matrix = memory.matrix(selection.classes or DEFAULT_CLASSES, limits)
    return ClassedMemory(limits, matrix, memory.residue)


def _write(path: Path, table: dict[Column, Reals], inputs: tuple[Path, ...]) -> None:
    write_table(path, list(table), [list(table.values())], inputs=inputs)


def loop_table(channel: ChannelLoops) -> dict[Column, Reals]:
    loops, unit = channel.loops, channel.unit
    return {
        Column("opening_sample"): loops.opening_index,
        Column("turning_sample"): loops.turning_index,
        Column("cycles"): loops.count,
        Column("strain_range", unit.name): loops.strain_range * unit.per_base,
        Column("mean_strain", unit.name): loops.mean_strain * unit.per_base,
        Column("stress_range", "MPa"): loops.stress_range,
        Column("mean_stress", "MPa"): loops.mean_stress,
        Column("energy", "MJ/m^3"): loops.energy,
        Column("damage"): loops.damage,
    }


def _path_table(channel: ChannelLoops, material: Material) -> dict[Column, Reals]:
    return {
        Column("sample"): channel.points.index,
        Column("strain", channel.unit.name): channel.points.values,
        Column("stress", "MPa"): masing_stress(channel.strain, material),
    }


def _channel_loops(points: ChannelPoints, material: Material, options: LoopOptions) -> ChannelLoops:
    try:
        if not len(points.values):
            raise ValueError("it has no finite sample")
        unit = strain_unit(options.strain_unit, points.unit, float(np.abs(points.values).max()))
        strain = points.values / unit.per_base
        loops = stress_strain_loops(strain, material, model=options.model, residue=options.residue)
    except ValueError as error:
        raise ValueError(f"channel {points.name!r}: {error}") from error
    loops = replace(
        loops,
        opening_index=points.index[loops.opening_index],
        turning_index=points.index[loops.turning_index],
    )
    return ChannelLoops(points, unit, strain, loops)


def _strain_channels(found: list[ChannelPoints]) -> tuple[list[ChannelPoints], list[str]]:
    """Return the channels whose unit is a strain, and the others' names. With none, take all."""
    strains = [points for points in found if is_strain(points.unit)] or found
    return strains, [points.name for points in found if points not in strains]
