"""`rainwire verify`."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

import click

from rainwire.archive.reader import Stretch
from rainwire.archive.recount import State
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import note, print_json
from rainwire.sources.selection import Selection
from rainwire.workflows.verify import Verified, verify_archive


@click.command("verify")
@click.argument("archive", type=FILE)
@click.option(
    "--against", type=FILE, help="The raw recording that the latest run, or --run, was made from."
)
@selection_options("channels", "classes", "limits", "gate", "conditioning")
@json_option
def command(archive: Path, against: Path | None, selection: Selection, as_json: bool) -> int:
    """Recount every run of an archive, or only --run, from its stored turning points.

    Exits with 1 if any stretch is a mismatch.
    """
    verified = verify_archive(archive, selection, against)
    print_verified(verified, as_json)
    for text in verified.notes:
        note(text)
    return int(verified.failed)


def print_verified(verified: Verified, as_json: bool) -> None:
    if as_json:
        runs = [
            {
                "run": number,
                "state": state,
                "stretches": [asdict(stretch) for stretch in stretches],
                "against": [asdict(stretch) for stretch in compared],
            }
            for number, state, stretches, compared in verified.runs
        ]
        print_json({"ok": not verified.failed, "runs": runs})
        return
    for number, state, stretches, compared in verified.runs:
        states = Counter(stretch.state for stretch in stretches)
        summary = ", ".join(f"{amount:,} {kind}" for kind, amount in states.items()) or "none yet"
        click.echo(f"run {number}: {state} (stretches: {summary})")
        for stretch in stretches + compared:
            if stretch.state is not State.VERIFIED:
                click.echo(f"  run {number}, {_describe(stretch)}")
        if compared and state is not State.MISMATCH:
            click.echo(f"  its counts equal the host's own of {verified.against}, cell for cell")


def _describe(stretch: Stretch) -> str:
    why = {
        State.COUNTS_ONLY: f"{stretch.missing or 'some'} points dropped; the counts are consistent",
        State.UNCONFIRMED: "no snapshot of the board's has come after these points",
    }.get(stretch.state, stretch.detail)
    where = f"channel {stretch.channel!r}, samples {stretch.start:,} to {stretch.stop:,}: "
    return f"{where if stretch.channel else ''}{stretch.state}: {why}"
