"""`rainwire verify`."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

import click

from rainwire.archive.recount import State
from rainwire.archive.stretches import SHARES, UNCONFIRMED_MEANS, Stretch, name_shares, worst_first
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import note, print_json
from rainwire.sources.selection import Selection
from rainwire.workflows.verify import Verified, VerifiedRun, verify_archive

# With the lines that say what was left out, this fits a screen of 24.
_MOST_RUNS = 5
_MOST_FINDINGS = 8


@click.command("verify")
@click.argument("archive", type=FILE)
@click.option(
    "--against", type=FILE, help="The raw recording that the latest run, or --run, was made from."
)
@click.option("--all", "in_full", is_flag=True, help="List every run and finding, not the worst.")
@selection_options("channels", "classes", "limits", "gate", "conditioning")
@json_option
def command(
    archive: Path, against: Path | None, in_full: bool, selection: Selection, as_json: bool
) -> int:
    """Recount every run of an archive, or only --run, from its stored turning points.

    Exits with 1 if any stretch is a mismatch, or a part of a run is missing.
    """
    verified = verify_archive(archive, selection, against)
    print_verified(verified, as_json, in_full)
    for text in verified.notes:
        note(text)
    return int(verified.failed)


def print_verified(verified: Verified, as_json: bool, in_full: bool = False) -> None:
    if as_json:
        print_json({"ok": not verified.failed, "runs": [_entry(run) for run in verified.runs]})
        return
    runs = verified.runs
    findings = [
        (run.number, each)
        for run in runs
        for each in _findings(run)
        if in_full or not _is_plain_tail(each)
    ]
    unlisted = len(findings)
    if not in_full:
        findings = sorted(findings, key=lambda each: -each[1].state.rank)[:_MOST_FINDINGS]
        if len(runs) > _MOST_RUNS:
            click.echo(f"{len(runs):,} runs: {_tally(run.state for run in runs)}. Among them:")
            worst = sorted(runs, key=lambda run: (run.state.rank, run.number))[-_MOST_RUNS:]
            runs = sorted(worst, key=lambda run: run.number)
    for run in runs:
        stretches = _tally(stretch.state for stretch in run.stretches) or "none yet"
        click.echo(f"run {run.number}: {run.state} (stretches: {stretches})")
        if run.shares:
            click.echo(f"  {SHARES}{name_shares(run.shares)}")
        for number, stretch in findings:
            if number == run.number:
                click.echo(f"  run {number}, {_describe(stretch)}")
                unlisted -= 1
        if run.compared and run.state is not State.MISMATCH:
            click.echo(f"  its counts equal the host's own of {verified.against}, cell for cell")
    if any(State.UNCONFIRMED in run.shares for run in verified.runs):
        click.echo(UNCONFIRMED_MEANS)
    if unlisted:
        click.echo(f"and {unlisted:,} more findings, none worse, which --all lists")


def _entry(run: VerifiedRun) -> dict[str, object]:
    return {
        "run": run.number,
        "state": run.state,
        "shares": run.shares,
        "stretches": [asdict(stretch) for stretch in run.stretches],
        "against": [asdict(stretch) for stretch in run.compared],
    }


def _findings(run: VerifiedRun) -> list[Stretch]:
    """Return the worst first. What is missing is so in every channel, and is told once."""
    found = worst_first(run.stretches + run.compared)
    return list(dict.fromkeys(replace(s, channel="") if s.is_absent else s for s in found))


def _is_plain_tail(stretch: Stretch) -> bool:
    """Each power cut leaves one of these in each channel, and one line explains them all."""
    return stretch.state is State.UNCONFIRMED and not (stretch.missing or stretch.detail)


def _tally(states: Iterable[State]) -> str:
    amounts = Counter(states)
    return ", ".join(f"{amounts[state]:,} {state}" for state in State if amounts[state])


def _describe(stretch: Stretch) -> str:
    dropped = f"{stretch.missing:,} points dropped"
    if stretch.is_absent:
        why = f"{stretch.detail}; `rainwire collect` adds what a card or archive has"
    elif stretch.detail:
        why = stretch.detail
    elif stretch.state is State.COUNTS_ONLY:
        why = f"{dropped}, or taken by another host; the counts are consistent"
    elif stretch.missing:
        why = f"{dropped}, and no snapshot of the board's has their cycles"
    else:
        why = "no snapshot of the board's has come after these points"
    where = f"channel {stretch.channel!r}, samples {stretch.start:,} to {stretch.stop:,}: "
    return f"{where if stretch.channel else ''}{stretch.state}: {why}"
