"""Having a board play a random history with the count of a SOURCE."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rainwire.basics.arrays import as_finite
from rainwire.board.playback import client
from rainwire.board.playback.check import Played
from rainwire.board.playback.job import Drive, PlayJob, check_playable, make_job
from rainwire.counting.channels import ChannelCount
from rainwire.link.port import DEFAULT_BAUD, Port
from rainwire.reconstruction.history import as_seed
from rainwire.sources.selection import Selection
from rainwire.workflows.history_choice import HistoryChoice

Watching = Callable[[ChannelCount, PlayJob | None], AbstractContextManager[client.PlayWatch]]


@dataclass(frozen=True)
class Attendance:
    """The host's part in a playback. Each field is the command-line flag of its name."""

    timeout: float
    delay: float = 0.0
    attach: bool = False
    baud: int = DEFAULT_BAUD

    def __post_init__(self) -> None:
        if as_finite(self.delay, "the delay") < 0:
            raise ValueError(f"the delay cannot be negative, but it is {self.delay:g}")
        as_finite(self.timeout, "the timeout")


class Playback(NamedTuple):
    """A host that only attached has no `job`."""

    channel: ChannelCount
    job: PlayJob | None
    seed: int
    played: Played


def play(
    port: str,
    source: Path,
    choice: HistoryChoice,
    drive: Drive,
    attendance: Attendance,
    selection: Selection,
    watching: Watching,
) -> Playback:
    """Play, or follow what is playing. `watching` is entered once the job is known to be sound."""
    seed = as_seed(choice.seed)
    count = choice.count_of(source, selection)
    check_playable(count.rainflow)
    job = None if attendance.attach else make_job(count.rainflow, seed, drive)
    with watching(count, job) as watch, Port(port, attendance.baud) as link:
        if job:
            played = client.play(link, job, attendance.timeout, attendance.delay, watch)
        else:
            played = client.attach(link, count.rainflow, attendance.timeout, watch)
    return Playback(count, job, seed if job else played.status.seed, played)
