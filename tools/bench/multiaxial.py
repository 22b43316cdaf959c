"""The multiaxial filter: speed on the host and the emulated Pico, growth, window. Wang-Brown."""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np

import pico
import signals
from bench.figure import Figure, best_time, best_times, check, three_runs
from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.multiaxial import (
    group_racetrack,
    group_settings,
    largest_deviation,
    racetrack,
    wang_brown,
)
from rainwire_core.group import DEFAULT_WINDOW, FULL_WEIGHT

GATE = 1024  # One of 64 classes of 16 bits.
WEIGHTS = [FULL_WEIGHT] * 3

_MARGIN = group_settings([1, 1, 1], GATE).margin
_PICO_BLOCK = 128
_ON_PICO = f"""
import array, json, micropython, time
from rainwire_core.group import GroupFilter
samples = memoryview(array.array("H", open("samples.bin", "rb").read()))
size = 3 * {_PICO_BLOCK}
blocks = [samples[at : at + size] for at in range(0, len(samples), size)] + [None]
group = GroupFilter([0, 1, 2], {WEIGHTS}, {GATE}, {DEFAULT_WINDOW}, {_PICO_BLOCK})
kept, spent = [], 0
for block in blocks:
    micropython.heap_lock()
    start = time.ticks_us()
    found = group.finish() if block is None else group.feed(block, len(block) // 3, 3)
    spent += time.ticks_diff(time.ticks_us(), start)
    micropython.heap_unlock()
    kept.extend(group.origin.value() + group.offsets[at] for at in range(found))
print(json.dumps([spent, kept]))
"""


def measure() -> Iterator[Figure]:
    road = _road(2_000_000)
    kept = _checked(road, racetrack(road, GATE))
    seconds = best_time(lambda: racetrack(road, GATE))
    yield Figure(
        "Multiaxial filter, three road channels, host",
        len(road) / seconds / 1e6,
        "M samples/s",
        at_least=5,
        detail=f"keeps {len(kept) / len(road):.1%}",
    )

    _checked(road, group_racetrack(road, WEIGHTS, GATE))
    seconds = best_time(lambda: group_racetrack(road, WEIGHTS, GATE), 3)
    yield Figure(
        "Board's group kernel, three road channels, host", len(road) / seconds / 1e6, "M samples/s"
    )

    part = road[:200_000]
    whole = len(_checked(part, racetrack(part, GATE, window=None)))
    windowed = len(_checked(part, group_racetrack(part, WEIGHTS, GATE)))
    yield Figure(
        "Points kept by the board's window of 256, against the whole history",
        windowed / whole,
        "times",
        at_most=1.05,
        detail=f"{windowed:,} against {whole:,}",
    )

    yield _growth("three road channels", road)
    yield _growth("a constant-amplitude circle", _circle(1_000_000))
    yield _decay("a circle", [1, 1], 15)
    yield _decay("three unrelated tones", [1, 1.37, 0.61], None)
    if pico.image_path() is not None:
        yield _on_pico("three road channels", road[:4096], 25_000)
        fast = np.pad(2 * _circle(1024, 8), ((0, 0), (0, 1)))
        yield _on_pico("a circle of 8 samples", np.rint(32768 + fast).astype(np.uint16), 12_000)
        white = [signals.unsigned(signals.white(1024, seed)) for seed in range(3)]
        yield _on_pico("three white channels", np.column_stack(white), None)


def _road(samples: int) -> Reals:
    return np.column_stack([signals.unsigned(signals.road(samples, seed)) for seed in range(3)])


def _circle(samples: int, period: int = 100) -> Floats:
    phase = np.arange(samples) * (2 * np.pi / period)
    return np.column_stack([10_000 * np.cos(phase), 10_000 * np.sin(phase)])


def _checked(path: Reals, kept: Ints) -> Ints:
    check(len(kept) < len(path) / 2, "the filter drops most samples")
    check(largest_deviation(path, kept) <= 2**0.5 * GATE + _MARGIN, "the filter's invariant")
    return kept


def _growth(name: str, path: Reals) -> Figure:
    parts = path[: len(path) // 10], path
    for part in parts:
        _checked(part, racetrack(part, GATE))
    times = best_times(*(partial(racetrack, part, GATE) for part in parts), repeats=15)
    return Figure(
        f"Multiaxial filter, time for ten times the length, {name}",
        times[1] / times[0],
        "times",
        at_most=13,
        detail=f"{times[0] * 1e3:.0f} ms and {times[1] * 1e3:.0f} ms",
    )


def _decay(name: str, frequencies: list[float], target: float | None) -> Figure:
    """Return the highest ratio of three runs, on a path that falls in a line to a hundredth."""
    paths = []
    for size in (10_000, 100_000):
        phases = np.outer(np.arange(size) * 2 * np.pi / 28.3, frequencies)
        phases[:, 0] += np.pi / 2
        paths.append(np.linspace(1, 0.01, size)[:, None] * np.sin(phases))
        taken = sum(np.diff(half.pieces).sum() for half in wang_brown(paths[-1]))
        check(abs(taken - size) < 1e-3, "Wang-Brown counts each segment once")
    short, long = three_runs(*(partial(wang_brown, path) for path in paths))[-1]
    return Figure(
        f"Wang-Brown, time for ten times the length, decaying, {name}",
        long / short,
        "times",
        at_most=target,
        detail=f"{short * 1e3:.0f} ms and {long * 1e3:.0f} ms",
    )


def _on_pico(name: str, codes: Reals, target: float | None) -> Figure:
    board = pico.Pico({**pico.firmware_files(), "samples.bin": codes.astype("<u2").tobytes()})
    microseconds, kept = json.loads(board.execute(_ON_PICO))
    check(kept == group_racetrack(codes, WEIGHTS, GATE).tolist(), "the Pico agrees with the host")
    return Figure(
        f"Group filter, {name}, emulated Pico",
        len(codes) / microseconds * 1e6,
        "samples/s",
        at_least=target,
        detail=f"{microseconds * pico.CYCLES_PER_MICROSECOND / len(codes):,.0f} cycles a sample",
    )
