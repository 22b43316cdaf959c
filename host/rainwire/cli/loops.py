"""`rainwire loops`."""

from pathlib import Path
from typing import Any

import click
import numpy as np

from rainwire.cli.gauge_options import material_option, strain_unit_option, stress_unit_option
from rainwire.cli.life_output import (
    print_caveats,
    residue_option,
    sum_cells,
    sum_headings,
)
from rainwire.cli.options import FILE, grouped, json_option, plot_option, selection_options
from rainwire.cli.output import note, print_json, print_table
from rainwire.life.channel_loops import ChannelLoops
from rainwire.life.documents import sum_document
from rainwire.life.loops import MODELS
from rainwire.life.wording import RESIDUE_WORDS
from rainwire.sources.selection import Selection
from rainwire.workflows.loop_tracing import LoopOptions
from rainwire.workflows.loops import (
    LoopOutputs,
    classed_memory,
    loop_table,
    trace_loops,
)

_LISTED = 10
_MODEL_WORDS = {"swt": "Smith-Watson-Topper", "morrow": "Morrow"}


_loop_options = grouped(
    "options",
    LoopOptions,
    click.option(
        "--kt",
        type=float,
        metavar="K",
        help="The channel is nominal, elastic stress or strain; trace a notch of this factor.",
    ),
    strain_unit_option,
    stress_unit_option,
    click.option(
        "--model",
        type=click.Choice(MODELS),
        default="swt",
        help="Allow for mean stress by Smith-Watson-Topper (default) or by Morrow.",
    ),
    residue_option,
)
_output_options = grouped(
    "outputs",
    LoopOutputs,
    click.option("-o", "--output", type=FILE, metavar="OUT", help="Write a table of every loop."),
    click.option(
        "--path", type=FILE, metavar="OUT", help="Write the stress at each turning point."
    ),
    plot_option("the loops"),
)


@click.command("loops")
@click.argument("source", type=FILE)
@material_option
@_loop_options
@_output_options
@selection_options()
@json_option
def command(
    source: Path,
    material_file: Path,
    options: LoopOptions,
    outputs: LoopOutputs,
    selection: Selection,
    as_json: bool,
) -> None:
    """Trace the stress-strain loops of a measured strain, and sum their strain-life damage.

    Strain counts from the unstrained state, so the gauge must read 0 there: see --zero. With --kt,
    Neuber's rule gives the notch's strain.
    """
    material, channels, others = trace_loops(source, material_file, options, selection, outputs)
    if others:
        note(f"not in a unit of strain, so left out: {', '.join(others)}")
    if as_json:
        documents = [_channel_document(channel, selection) for channel in channels]
        print_json(
            {
                "material": material.name,
                "model": options.model,
                "kt": options.kt,
                "conditioning": selection.conditioning.document(),
                "channels": documents,
            }
        )
        return
    click.echo(f"Material: {material.name}")
    click.echo(f"Strain-life damage: {_MODEL_WORDS[options.model]}")
    if options.kt:
        click.echo(f"Notch: factor {options.kt:g}, by Neuber's rule with memory")
    click.echo(f"Residue: {RESIDUE_WORDS[options.residue]}\n")
    _print_sums(channels)
    print_caveats([(channel.points.name, channel.caveats) for channel in channels])
    for channel in channels:
        _print_worst(channel)


def _print_sums(channels: list[ChannelLoops]) -> None:
    print_table(
        ["channel", "unit", *sum_headings(pseudo=False), "energy [MJ/m^3]", "gate"],
        [
            [
                channel.points.name,
                channel.unit.name,
                *sum_cells(channel.loops.miner, channel.points.valid_seconds),
                f"{channel.loops.energy.sum():.4g}",
                f"{channel.points.gate:.4g}",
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
    table = {c: values for c, values in loop_table(channel).items() if values.dtype.kind == "f"}
    print_table(
        [c.name.replace("_", " ") + f" [{c.unit}]" * bool(c.unit) for c in table],
        [[f"{values[row]:.4g}" for values in table.values()] for row in rows],
    )


def _channel_document(channel: ChannelLoops, selection: Selection) -> dict[str, Any]:
    memory = classed_memory(channel, selection)
    return {
        "name": channel.points.name,
        "unit": channel.unit.name,
        "strain_unit": channel.strain_unit.name,
        "gate": channel.points.gate,
        **sum_document(channel.loops.miner, channel.points.valid_seconds),
        "energy": float(channel.loops.energy.sum()),
        "notes": channel.caveats,
        "loops": {column.name: values.tolist() for column, values in loop_table(channel).items()},
        "memory": {
            "limits": list(memory.limits),
            "matrix": memory.matrix.tolist(),
            "residue": memory.residue.tolist(),
        },
    }
