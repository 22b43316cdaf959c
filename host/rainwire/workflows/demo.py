"""The demo: a simulated drive, logged on a virtual board, verified and reported."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from pathlib import Path

from rainwire.archive.recount import State
from rainwire.archive.writer import Writer
from rainwire.board.recorder import Watch
from rainwire.board.replay import replay_virtually
from rainwire.board.scaling import scale_channels
from rainwire.files import read
from rainwire.files.atomic import check_target
from rainwire.report.contents import Report, build_report
from rainwire.report.page import write_report
from rainwire.report.plotting import matrices_figure, save_figure
from rainwire.sources.selection import Selection
from rainwire.workflows.simulated_drive import write_drive

_FILES = {
    "recording": "simulated-drive.csv",
    "archive": "simulated-drive.db",
    "picture": "matrices.png",
    "report": "report.html",
}
_REMARK = (
    "A quarter-car model over five roads, with potholes and corners, logged by the real firmware "
    "on a virtual board. Nothing here was measured."
)


@dataclass(frozen=True)
class Demo:
    """`runtime` is what the firmware ran on, and `files` are what was written, by role."""

    report: Report
    runtime: str
    files: dict[str, Path]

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
        tell("Logging a simulated drive on a virtual board ...")
        write_drive(files["recording"])
        recording = read(files["recording"])
        channels = scale_channels(recording)
        with watching as watch:
            runtime = replay_virtually(recording, channels, writer, watch)
    tell("Verifying the archive, and writing the report ...")
    report = build_report([writer.path], Selection(run=writer.runs[-1]), against=recording.path)
    (subject,) = report.subjects
    counts = [channel.count for channel in subject.channels]
    if counts:
        figure = matrices_figure(counts)
        figure.suptitle("Rainflow matrices of a simulated drive")
        save_figure(figure, files["picture"], report.inputs)
    write_report(report, files["report"], "A simulated drive", _REMARK)
    return Demo(report, runtime, files)
