"""Whole commands as processes: start-up, `record`'s throughput, and growth with the input."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import rainwire
import signals
from bench.figure import Figure, best_time, check

_RAINWIRE = (sys.executable, "-m", "rainwire")
# The first size only shows what a command costs before it does any work.
_SIZES = (1_000, 3_000_000, 30_000_000)

# A child's ru_maxrss starts at its parent's on Linux, so there it reads its own peak from /proc.
_MEASURED = """
import pathlib, resource, sys
from rainwire.cli import run
status = run(sys.argv[1:])
own = pathlib.Path("/proc/self/status")
if own.exists():
    peak = int(own.read_text().partition("VmHWM:")[2].split()[0]) * 1024
else:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak)
sys.exit(status)
"""


class _Run(NamedTuple):
    seconds: float
    megabytes: float
    result: Any


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _start_up(folder)
        runs = [_one_size(folder, size) for size in (_SIZES[0], *_SIZES)][1:]
    points, seconds = runs[-1]["record"].result["runs"][0]["points"], runs[-1]["record"].seconds
    yield Figure(
        "record, validating and committing what a virtual board sends of white",
        points / seconds,
        "turning points/s",
        at_least=200_000,
        detail=f"{points:,} points in {seconds:.1f} s, start-up included",
    )
    for command in runs[0]:
        idle, small, large = (run[command] for run in runs)
        yield Figure(
            f"{command}: time for ten times the input",
            (large.seconds - idle.seconds) / (small.seconds - idle.seconds),
            "times",
            at_most=13,
            detail=f"{small.seconds:.2f} s and {large.seconds:.2f} s, less {idle.seconds:.2f} s",
        )
        yield Figure(
            f"{command}: memory for ten times the input",
            large.megabytes / small.megabytes,
            "times",
            at_most=1.1,
            detail=f"{small.megabytes:.0f} MB and {large.megabytes:.0f} MB",
        )


def _start_up(folder: Path) -> Iterator[Figure]:
    small = folder / "small.csv"
    small.write_text("time,load\n" + "".join(f"{n / 100},{n * 7 % 11}\n" for n in range(1000)))
    for name, arguments, expected, target in (
        ("rainwire --help", ["--help"], "reconstruct", 0.3),
        ("count of a small CSV, after first use", ["count", str(small)], "load", 1.5),
    ):

        def run(arguments: list[str] = arguments) -> str:
            return subprocess.check_output([*_RAINWIRE, *arguments], text=True)

        check(expected in run(), name)
        yield Figure(name, best_time(run), "s", at_most=target)


def _one_size(folder: Path, size: int) -> dict[str, _Run]:
    signal, file, archive = signals.white(size), folder / "white.npy", folder / f"{size}.db"
    np.save(file, signal)
    archive.unlink(missing_ok=True)
    simulate = [*_RAINWIRE, "simulate", str(file)]
    with subprocess.Popen(simulate, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as board:
        assert board.stdout
        port = board.stdout.readline().decode().strip()
        runs = {"record": _measured("record", port, "--archive", archive, "--once")}
    runs["verify"] = min(_measured("verify", archive) for _ in range(3))
    table = folder / "white.csv"
    with table.open("w") as text:
        text.write("load\n")
        for part in np.array_split(signal, 30):
            text.write("\n".join(map(str, part.tolist())) + "\n")
    runs["count"] = min(_measured("count", table) for _ in range(3))

    own = rainwire.count(signal)
    check(runs["verify"].result["runs"][0]["state"] == "verified", "the archive verifies")
    check(runs["count"].result["channels"][0]["matrix"] == own.matrix.tolist(), "the file's count")
    with rainwire.open_archive(archive) as opened:
        check(opened.run().count("ch1") == own, "the archive's count")
    return runs


def _measured(*arguments: object) -> _Run:
    start = time.perf_counter()
    command = [sys.executable, "-c", _MEASURED, *map(str, arguments), "--json"]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    seconds = time.perf_counter() - start
    result, peak = printed.splitlines()
    return _Run(seconds, int(peak) / 1e6, json.loads(result))
