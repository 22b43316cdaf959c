"""`rainwire demo`."""

import shlex
import sys
from pathlib import Path
from shutil import which

import click

from rainwire.cli import terminal
from rainwire.cli.options import FILE, json_option
from rainwire.cli.output import print_json, tell
from rainwire.cli.status import show_status
from rainwire.cli.terminal_matrix import print_matrices
from rainwire.report.trip_figures import ranked
from rainwire.workflows.demo import Demo, run_demo
from rainwire.workflows.simulated_drive import RATE

_FIGURES = ("run", "state", "samples", "points", "reduction", "cycles", "trips")


@click.command("demo")
@click.option(
    "--out",
    "folder",
    type=FILE,
    default="rainwire-demo",
    metavar="DIR",
    help="The folder for the results. Default: rainwire-demo.",
)
@json_option
def command(folder: Path, as_json: bool) -> int:
    """Log simulated trips to a card and a laptop, collect and verify them, and write a report.

    Each demo in the same folder adds a run to the archive. Exits with 1 if verification fails.
    """
    demo = run_demo(folder, show_status(log=False), tell)
    if as_json:
        document = demo.report.document()
        print_json(
            {"simulated": True, "runtime": demo.runtime, "verified": demo.verified}
            | {key: value for key, value in document["sources"][0].items() if key in _FIGURES}
            | {"channels": document["channels"]}
            | {"files": {role: str(path) for role, path in demo.files.items()}}
        )
    else:
        click.echo()
        print_matrices([channel.count for channel in demo.report.subjects[0].channels])
        _print_summary(demo)
    return int(not demo.verified)


def _print_summary(demo: Demo) -> None:
    (subject,), files = demo.report.subjects, demo.files
    names = ", ".join(channel.count.name for channel in subject.channels)
    verdict = "yes: the board's count equals the host's"
    failure = "NO: the report says what is wrong"
    lines = {
        "firmware on": demo.runtime,
        "samples": f"{subject.samples:,} at {RATE:g} Hz: {names}",
        "points": f"{subject.points or 0:,} turning points stored",
        "reduction": f"{subject.reduction or 0:.1f}:1",
        "cycles": f"{subject.cycles:,}",
        "worst trip": _worst_trip(demo),
        "verified": verdict if demo.verified else failure,
        **{role: str(path) for role, path in files.items()},
    }
    length = f"{len(demo.roads)} trips and {subject.seconds or 0:g} s"
    terminal.secho(f"A simulated drive of {length}, run {subject.run}", bold=True)
    for name, text in lines.items():
        click.echo(f"  {name:13}{text}")
    recording, archive = (shlex.quote(str(files[role])) for role in ("recording", "archive"))
    rig = shlex.quote(str(files["archive"].with_name("rig.csv")))
    terminal.secho("\nOpen the report in a browser, or try", bold=True)
    for arguments in (
        f"runs {archive} --trips",
        f"count {recording}",
        f"verify {archive} --against {recording}",
        f"damage {archive} --slope 5 --trip 2-3",
        f"reconstruct {archive} --channel wheel_force -o {rig}",
    ):
        click.echo(f"  {_program()} {arguments}")


def _worst_trip(demo: Demo) -> str:
    trips = demo.report.subjects[0].trips
    if not (trips and (rows := ranked(trips))):
        return "unknown"
    trip, shares = rows[0].part.trip, rows[0].shares
    channel = trips.names[shares.index(max(shares))]
    road = demo.roads[trip.number]
    return f"{trip.number} ({road}), with {max(shares):.0%} of the damage in {channel}"


def _program() -> str:
    """Return what starts this rainwire from the shell: its environment may not be activated."""
    script = Path(sys.executable).with_name("rainwire")
    found = which("rainwire")
    if found and (not script.exists() or script.samefile(found)):
        return "rainwire"
    if not script.exists():
        return f"{shlex.quote(sys.executable)} -m rainwire"
    here = Path.cwd()
    is_below = script.parent != here and script.is_relative_to(here)
    return shlex.quote(str(script.relative_to(here) if is_below else script))
