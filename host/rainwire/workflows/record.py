"""Recording a board into an archive."""

from contextlib import AbstractContextManager, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rainwire.archive.place import check_lasting
from rainwire.archive.reader import open_archive
from rainwire.archive.writer import Writer
from rainwire.basics.jit import in_background
from rainwire.board.recorder import Recorder, Until, Watch
from rainwire.link.port import DEFAULT_BAUD, Port
from rainwire.workflows.runs import RunSummary, list_runs


@dataclass(frozen=True)
class RecordOptions:
    """Each field is the command-line flag of its name."""

    once: bool = False
    stop: bool = False
    new_run: bool = False
    wait: bool = False
    baud: int = DEFAULT_BAUD

    def __post_init__(self) -> None:
        if self.stop and self.new_run:
            raise ValueError("--stop and --new-run exclude each other")

    @property
    def until(self) -> Until:
        return Until.STOPPED if self.stop else Until.RUN_ENDS if self.once else Until.INTERRUPTED


class Recorded(NamedTuple):
    """The runs that were added to, and how many of their stretches were wrong."""

    runs: list[RunSummary]
    mismatches: int


def record(
    port: str, archive: Path, options: RecordOptions, watching: AbstractContextManager[Watch]
) -> Recorded:
    """Record until the options say, or until a KeyboardInterrupt. `watching` spans that time."""
    check_lasting(archive)
    if not options.wait:
        with Port(port, options.baud):  # A wrong port must not leave an empty archive behind.
            pass
    with closing(Writer(archive)) as writer:
        # A board that had to wait for the compiler would drop points.
        with watching as watch, in_background(), suppress(KeyboardInterrupt):
            recorder = Recorder(writer, options.until, options.new_run, watch)
            recorder.record(port, options.baud, options.wait)
        writer.check()
    with open_archive(archive) as opened:
        # Ctrl-C may have come before a new run was committed.
        numbers = [number for number in writer.runs if number in opened.numbers]
    return Recorded(list_runs(archive, numbers), writer.mismatches)
