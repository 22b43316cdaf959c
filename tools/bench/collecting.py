"""`collect` from a card, and the room that snapshots take."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, nullcontext
from pathlib import Path

import numpy as np

import rainwire
import signals
from bench.commands import measured
from bench.figure import Figure, check
from rainwire.board.firmware import python_files
from rainwire.board.fittings import Fittings
from rainwire.board.virtual import start_firmware
from rainwire.link.description import CODES, ChannelSettings, LoggerSettings

_CHANNELS, _RATE, _BLOCK = 4, 1000, 100
_HOURS = 0.5, 5
_YEAR_HOURS = 365 * 24

# The board's time follows its samples, so that frames and snapshots come as in a vehicle.
_PACED = b"""
from rainwire_board.logger import loop
_work = loop.Logger.work
def _paced(self, now):
    return _work(self, self.counts.channels[0].racetrack.samples.value() + self.counts.ended * now)
loop.Logger.work = _paced
"""


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        runs, rooms = [], []
        for hours in _HOURS:
            folder = Path(name, str(hours))
            first, archive = _log(folder, hours), folder / "collected.db"

            def afresh(archive: Path = archive) -> nullcontext[list[object]]:
                archive.unlink(missing_ok=True)
                return nullcontext(["collect", archive.with_name("card"), "--archive", archive])

            runs.append(measured(afresh))
            with rainwire.open_archive(archive) as opened:
                run = opened.run()
                own = rainwire.count(first, 64, (0, CODES), CODES / 64)
                check(run.state == "verified" and run.count("0") == own, "the card's count")
            with closing(sqlite3.connect(archive)) as database:
                rooms += database.execute("SELECT sum(length(data)) FROM snapshots").fetchone()
    small, large = runs
    points = large.result["new_points"]
    yield Figure(
        f"collect, verifying {_HOURS[1]} h of four road channels from a card",
        points / large.seconds,
        "turning points/s",
        at_least=1_000_000,
        detail=f"{points:,} points in {large.seconds:.1f} s",
    )
    yield Figure(
        "collect: memory for ten times the input",
        large.megabytes / small.megabytes,
        "times",
        at_most=1.1,
        detail=f"{small.megabytes:.0f} MB and {large.megabytes:.0f} MB",
    )
    hourly = (rooms[1] - rooms[0]) / (_HOURS[1] - _HOURS[0]) / _CHANNELS
    yield Figure(
        "snapshots of three channels in a year, extrapolated",
        3 * hourly * _YEAR_HOURS / 1e6,
        "MB",
        at_most=500,
    )


def _log(folder: Path, hours: float) -> np.ndarray[tuple[int], np.dtype[np.uint16]]:
    """Have a virtual board log to `folder`'s card; return its first channel's samples."""
    folder.mkdir()
    length = round(hours * 3600 * _RATE)
    lanes = [signals.unsigned(signals.road(length, seed)) for seed in range(_CHANNELS)]
    np.column_stack(lanes).astype("<u2").tofile(folder / "samples.bin")
    channels = tuple(
        ChannelSettings.design(str(lane), "", lane, (1.0, 0.0), 64, (0, CODES), None)
        for lane in range(_CHANNELS)
    )
    source = {"kind": "file", "path": "samples.bin", "millihertz": 0}
    settings = LoggerSettings(_RATE, channels, source, _BLOCK, 16384, once=True)
    virtual = "rainwire_board/virtual.py"
    patches = {virtual: python_files(viper=False)[virtual] + _PACED}
    with start_firmware(folder, settings, patches, Fittings(card=folder / "card")) as board:
        board.wait()
    return lanes[0]
