"""`rainwire shorten`."""

from pathlib import Path
from typing import Any

import click

from rainwire.cli.damage_options import curve_options, share_options
from rainwire.cli.drive_options import drive_options, frequency_option
from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, grouped, json_option, plot_option, selection_options
from rainwire.cli.output import note, print_json, print_table
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.life.wording import curve_words
from rainwire.sources.selection import Selection
from rainwire.workflows.drive import DriveOptions
from rainwire.workflows.shorten import shorten_source
from rainwire.workflows.shortening import Shortened, Shortening

_how_options = grouped(
    "how",
    Shortening,
    click.option(
        "--keep",
        type=float,
        required=True,
        metavar="SHARE",
        help="The least share of each channel's damage to keep, such as 0.95.",
    ),
    click.option(
        "--in-time", is_flag=True, help="Cut out quiet stretches, and keep the measured pace."
    ),
    click.option(
        "--window",
        type=float,
        metavar="SECONDS",
        help="The length of a join, with --in-time. Default: about two periods of the load.",
    ),
    click.option(
        "--rate",
        type=float,
        metavar="HZ",
        help="Join the kept rows by half-cosine ramps, at this many samples a second. "
        "Default: the rows alone; for RPC III, the source's rate.",
    ),
    frequency_option,
)


@click.command("shorten")
@click.argument("source", type=FILE)
@click.option(
    "-o",
    "--output",
    type=FILE,
    required=True,
    metavar="OUT",
    help="The file to write: a count if it is .json, or if SOURCE is one; else a history.",
)
@_how_options
@drive_options
@plot_option("what went")
@curve_options
@share_options
@selection_options()
@json_option
def command(
    source: Path,
    output: Path,
    how: Shortening,
    drive: DriveOptions,
    plot: Path | None,
    curve: Curve,
    rules: DamageRules,
    selection: Selection,
    as_json: bool,
) -> None:
    """Write the least load that keeps a share of the damage of SOURCE.

    The least damaging cycles go, and the others keep their order and the channels their phase.
    The share that is printed comes from a recount of the output.
    """
    shortened = shorten_source(source, output, how, curve, rules, drive, selection, plot)
    if as_json:
        print_json({"output": str(output), "keep": how.keep, **_document(shortened)})
    else:
        click.echo(f"S-N curve: {curve_words(curve)}\n")
        _print(shortened, output)
    print_notes([(channel.name, channel.notes) for channel in shortened.channels])
    for text in shortened.notes:
        note(text)


def _document(shortened: Shortened) -> dict[str, Any]:
    def both(name: str, pair: tuple[float, float] | None) -> dict[str, float | None]:
        return {f"{name}_before": pair[0] if pair else None, name: pair[1] if pair else None}

    cuts, ramps = shortened.cuts, shortened.ramps
    return {
        **both("rows", shortened.rows),
        **both("seconds", shortened.seconds),
        "joins": None if cuts is None else len(cuts.starts),
        "window_rows": None if cuts is None else cuts.window,
        "frequency": ramps.frequency if ramps else None,
        "channels": [
            {"name": c.name, "unit": c.unit, "share": c.share}
            | both("points", c.points)
            | {"notes": c.notes}
            for c in shortened.channels
        ],
        "notes": shortened.notes,
    }


def _print(shortened: Shortened, output: Path) -> None:
    print_table(
        ["channel", "unit", "damage kept", "turning points"],
        [
            [
                c.name,
                c.unit,
                "has none" if c.share is None else f"{c.share:.2%}",
                _change(*c.points),
            ]
            for c in shortened.channels
        ],
    )
    click.echo(f"\nWrote {output}")
    if shortened.rows:
        click.echo(f"  rows     {_change(*shortened.rows)}")
    if shortened.seconds:
        click.echo(f"  seconds  {_change(*shortened.seconds, digits=2)}")
    if (cuts := shortened.cuts) is not None:
        click.echo(f"  joins    {len(cuts.starts):,}, of {cuts.window:,} rows each")
    if ramps := shortened.ramps:
        click.echo(f"  ramps    {ramps.frequency:g} cycles a second, at {ramps.rate:g} Hz")


def _change(before: float, after: float, digits: int = 0) -> str:
    saved = 1 - after / before if before else 0.0
    words = f"{saved:.1%} saved" if saved >= 0 else f"{-saved:.1%} more"
    return f"{after:,.{digits}f} of {before:,.{digits}f}: {words}"
