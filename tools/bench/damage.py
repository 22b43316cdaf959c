"""`rainwire damage` at each cycle's own value: its memory and its speed on long recordings."""

import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

import numpy as np

from bench.commands import measured
from bench.figure import Figure, check
from rainwire.counting.exact import cycles
from rainwire.life.miner import pseudo_damage

_SHORT, _LONG = 2_000_000, 20_000_000


def measure() -> Iterator[Figure]:
    noise = np.random.default_rng(0).standard_normal(_LONG, np.float32)
    with tempfile.TemporaryDirectory() as folder:
        path, runs = Path(folder) / "white.npy", []
        for samples in (_SHORT, _LONG):
            np.save(path, noise[:samples])
            runs.append(measured(lambda: nullcontext(["damage", path])))
    short, long = runs
    damage = long.result["channels"][0]["damage"]
    check(np.isclose(damage, pseudo_damage(cycles(noise)), rtol=1e-9), "the streamed damage")
    yield Figure(
        "damage: memory for 20 million samples of white noise over that for 2 million",
        long.megabytes / short.megabytes,
        "x",
        at_most=1.2,
        detail=f"{long.megabytes:.0f} MB against {short.megabytes:.0f} MB",
    )
    speed = _LONG / long.seconds / 1e6
    yield Figure("damage: white noise, inspected and summed", speed, "million samples/s")
