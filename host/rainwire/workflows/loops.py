"""The stress-strain loops of a SOURCE's strain channels."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.counting.classes import DEFAULT_CLASSES, Limits
from rainwire.files.tables import Column, write_table
from rainwire.life.channel_loops import ChannelLoops
from rainwire.life.masing import masing_stress
from rainwire.life.memory import memory_loops
from rainwire.material import Material
from rainwire.sources.selection import Selection
from rainwire.workflows.loop_tracing import LoopOptions, Tracer
from rainwire.workflows.outputs import check_outputs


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
    channels, others = Tracer(source, material, options).channels(selection)
    if (output or path) and len(channels) != 1:
        names = ", ".join(repr(channel.points.name) for channel in channels)
        raise ValueError(f"a table holds one channel; pick one of {names} with --channel")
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
    loops, unit = channel.loops, channel.strain_unit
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
    points, unit = channel.points, channel.strain_unit
    strain = channel.strain[: len(points.values)]
    measured = unit is channel.unit and np.array_equal(strain, points.values / unit.per_base)
    return {
        Column("sample"): points.index,
        Column("strain", unit.name): points.values if measured else strain * unit.per_base,
        Column("stress", "MPa"): masing_stress(strain, material),
    }
