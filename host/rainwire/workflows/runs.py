"""What an archive says of its runs, as they were judged on recording."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rainwire.archive.reader import Event, Run, open_archive
from rainwire.archive.recount import State
from rainwire.link.description import LoggerSettings


@dataclass(frozen=True)
class RunSummary:
    """A run's facts, which outlast the open archive. `notes` are by channel."""

    number: int
    uid: str
    started: str
    board: str
    platform: str
    firmware: str
    settings: LoggerSettings
    samples: int
    points: int
    state: State
    ended: bool
    events: list[Event]
    notes: dict[str, tuple[str, ...]]


def list_runs(archive: Path, numbers: Sequence[int] | None = None) -> list[RunSummary]:
    """Return every run, or those of `numbers` that the archive has."""
    with open_archive(archive) as opened:
        wanted = opened.numbers if numbers is None else numbers
        return [_summary(opened.run(number)) for number in wanted if number in opened.numbers]


def _summary(run: Run) -> RunSummary:
    return RunSummary(
        run.number,
        run.uid,
        run.started,
        run.board,
        run.platform,
        run.firmware,
        run.settings,
        run.samples,
        run.stored_points(),
        run.state,
        run.ended,
        run.events(),
        {name: run.notes(name) for name in run.names},
    )
