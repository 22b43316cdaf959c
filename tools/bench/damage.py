"""`rainwire damage` at each cycle's own value: its memory and its speed on long recordings."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.figure import Figure, check
from rainwire.counting.exact import cycles
from rainwire.life.miner import pseudo_damage

_SHORT, _LONG = 2_000_000, 20_000_000
# The child reads its own peak: that of a process counts what its parent held when it was forked.
_CHILD = """
import re, sys, rainwire.cli
rainwire.cli.run(sys.argv[1:])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], file=sys.stderr)
"""


def measure() -> Iterator[Figure]:
    if not Path("/proc/self/status").exists():
        return
    noise = np.random.default_rng(0).standard_normal(_LONG, np.float32)
    with tempfile.TemporaryDirectory() as folder:
        path, runs = Path(folder) / "white.npy", []
        for samples in (_SHORT, _SHORT, _LONG):  # The first run compiles.
            np.save(path, noise[:samples])
            runs.append(_run(path))
    (_, short_seconds, short_size), (damage, seconds, size) = runs[1:]
    whole = pseudo_damage(cycles(noise))
    check(np.isclose(damage, whole, rtol=1e-9), "the streamed damage")
    yield Figure(
        "damage: memory for 20 million samples of white noise over that for 2 million",
        size / short_size,
        "x",
        at_most=1.2,
        detail=f"{size:.0f} MB against {short_size:.0f} MB",
    )
    speed = (_LONG - _SHORT) / (seconds - short_seconds) / 1e6
    yield Figure("damage: white noise, inspected and summed", speed, "million samples/s")


def _run(path: Path) -> tuple[float, float, float]:
    """Return the command's damage, its seconds of processor time, and its peak memory in MB."""
    before = os.times()
    arguments = [sys.executable, "-c", _CHILD, "damage", str(path), "--json"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=True)
    after = os.times()
    seconds = sum(after[2:4]) - sum(before[2:4])
    (channel,) = json.loads(done.stdout)["channels"]
    return channel["damage"], seconds, int(done.stderr.split()[-1]) * 1024 / 1e6
