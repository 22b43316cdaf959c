"""Whole commands as processes: start-up, `record`'s throughput, and growth with the input."""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import (
    AbstractContextManager,
    contextmanager,
    nullcontext,
    redirect_stderr,
    redirect_stdout,
)
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import rainwire
import signals
from bench.figure import Figure, best_time, best_times, check
from rainwire import cli

_RAINWIRE = (sys.executable, "-m", "rainwire")
# The first size only warms this process up.
_SIZES = (1_000, 2_000_000, 20_000_000)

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
    """`seconds` are those of a call in this process, so without Python's start and imports."""

    seconds: float
    megabytes: float
    result: Any


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        yield from _start_up(folder)
        runs = [_one_size(folder, size) for size in _SIZES][1:]
    points, seconds = runs[-1]["record"].result["runs"][0]["points"], runs[-1]["record"].seconds
    yield Figure(
        "record, validating and committing what a virtual board sends of white",
        points / seconds,
        "turning points/s",
        at_least=200_000,
        detail=f"{points:,} points in {seconds:.1f} s",
    )
    for command in runs[0]:
        small, large = (run[command] for run in runs)
        yield Figure(
            f"{command}: time for ten times the input",
            large.seconds / small.seconds,
            "times",
            at_most=13,
            detail=f"{small.seconds:.2f} s and {large.seconds:.2f} s",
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
    # Bytecode is kept, as pip keeps it. numba's cache stays empty, so each use is a first one.
    caches = {"PYTHONPYCACHEPREFIX": folder / "bytecode", "NUMBA_CACHE_DIR": folder / "numba"}
    settings = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | {k: str(v) for k, v in caches.items()}

    def run(*command: str) -> str:
        return subprocess.check_output(command, text=True, env=settings)

    check("reconstruct" in run(*_RAINWIRE, "--help"), "--help")
    yield Figure("rainwire --help", best_time(partial(run, *_RAINWIRE, "--help")), "s", at_most=0.3)
    imports = partial(run, sys.executable, "-c", "import numpy, pyarrow")
    for name in ("count", "damage"):
        command = partial(run, *_RAINWIRE, name, str(small))
        check("load" in command(), name)
        check(not list(caches["NUMBA_CACHE_DIR"].rglob("*.nbc")), "nothing was compiled")
        runs = [best_times(command, imports) for _ in range(3)]
        own, least = max(runs, key=lambda times: times[0] / times[1])
        yield Figure(
            f"{name} of a CSV of 1,000 rows, at first use",
            own / least,
            "times importing numpy and pyarrow",
            at_most=2,
            detail=f"{own:.2f} s and {least:.2f} s",
        )


def _one_size(folder: Path, size: int) -> dict[str, _Run]:
    signal, file, archive = signals.white(size), folder / "white.npy", folder / f"{size}.db"
    np.save(file, signal)

    @contextmanager
    def record() -> Iterator[list[object]]:
        archive.unlink(missing_ok=True)
        simulate = [*_RAINWIRE, "simulate", str(file)]
        with subprocess.Popen(simulate, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as board:
            assert board.stdout
            port = board.stdout.readline().decode().strip()
            yield ["record", port, "--archive", archive, "--once"]

    runs = {"record": measured(record)}
    runs["verify"] = measured(lambda: nullcontext(["verify", archive]))
    table = folder / "white.csv"
    with table.open("w") as text:
        text.write("load\n")
        for part in np.array_split(signal, 30):
            text.write("\n".join(map(str, part.tolist())) + "\n")
    runs["count"] = measured(lambda: nullcontext(["count", table]))

    own = rainwire.count(signal)
    check(runs["verify"].result["runs"][0]["state"] == "verified", "the archive verifies")
    check(runs["count"].result["channels"][0]["matrix"] == own.matrix.tolist(), "the file's count")
    with rainwire.open_archive(archive) as opened:
        check(opened.run().count("ch1") == own, "the archive's count")
    return runs


def measured(prepare: Callable[[], AbstractContextManager[list[object]]]) -> _Run:
    """Time a command line here, the best of three, and take its memory in a process of its own."""
    times = []
    for _ in range(3):
        with prepare() as arguments, redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            start = time.perf_counter()
            check(cli.run(list(map(str, arguments))) == 0, "the command succeeds")
            times.append(time.perf_counter() - start)
    with prepare() as arguments:
        command = [sys.executable, "-c", _MEASURED, *map(str, arguments), "--json"]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    result, peak = printed.splitlines()
    return _Run(min(times), int(peak) / 1e6, json.loads(result))
