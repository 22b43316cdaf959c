"""The demo: simulated trips, logged to a card and a laptop, collected, verified and reported."""

import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from rainwire.archive.recount import State
from rainwire.archive.writer import Writer
from rainwire.board.fittings import Fittings
from rainwire.board.recorder import Watch
from rainwire.board.replay import replay_virtually
from rainwire.board.scaling import scale_channels
from rainwire.board.virtual import virtual_board
from rainwire.files import read
from rainwire.files.atomic import check_target
from rainwire.files.recording import Recording
from rainwire.files.timebase import Signal, Timebase, scan_arrays
from rainwire.report.contents import Report, build_report
from rainwire.report.page import write_report
from rainwire.report.plotting import matrices_figure, save_figure
from rainwire.sources.selection import Selection
from rainwire.workflows.collect import collect
from rainwire.workflows.simulated_drive import RATE, roads, write_drive

_FILES = {
    "recording": "simulated-drive.csv",
    "archive": "simulated-drive.db",
    "picture": "matrices.png",
    "report": "report.html",
}
_CARD = "card"
_STARTS = [
    datetime(2025, 6, day, hour, minute, tzinfo=UTC)
    for day, hour, minute in ((2, 7, 30), (2, 17, 10), (3, 9, 5), (4, 11, 40), (5, 8, 15))
]
_REMARK = (
    "A quarter-car model on five trips, logged by the real firmware on a virtual board: to a card, "
    "with a power cut after each, and the last to a laptop. Nothing here was measured."
)


@dataclass(frozen=True)
class Demo:
    """`runtime` is what the firmware ran on, and `files` are what was written, by role.

    `roads` name the trips.
    """

    report: Report
    runtime: str
    files: dict[str, Path]
    roads: list[str]

    @property
    def verified(self) -> bool:
        verification = self.report.subjects[0].verification
        return verification is not None and verification.state is State.VERIFIED


def run_demo(
    folder: Path, watching: AbstractContextManager[Watch], tell: Callable[[str], None]
) -> Demo:
    """Run the demo in `folder`. `tell` hears of each step, and `watching` spans the logging."""
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out needs a folder, but {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)
    files = {role: folder / name for role, name in _FILES.items()}
    for path in files.values():
        check_target(path)

    with closing(Writer(files["archive"])) as writer:
        write_drive(files["recording"])
        recording = read(files["recording"])
        runtime = _drive(recording, folder / _CARD, writer, watching, tell)
    tell("Collecting the card into the laptop's archive ...")
    collect([folder / _CARD], writer.path)
    tell("Verifying the archive, and writing the report ...")
    report = build_report([writer.path], Selection(run=writer.runs[-1]), against=recording.path)
    (subject,) = report.subjects
    counts = [channel.count for channel in subject.channels]
    if counts:
        figure = matrices_figure(counts)
        figure.suptitle("Rainflow matrices of a simulated drive")
        save_figure(figure, files["picture"], report.inputs)
    write_report(report, files["report"], "A simulated drive", _REMARK)
    return Demo(report, runtime, files | {"card": folder / _CARD}, [name for name, _ in roads()])


def _drive(
    recording: Recording,
    card: Path,
    writer: Writer,
    watching: AbstractContextManager[Watch],
    tell: Callable[[str], None],
) -> str:
    """Log each road as a trip of a board that has only its flash to remember the last by."""
    channels = scale_channels(recording)
    columns = [recording[channel.name] for channel in channels]
    signals = [Signal(channel.name, channel.unit, at) for at, channel in enumerate(channels)]
    *unattended, last = (
        (name, Recording(recording.path, [Timebase(signals, scan_arrays(own), RATE)]), date)
        for (name, samples), date in zip(roads(), _STARTS, strict=False)
        for own in [[column[samples] for column in columns]]
    )
    with tempfile.TemporaryDirectory(prefix="rainwire-") as flash:
        for number, (name, trip, date) in enumerate(unattended):
            tell(f"Trip {number}, {name}: logging to the card, until the power is cut ...")
            fittings = Fittings(Path(flash), card, date, parks=True)
            with virtual_board(trip, channels, fittings=fittings) as board:
                board.wait()
        name, trip, date = last
        tell(f"Trip {len(unattended)}, {name}: the card is out, and a laptop records ...")
        with watching as watch:
            fittings = Fittings(Path(flash), date=date)
            return replay_virtually(trip, channels, writer, watch, fittings=fittings)
