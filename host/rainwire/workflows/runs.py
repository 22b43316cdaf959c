"""What an archive says of its runs and their trips, as they were judged on storing."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rainwire.archive.period import WHOLE_RUN, Period
from rainwire.archive.reader import Event, Run, open_archive
from rainwire.archive.recount import State
from rainwire.archive.segment import Lack
from rainwire.archive.stretches import shares
from rainwire.archive.trip_damage import Breakdown, by_trip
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
    shares: dict[State, float | None]
    ended: bool
    lacks: list[Lack]
    events: list[Event]
    notes: dict[str, tuple[str, ...]]
    trips: Breakdown | None


def list_runs(
    archive: Path,
    numbers: Sequence[int] | None = None,
    period: Period = WHOLE_RUN,
    slope: float | None = None,
) -> list[RunSummary]:
    """Return the runs, or those of `numbers`, that have any of the period.

    With a `slope`, they come with their trips and the pseudo-damage of each.
    """
    with open_archive(archive) as opened:
        return [_summary(run, slope) for run in opened.runs_in(period, numbers)]


def _summary(run: Run, slope: float | None) -> RunSummary:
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
        shares(run.stretches(), run.names),
        run.ended,
        run.lacks,
        run.events(),
        {name: run.notes(name) for name in run.names},
        None if slope is None else by_trip(run, run.names, slope),
    )
