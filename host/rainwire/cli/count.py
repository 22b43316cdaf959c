"""`rainwire count`."""

from pathlib import Path

import click

from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import note, print_json, print_table
from rainwire.files.saved import counts_document
from rainwire.sources import Selection, load_counts


@click.command("count")
@click.argument("sources", nargs=-1, required=True, type=FILE, metavar="SOURCE...")
@selection_options()
@json_option
def command(sources: tuple[Path, ...], selection: Selection, as_json: bool) -> None:
    """Count rainflow cycles in recordings, archives or saved counts."""
    counts = [count for source in sources for count in load_counts(source, selection)]
    if as_json:
        print_json(counts_document(counts))
        return
    print_table(
        ["channel", "unit", "cycles", "residue"],
        [
            [c.name, c.unit, f"{c.rainflow.matrix.sum():,}", str(len(c.rainflow.residue))]
            for c in counts
        ],
    )
    for count in counts:
        for caveat in count.caveats:
            note(f"{count.name}: {caveat}")
