"""`rainwire verify`."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

import click

from rainwire.archive.against import verify_against
from rainwire.archive.points import Damaged
from rainwire.archive.reader import Archive, Stretch, open_archive
from rainwire.archive.recount import State
from rainwire.archive.verify import verify_run
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import note, print_json
from rainwire.files import open_recording
from rainwire.files.recording import Recording
from rainwire.sources import Selection


@click.command("verify")
@click.argument("archive", type=FILE)
@click.option(
    "--against", type=FILE, help="The raw recording that the latest run, or --run, was made from."
)
@selection_options("channels", "classes", "limits", "gate")
@json_option
def command(archive: Path, against: Path | None, selection: Selection, as_json: bool) -> int:
    """Recount every run of an archive, or only --run, from its stored turning points.

    Exits with 1 if any stretch is a mismatch.
    """
    recording = open_recording(against, selection.reading) if against else None
    with open_archive(archive) as opened:
        numbers = opened.numbers if selection.run is None else [selection.run]
        damage = opened.damage() if selection.run is None else None
        status = verify_and_print(opened, numbers, recording, as_json, damage)
    for text in recording.notes if recording else ():
        note(text)
    return status


def verify_and_print(
    archive: Archive,
    numbers: list[int],
    recording: Recording | None,
    as_json: bool,
    damage: str | None = None,
) -> int:
    """Verify runs, the last of them against `recording` too; return the exit status.

    `damage` to the file as a whole fails every run, since any of them may lack rows.
    """
    if not numbers:
        archive.run()
    results = []
    for number in numbers:
        compared: list[Stretch] = []
        try:
            run = archive.run(number)
            stretches = verify_run(run)
            if recording is not None and number == numbers[-1]:
                compared = verify_against(run, recording)
        except Damaged as error:
            stretches = [Stretch("", 0, 0, State.MISMATCH, detail=str(error))]
        if damage:
            stretches.append(Stretch("", 0, 0, State.MISMATCH, detail=damage))
        state = State.worst([stretch.state for stretch in stretches + compared])
        results.append((number, state, stretches, compared))
    failed = any(state is State.MISMATCH for _, state, _, _ in results)

    if as_json:
        runs = [
            {
                "run": number,
                "state": state,
                "stretches": [asdict(stretch) for stretch in stretches],
                "against": [asdict(stretch) for stretch in compared],
            }
            for number, state, stretches, compared in results
        ]
        print_json({"ok": not failed, "runs": runs})
        return int(failed)
    for number, state, stretches, compared in results:
        states = Counter(stretch.state for stretch in stretches)
        summary = ", ".join(f"{amount:,} {kind}" for kind, amount in states.items()) or "none yet"
        click.echo(f"run {number}: {state} (stretches: {summary})")
        for stretch in stretches + compared:
            if stretch.state is not State.VERIFIED:
                click.echo(f"  run {number}, {_describe(stretch)}")
        if recording is not None and compared and state is not State.MISMATCH:
            click.echo(f"  its counts equal the host's own of {recording.path}, cell for cell")
    return int(failed)


def _describe(stretch: Stretch) -> str:
    why = {
        State.COUNTS_ONLY: f"{stretch.missing or 'some'} points dropped; the counts are consistent",
        State.UNCONFIRMED: "no snapshot of the board's has come after these points",
    }.get(stretch.state, stretch.detail)
    where = f"channel {stretch.channel!r}, samples {stretch.start:,} to {stretch.stop:,}: "
    return f"{where if stretch.channel else ''}{stretch.state}: {why}"
