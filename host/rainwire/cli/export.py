"""`rainwire export`."""

from pathlib import Path

import click

from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import print_json
from rainwire.sources.selection import Selection
from rainwire.workflows.export import CONTENTS, export


@click.command("export")
@click.argument("source", type=FILE)
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    metavar="OUT",
    help="The file to write: .csv, .tsv, .json, .npz, .parquet, or .rsp for RPC III.",
)
@click.option(
    "--what",
    type=click.Choice(CONTENTS),
    help="Turning points, unclassed cycles, the matrix with its residue, every sample, or the "
    "kept samples of an archive's multiaxial group. "
    "Default: points; the matrix of a saved count; the history for RPC III.",
)
@selection_options()
@json_option
def command(
    source: Path, output: Path, what: str | None, selection: Selection, as_json: bool
) -> None:
    """Write the points, cycles, matrix or history of a recording, an archive or a saved count."""
    what, notes = export(source, output, what, selection)
    if as_json:
        channels = [{"name": name, "notes": own} for name, own in notes]
        print_json({"output": str(output), "what": what, "channels": channels})
        return
    subject = notes[0][0] if len(notes) == 1 else f"{len(notes)} channels"
    click.echo(f"Wrote the {what} of {subject} to {output}")
    print_notes(notes)
