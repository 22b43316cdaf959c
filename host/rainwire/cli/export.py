"""`rainwire export`."""

from pathlib import Path

import click

from rainwire.cli.damage_options import curve_options, share_options
from rainwire.cli.drive_options import drive_options
from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import note, print_json
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.reconstruction.blocks import DEFAULT_LEVELS
from rainwire.sources.selection import Selection
from rainwire.workflows.blocks import BlockRules
from rainwire.workflows.drive import DriveOptions
from rainwire.workflows.export import CONTENTS, export


@click.command("export")
@click.argument("source", type=FILE)
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    metavar="OUT",
    help="The file to write: .csv, .tsv, .json, .npz, .parquet, or for RPC III .rsp or .drv.",
)
@click.option(
    "--what",
    type=click.Choice(CONTENTS),
    help="Turning points, unclassed cycles, the matrix with its residue, every sample, the "
    "kept samples of an archive's multiaxial group, or a block programme. "
    "Default: points; the matrix of a saved count; the history for RPC III.",
)
@click.option(
    "--rate",
    type=float,
    metavar="HZ",
    help="Resample a history at this rate, with straight lines between its rows.",
)
@drive_options
@click.option(
    "--levels",
    type=int,
    default=DEFAULT_LEVELS,
    metavar="N",
    help=f"The levels of a block programme. Default: {DEFAULT_LEVELS}.",
)
@curve_options
@share_options
@selection_options()
@json_option
def command(
    source: Path,
    output: Path,
    what: str | None,
    rate: float | None,
    drive: DriveOptions,
    levels: int,
    curve: Curve,
    rules: DamageRules,
    selection: Selection,
    as_json: bool,
) -> None:
    """Write the points, cycles, matrix or history of a recording, an archive or a saved count.

    A block programme does the damage of its source, on the S-N curve that the options give.
    """
    done = export(source, output, what, selection, rate, drive, BlockRules(levels, curve, rules))
    if as_json:
        channels = [{"name": name, "notes": own} for name, own in done.channels]
        print_json(
            {"output": str(output), "what": done.what, "channels": channels, "notes": done.notes}
        )
        return
    subject = done.channels[0][0] if len(done.channels) == 1 else f"{len(done.channels)} channels"
    click.echo(f"Wrote the {done.what} of {subject} to {output}")
    print_notes(done.channels)
    for text in done.notes:
        note(text)
