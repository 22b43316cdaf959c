"""Recounting an archive's runs, and holding one against its raw recording."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rainwire.archive.period import WHOLE_RUN, Period
from rainwire.archive.points import Damaged
from rainwire.archive.reader import Archive, Stretch, open_archive
from rainwire.archive.recount import State
from rainwire.archive.stretches import shares
from rainwire.archive.verify import verify_run
from rainwire.board.against import verify_against
from rainwire.files import open_recording
from rainwire.files.recording import Recording
from rainwire.sources.selection import Selection


class VerifiedRun(NamedTuple):
    """`compared` is the outcome of the check against a raw recording."""

    number: int
    state: State
    stretches: list[Stretch]
    compared: list[Stretch]
    shares: dict[State, float | None]


@dataclass(frozen=True)
class Verified:
    """`notes` tell what was assumed in reading the recording `against`."""

    runs: list[VerifiedRun]
    against: Path | None
    notes: list[str]

    @property
    def failed(self) -> bool:
        return any(run.state in (State.MISSING, State.MISMATCH) for run in self.runs)


def verify_archive(path: Path, selection: Selection, against: Path | None = None) -> Verified:
    """Verify the selected run, or every run and the file as a whole."""
    recording = open_recording(against, selection.reading) if against else None
    with open_archive(path) as archive:
        if selection.run is not None:
            return verify_runs(archive, [selection.run], recording, selection.period)
        if selection.period:
            numbers = [run.number for run in archive.runs_in(selection.period)]
            return verify_runs(archive, numbers, recording, selection.period)
        return verify_runs(archive, archive.numbers, recording, damage=archive.damage())


def verify_runs(
    archive: Archive,
    numbers: list[int],
    recording: Recording | None,
    period: Period = WHOLE_RUN,
    damage: str | None = None,
) -> Verified:
    """Verify runs, the last of them against `recording` too.

    `damage` to the file as a whole fails every run, since any of them may lack rows.
    """
    if not numbers:
        archive.run()
    runs = []
    for number in numbers:
        compared: list[Stretch] = []
        parts: dict[State, float | None] = {}
        try:
            run = archive.run(number, period)
            stretches = verify_run(run)
            parts = shares(stretches, run.names)
            if recording is not None and number == numbers[-1]:
                compared = verify_against(run, recording)
        except Damaged as error:
            stretches = [Stretch("", 0, 0, State.MISMATCH, detail=str(error))]
        if damage:
            stretches.append(Stretch("", 0, 0, State.MISMATCH, detail=damage))
        state = State.worst([stretch.state for stretch in stretches + compared])
        runs.append(VerifiedRun(number, state, stretches, compared, parts))
    if recording is None:
        return Verified(runs, None, [])
    return Verified(runs, recording.path, recording.notes)
