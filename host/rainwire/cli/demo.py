"""`rainwire demo`."""

import shlex
import sys
from contextlib import closing
from pathlib import Path
from shutil import which

import click

from rainwire.archive.recount import State
from rainwire.archive.writer import Writer
from rainwire.board.replay import replay_virtually
from rainwire.board.scaling import scale_channels
from rainwire.cli.options import FILE, json_option
from rainwire.cli.output import print_json
from rainwire.cli.status import show_status
from rainwire.cli.terminal_matrix import print_matrices
from rainwire.demo import RATE, write_drive
from rainwire.files import read
from rainwire.files.atomic import check_target
from rainwire.plotting import matrices_figure, save_figure
from rainwire.report import build_report, write_report
from rainwire.report.source import Source
from rainwire.sources import Selection

_FILES = {
    "recording": "simulated-drive.csv",
    "archive": "simulated-drive.db",
    "picture": "matrices.png",
    "report": "report.html",
}
_FIGURES = ("run", "state", "samples", "points", "reduction", "cycles")
_REMARK = (
    "A quarter-car model over five roads, with potholes and corners, logged by the real firmware "
    "on a virtual board. Nothing here was measured."
)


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
    """Log a simulated drive on a virtual board, verify the archive, and write a report.

    Each demo in the same folder adds a run to the archive. Exits with 1 if verification fails.
    """
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out needs a folder, but {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    files = {role: folder / name for role, name in _FILES.items()}
    for path in files.values():
        check_target(path)

    with closing(Writer(files["archive"])) as writer:
        click.echo("Logging a simulated drive on a virtual board ...", err=True)
        write_drive(files["recording"])
        recording = read(files["recording"])
        channels = scale_channels(recording, Selection())
        with show_status(log=False) as watch:
            runtime = replay_virtually(recording, channels, writer, watch)
    click.echo("Verifying the archive, and writing the report ...", err=True)
    report = build_report([writer.path], Selection(run=writer.runs[-1]), against=recording.path)
    (source,) = report.sources
    counts = [channel.count for channel in source.channels]
    if counts:
        figure = matrices_figure(counts)
        figure.suptitle("Rainflow matrices of a simulated drive")
        save_figure(figure, files["picture"], report.inputs)
    write_report(report, files["report"], "A simulated drive", _REMARK)

    assert source.verification
    verified = source.verification.state is State.VERIFIED
    if as_json:
        document = report.document()
        print_json(
            {"simulated": True, "runtime": runtime, "verified": verified}
            | {key: value for key, value in document["sources"][0].items() if key in _FIGURES}
            | {"channels": document["channels"]}
            | {"files": {role: str(path) for role, path in files.items()}}
        )
    else:
        click.echo()
        print_matrices(counts)
        _print_summary(source, runtime, verified, files)
    return int(not verified)


def _print_summary(source: Source, runtime: str, verified: bool, files: dict[str, Path]) -> None:
    names = ", ".join(channel.count.name for channel in source.channels)
    verdict = click.style("yes", "green", bold=True) + ": the board's count equals the host's"
    failure = click.style("NO", "red", bold=True) + ": the report says what is wrong"
    lines = {
        "firmware on": runtime,
        "samples": f"{source.samples:,} at {RATE:g} Hz: {names}",
        "points": f"{source.points or 0:,} turning points sent",
        "reduction": f"{source.reduction or 0:.1f}:1",
        "cycles": f"{source.cycles:,}",
        "verified": verdict if verified else failure,
        **{role: str(path) for role, path in files.items()},
    }
    click.secho(f"A simulated drive of {source.seconds or 0:g} s, run {source.run}", bold=True)
    for name, text in lines.items():
        click.echo(f"  {name:13}{text}")
    recording, archive = (shlex.quote(str(files[role])) for role in ("recording", "archive"))
    rig = shlex.quote(str(files["archive"].with_name("rig.csv")))
    click.secho("\nOpen the report in a browser, or try", bold=True)
    for arguments in (
        f"count {recording}",
        f"verify {archive} --against {recording}",
        f"damage {archive} --slope 5",
        f"reconstruct {archive} --channel wheel_force -o {rig}",
    ):
        click.echo(f"  {_program()} {arguments}")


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
