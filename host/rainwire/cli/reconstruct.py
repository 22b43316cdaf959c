"""`rainwire reconstruct`."""

import math
from pathlib import Path

import click

from rainwire.cli.history_options import matrix_option, seed_option, symmetric_option
from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import print_json, print_table, progress
from rainwire.reconstruction.history import as_seed, history_length
from rainwire.reconstruction.number import log10_reconstructions
from rainwire.reconstruction.ramps import Ramps
from rainwire.reconstruction.source import load_count
from rainwire.reconstruction.writing import check_output, write_history
from rainwire.sources import Selection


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
@seed_option
@click.option(
    "--rate",
    type=float,
    metavar="HZ",
    help="Write half-cosine ramps at this many samples a second. Default: turning points.",
)
@click.option(
    "--frequency",
    type=float,
    metavar="HZ",
    help="Cycles, of two ramps each, a second. Default: a twentieth of --rate.",
)
@symmetric_option
@click.option("--offline", is_flag=True, help="Use the off-line algorithm, which works in memory.")
@matrix_option
@selection_options()
@json_option
def command(
    source: Path,
    output: Path,
    seed: int | None,
    rate: float | None,
    frequency: float | None,
    symmetric: bool,
    offline: bool,
    matrix: bool | None,
    selection: Selection,
    as_json: bool,
) -> None:
    """Write a random load history with exactly the rainflow count of SOURCE.

    SOURCE is a recording, an archive, a saved count, or a from-to matrix as CSV.
    """
    if rate is None and frequency is not None:
        raise ValueError("--frequency sets the pace of ramps, so it needs --rate")
    ramps = None if rate is None else Ramps.nearest(rate, frequency)
    seed = as_seed(seed)
    check_output(output, ramps, [source])
    count = load_count(source, selection, symmetric, matrix)
    rainflow = count.rainflow
    with progress(f"Writing {output}") as advance:
        rows = write_history(
            output, count, seed, online=not offline, ramps=ramps, inputs=[source], progress=advance
        )

    points, magnitude = history_length(rainflow), log10_reconstructions(rainflow)
    seconds = max(rows - 1, 0) / ramps.rate if ramps else None
    notes = count.caveats
    if not points:
        notes.append("the count is empty, and so is its history")
    if ramps and frequency and not math.isclose(ramps.frequency, frequency):
        notes.append(
            f"the frequency is {ramps.frequency:g} Hz, so that every turning point is a sample"
        )
    if as_json:
        print_json(
            {
                "output": str(output),
                "name": count.name,
                "unit": count.unit,
                "seed": seed,
                "online": not offline,
                "symmetric": rainflow.symmetric,
                "classes": rainflow.classes,
                "limits": list(rainflow.limits),
                "residue": rainflow.residue.tolist(),
                "cycles": int(rainflow.matrix.sum()),
                "points": points,
                "samples": rows,
                "rate": rate,
                "frequency": ramps.frequency if ramps else None,
                "seconds": seconds,
                "log10_histories": magnitude,
                "notes": notes,
            }
        )
    else:
        facts = {
            "seed": str(seed),
            "cycles": f"{rainflow.matrix.sum():,}",
            "turning points": f"{points:,}",
            "possible histories": _order_of_magnitude(magnitude),
        }
        if ramps:
            facts["samples"] = f"{rows:,} at {ramps.rate:g} Hz"
            facts["duration"] = f"{seconds:,.2f} s at {ramps.frequency:g} cycles a second"
        print_table([count.name, str(output)], facts.items())
    print_notes([(count.name, notes)])


def _order_of_magnitude(log10: float) -> str:
    return f"{round(10**log10):,}" if log10 < 4 else f"about 10^{round(log10):,}"
