"""`rainwire combine`."""

from pathlib import Path

import click

from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, count_output_option, json_option, selection_options
from rainwire.cli.output import note, print_json, print_table
from rainwire.files.saved import counts_document
from rainwire.sources.selection import Selection
from rainwire.workflows.combine import combine_sources


@click.command("combine")
@click.argument("sources", nargs=-1, required=True, type=FILE, metavar="SOURCE...")
@click.option(
    "--repeat",
    "repeats",
    type=int,
    multiple=True,
    metavar="N",
    help="How often a run is made; give one for each, in their order. Default: once.",
)
@click.option(
    "--run",
    "runs",
    type=int,
    multiple=True,
    metavar="N",
    help="An archive's run; one for each archive, or several of a lone one. Default: its latest.",
)
@count_output_option
@selection_options("run", own_run=True)
@json_option
def command(
    sources: tuple[Path, ...],
    repeats: tuple[int, ...],
    runs: tuple[int, ...],
    output: Path | None,
    selection: Selection,
    as_json: bool,
) -> None:
    """Join runs in order into one count, closing the cycles across their residues.

    \b
    300 laps of one track, then 50 of another:
      rainwire combine track.json --repeat 300 cobbles.json --repeat 50 -o duty.json
    """
    counts = combine_sources(sources, selection, runs, repeats, output)
    if as_json:
        print_json(counts_document(counts))
        return
    print_table(
        ["channel", "unit", "cycles", "residue points", "hours"],
        [
            [
                count.name,
                count.unit,
                f"{count.rainflow.matrix.sum():,}",
                str(len(count.rainflow.residue)),
                "no rate" if count.seconds is None else f"{count.seconds / 3600:.4g}",
            ]
            for count in counts
        ],
    )
    print_notes([(count.name, count.caveats) for count in counts])
    if not output:
        note("nothing was saved; add -o FILE.json")
