"""`rainwire runs`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from rainwire.cli.options import FILE, json_option
from rainwire.cli.output import print_json, print_table
from rainwire.workflows.runs import RunSummary, list_runs


@click.command("runs")
@click.argument("archive", type=FILE)
@json_option
def command(archive: Path, as_json: bool) -> None:
    """List the runs of an archive, with their state as it was judged on recording."""
    print_runs(list_runs(archive), as_json)


def print_runs(runs: list[RunSummary], as_json: bool) -> None:
    if as_json:
        print_json({"runs": [_entry(run) for run in runs]})
        return
    print_table(
        ["run", "started (UTC)", "board", "channels", "samples", "points", "state"],
        [
            [
                str(run.number),
                run.started[:19].replace("T", " "),
                run.board,
                ", ".join(run.notes),
                f"{run.samples:,}",
                f"{run.points:,}",
                f"{run.state}, {'ended' if run.ended else 'open'}",
            ]
            for run in runs
        ],
    )
    for run in runs:
        notes: dict[str, list[str]] = {}
        for name, own in run.notes.items():
            for note in own:
                notes.setdefault(note, []).append(name)
        for note, names in notes.items():
            whose = "" if names == list(run.notes) else f", {', '.join(names)}"
            click.echo(f"run {run.number}{whose}: {note}")


def _entry(run: RunSummary) -> dict[str, Any]:
    return {
        "run": run.number,
        "uid": run.uid,
        "started": run.started,
        "board": run.board,
        "platform": run.platform,
        "firmware": run.firmware,
        "rate": run.settings.rate,
        "samples": run.samples,
        "points": run.points,
        "state": run.state,
        "ended": run.ended,
        "channels": [
            {
                key: getattr(channel, key)
                for key in ("name", "unit", "scale", "offset", "classes", "limits", "gate")
            }
            for channel in run.settings.channels
        ],
        "events": [asdict(event) for event in run.events],
    }
