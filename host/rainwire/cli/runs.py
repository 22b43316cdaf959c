"""`rainwire runs`."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from rainwire.archive.events import clock_time, plain_date
from rainwire.archive.period import Period
from rainwire.archive.recount import State
from rainwire.archive.stretches import SHARES, UNCONFIRMED_MEANS, name_shares
from rainwire.archive.trip_damage import Breakdown, TripDamage
from rainwire.basics.matching import names_by_note
from rainwire.cli.options import FILE, grouped, json_option
from rainwire.cli.output import print_json, print_table
from rainwire.cli.period_options import PERIOD_OPTIONS
from rainwire.life.miner import DEFAULT_SLOPE
from rainwire.workflows.runs import RunSummary, list_runs


@click.command("runs")
@click.argument("archive", type=FILE)
@click.option(
    "--trips", "with_trips", is_flag=True, help="List each trip's date, duration and damage."
)
@click.option(
    "--slope",
    type=click.FloatRange(0, 100, min_open=True),
    default=DEFAULT_SLOPE,
    show_default=True,
    metavar="K",
    help="The S-N slope of the trips' pseudo-damage.",
)
@click.option("--events", "with_events", is_flag=True, help="List every event with its time.")
@click.option("--run", type=int, metavar="N", help="Only this run.")
@grouped("period", Period.parse, *PERIOD_OPTIONS.values())
@json_option
def command(
    archive: Path,
    with_trips: bool,
    slope: float,
    with_events: bool,
    run: int | None,
    period: Period,
    as_json: bool,
) -> None:
    """List the runs of an archive, with their state as it was judged on storing."""
    runs = list_runs(archive, None if run is None else [run], period, slope if with_trips else None)
    print_runs(runs, as_json)
    if with_events and not as_json:
        for each in runs:
            for event in each.events:
                click.echo(f"run {each.number}, {event}")


def print_runs(runs: list[RunSummary], as_json: bool) -> None:
    if as_json:
        print_json(runs_document(runs))
        return
    print_table(
        ["run", "started (UTC)", "board", "channels", "samples", "points", "state"],
        [
            [
                str(run.number),
                plain_date(run.started),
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
        for line in _notes(run):
            click.echo(line)
    if any(State.UNCONFIRMED in run.shares for run in runs):
        click.echo(UNCONFIRMED_MEANS)
    for run in runs:
        if run.trips:
            _print_trips(run.number, run.trips)


def _notes(run: RunSummary) -> Iterator[str]:
    """Yield each note once. Each channel has its own shares, so those are summed instead."""
    for note, names in names_by_note(run.notes.items()).items():
        if not note.startswith((SHARES, UNCONFIRMED_MEANS)):
            whose = "" if names == list(run.notes) else f", {', '.join(names)}"
            yield f"run {run.number}{whose}: {note}"
    if set(run.shares) - {State.VERIFIED}:
        yield f"run {run.number}: {SHARES}{name_shares(run.shares)}"


def _print_trips(run: int, breakdown: Breakdown) -> None:
    def row(each: TripDamage, label: str = "") -> list[str]:
        trip, state, damage = each
        return [
            label + trip.label,
            plain_date(trip.started),
            "unknown" if trip.seconds is None else clock_time(trip.seconds),
            state,
            *([f"{figure:.3g}" for figure in damage] if damage else ["-"] * len(breakdown.names)),
        ]

    click.echo(f"\nTrips of run {run}, with pseudo-damage at slope {breakdown.slope:g}")
    print_table(
        ["trip", "started (UTC)", "duration", "state", *breakdown.names],
        [*map(row, breakdown.trips), *(row(each, "all of ") for each in breakdown.together)],
    )


def runs_document(runs: list[RunSummary]) -> dict[str, Any]:
    return {"runs": [_entry(run) for run in runs]}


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
        "shares": run.shares,
        "ended": run.ended,
        "lacks": [lack.document() for lack in run.lacks],
        "channels": [
            {
                key: getattr(channel, key)
                for key in ("name", "unit", "scale", "offset", "classes", "limits", "gate")
            }
            for channel in run.settings.channels
        ],
        "notes": run.notes,
        "events": [asdict(event) for event in run.events],
        **(run.trips.document() if run.trips else {}),
    }
