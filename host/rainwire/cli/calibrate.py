"""`rainwire calibrate`."""

import shlex
from dataclasses import asdict
from pathlib import Path

import click

from rainwire.board.calibration import Change
from rainwire.cli.link_options import baud_option, seconds_option, timeout_option
from rainwire.cli.options import FILE, grouped, json_option
from rainwire.cli.output import note, print_json, print_table, progress
from rainwire.workflows.calibrate import DEFAULT_SECONDS, CalibrateOptions, calibrate

_calibrate_options = grouped(
    "options",
    CalibrateOptions,
    click.option("--zero", is_flag=True, help="Take what the channels read now for zero."),
    click.option(
        "--shunt",
        type=float,
        metavar="OHMS",
        help="This resistor is across a gauge now, with the load as it was at --zero.",
    ),
    click.option(
        "--channel",
        "channels",
        multiple=True,
        metavar="NAME",
        help="Only this one; may be repeated. Default: all, or all that show the shunt.",
    ),
    seconds_option(DEFAULT_SECONDS, "How long to average."),
    click.option(
        "--tolerance",
        type=float,
        metavar="AMOUNT",
        help="How far a steady signal's mean may wander, in its unit. Its noise may be twice that. "
        "Default: 0.25% of its limits, and at most 1% of a shunt's reading.",
    ),
    baud_option,
)


@click.command("calibrate")
@click.argument("port")
@click.option("--config", required=True, type=FILE, metavar="FILE", help="The deployed settings.")
@_calibrate_options
@timeout_option
@json_option
def command(
    port: str, config: Path, options: CalibrateOptions, timeout: float, as_json: bool
) -> None:
    """Measure the zero or a shunt on the board at PORT, and write it into the settings file.

    The board goes on logging as it was. Deploy the file for the new values to take effect.
    """
    with progress("Averaging; keep the load still") as advance:
        done = calibrate(port, config, options, timeout, advance)
    for text in done.notes:
        note(text)
    if as_json:
        print_json(asdict(done))
        return
    if options.zero:
        headings = ["channel", "unit", "old zero", "new zero", "noise", "drift"]
        print_table(headings, map(_zero_row, done.changes))
    else:
        headings = ["channel", "unit", "expected", "measured", "error", "old factor", "new factor"]
        print_table(headings, map(_shunt_row, done.changes))
    first = "" if options.zero else "Take the shunt off. "
    click.echo(
        f"Written to {config}. {first}The board uses it, in a new run, after\n"
        f"  rainwire deploy {port} --config {shlex.quote(str(config))}"
    )


def _zero_row(change: Change) -> list[str]:
    values = f"{change.old:.7g}", f"{change.new:.7g}", f"{change.noise:.3g}", f"{change.drift:.3g}"
    return [change.channel, change.unit, *values]


def _shunt_row(change: Change) -> list[str]:
    readings = f"{change.expected:.6g}", f"{change.measured:.6g}", f"{change.error:+z.2%}"
    return [change.channel, change.unit, *readings, f"{change.old:.5f}", f"{change.new:.5f}"]
