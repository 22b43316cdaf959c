"""`rainwire loops`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from rainwire.arrays import Reals
from rainwire.cli.gauge_options import material_option, strain_unit_option
from rainwire.cli.life_output import (
    RESIDUE_WORDS,
    residue_option,
    sum_cells,
    sum_document,
    sum_headings,
)
from rainwire.cli.options import FILE, json_option, plot_option, selection_options
from rainwire.cli.output import note, print_json, print_table
from rainwire.cli.targets import check_outputs
from rainwire.counting.classes import DEFAULT_CLASSES
from rainwire.files.tables import Column, write_table
from rainwire.life.channel_loops import ChannelLoops, channel_loops, strain_channels
from rainwire.life.loops import MODELS, Model
from rainwire.life.masing import masing_stress
from rainwire.life.memory import memory_loops
from rainwire.life.spectrum import ResidueRule
from rainwire.material import Material
from rainwire.sources import Selection, load_points

_LISTED = 10
_MODEL_WORDS = {"swt": "Smith-Watson-Topper", "morrow": "Morrow"}


@click.command("loops")
@click.argument("source", type=FILE)
@material_option
@strain_unit_option
@click.option(
    "--model",
    type=click.Choice(MODELS),
    default="swt",
    help="Allow for mean stress by Smith-Watson-Topper (default) or by Morrow.",
)
@residue_option
@click.option("-o", "--output", type=FILE, metavar="OUT", help="Write a table of every loop.")
@click.option("--path", type=FILE, metavar="OUT", help="Write the stress at each turning point.")
@plot_option("the loops")
@selection_options()
@json_option
def command(
    source: Path,
    material_file: Path,
    strain_unit: str | None,
    model: Model,
    residue: ResidueRule,
    output: Path | None,
    path: Path | None,
    plot: Path | None,
    selection: Selection,
    as_json: bool,
) -> None:
    """Trace the stress-strain loops of a measured strain, and sum their strain-life damage.

    Strain counts from the unstrained state, so the gauge must read 0 there.
    """
    material, inputs = Material.load(material_file), (source, material_file)
    check_outputs(inputs, output, path, plot=plot)
    found, others = load_points(source, selection), list[str]()
    if not selection.channels:
        found, others = strain_channels(found)
    if (output or path) and len(found) != 1:
        names = ", ".join(repr(points.name) for points in found)
        raise ValueError(f"a table holds one channel; pick one of {names} with --channel")
    channels = [channel_loops(points, material, strain_unit, model, residue) for points in found]
    if plot:
        from rainwire.life.loop_plot import loops_figure
        from rainwire.plotting import save_figure

        save_figure(loops_figure(channels, material), plot, inputs=inputs)
    if output:
        _write(output, _loop_table(channels[0]), inputs)
    if path:
        _write(path, _path_table(channels[0], material), inputs)
    if others:
        note(f"not in a unit of strain, so left out: {', '.join(others)}")
    if as_json:
        documents = [_channel_document(channel, selection) for channel in channels]
        print_json({"material": material.name, "model": model, "channels": documents})
        return
    click.echo(f"Material: {material.name}")
    click.echo(f"Strain-life damage: {_MODEL_WORDS[model]}")
    click.echo(f"Residue: {RESIDUE_WORDS[residue]}\n")
    _print_sums(channels)
    for channel in channels:
        _print_worst(channel)


def _write(path: Path, table: dict[Column, Reals], inputs: tuple[Path, ...]) -> None:
    write_table(path, list(table), [list(table.values())], inputs=inputs)


def _loop_table(channel: ChannelLoops) -> dict[Column, Reals]:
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


def _print_sums(channels: list[ChannelLoops]) -> None:
    notes = "notes" if any(channel.caveats for channel in channels) else ""
    print_table(
        ["channel", "unit", *sum_headings(pseudo=False), "energy [MJ/m^3]", notes],
        [
            [
                channel.points.name,
                channel.unit.name,
                *sum_cells(channel.loops.miner, channel.points.seconds),
                f"{channel.loops.energy.sum():.4g}",
                "; ".join(channel.caveats),
            ]
            for channel in channels
        ],
    )


def _print_worst(channel: ChannelLoops) -> None:
    rows = np.argsort(-channel.loops.damage, kind="stable")[:_LISTED]
    if not len(rows):
        return
    hint = f" ({_LISTED} of {len(channel.loops):,}; -o writes all)" * (len(channel.loops) > _LISTED)
    click.echo(f"\n{channel.points.name}, most damaging first{hint}:")
    table = {c: values for c, values in _loop_table(channel).items() if values.dtype.kind == "f"}
    print_table(
        [c.name.replace("_", " ") + f" [{c.unit}]" * bool(c.unit) for c in table],
        [[f"{values[row]:.4g}" for values in table.values()] for row in rows],
    )


def _channel_document(channel: ChannelLoops, selection: Selection) -> dict[str, Any]:
    memory = memory_loops(channel.points.values)
    limits = selection.limits or memory.limits
    return {
        "name": channel.points.name,
        "unit": channel.unit.name,
        "gate": channel.points.gate,
        **sum_document(channel.loops.miner, channel.points.seconds),
        "energy": float(channel.loops.energy.sum()),
        "notes": channel.caveats,
        "loops": {column.name: values.tolist() for column, values in _loop_table(channel).items()},
        "memory": {
            "limits": list(limits),
            "matrix": memory.matrix(selection.classes or DEFAULT_CLASSES, limits).tolist(),
            "residue": memory.residue.tolist(),
        },
    }
