"""`rainwire reconstruct`."""

from pathlib import Path

import click

from rainwire.cli.drive_options import drive_options, frequency_option
from rainwire.cli.history_options import history_options
from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, grouped, json_option, selection_options
from rainwire.cli.output import print_json, print_table
from rainwire.sources.selection import Selection
from rainwire.workflows.drive import DriveOptions
from rainwire.workflows.history_choice import HistoryChoice
from rainwire.workflows.reconstruct import (
    HistoryForm,
    reconstruct_source,
)

_form_options = grouped(
    "form",
    HistoryForm,
    click.option(
        "--rate",
        type=float,
        metavar="HZ",
        help="Write half-cosine ramps at this many samples a second. Default: turning points.",
    ),
    frequency_option,
    click.option(
        "--offline", is_flag=True, help="Use the off-line algorithm, which works in memory."
    ),
)


@click.command("reconstruct")
@click.argument("source", type=FILE)
@click.option(
    "-o",
    "--output",
    required=True,
    type=FILE,
    metavar="OUT",
    help="The file to write; its extension names the format.",
)
@history_options
@_form_options
@drive_options
@selection_options()
@json_option
def command(
    source: Path,
    output: Path,
    choice: HistoryChoice,
    form: HistoryForm,
    drive: DriveOptions,
    selection: Selection,
    as_json: bool,
) -> None:
    """Write a random load history with exactly the rainflow count of SOURCE.

    SOURCE is a recording, an archive, a saved count, or a from-to matrix as CSV.
    """
    written = reconstruct_source(source, output, choice, form, selection, drive)
    count, rainflow, ramps = written.count, written.count.rainflow, form.ramps
    if as_json:
        print_json(
            {
                "output": str(output),
                "name": count.name,
                "unit": count.unit,
                "seed": written.seed,
                "online": not form.offline,
                "symmetric": rainflow.symmetric,
                "classes": rainflow.classes,
                "limits": list(rainflow.limits),
                "residue": rainflow.residue.tolist(),
                "cycles": int(rainflow.matrix.sum()),
                "points": written.points,
                "samples": written.rows,
                "rate": form.rate,
                "frequency": ramps.frequency if ramps else None,
                "seconds": written.seconds,
                "log10_histories": written.log10_histories,
                "notes": written.notes,
            }
        )
    else:
        facts = {
            "seed": str(written.seed),
            "cycles": f"{rainflow.matrix.sum():,}",
            "turning points": f"{written.points:,}",
            "possible histories": _order_of_magnitude(written.log10_histories),
        }
        if ramps:
            facts["samples"] = f"{written.rows:,} at {ramps.rate:g} Hz"
            facts["duration"] = f"{written.seconds:,.2f} s at {ramps.frequency:g} cycles a second"
        print_table([count.name, str(output)], facts.items())
    print_notes([(count.name, written.notes)])


def _order_of_magnitude(log10: float) -> str:
    return f"{round(10**log10):,}" if log10 < 4 else f"about 10^{round(log10):,}"
