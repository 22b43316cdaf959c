"""Speed and memory of on-line reconstruction, for a 64-class count of the simulated road."""

import json
import tracemalloc
from collections.abc import Iterator
from functools import partial

import pico
import signals
from bench.figure import Figure, best_time, check
from rainwire.counting.counter import count
from rainwire.counting.rainflow import Rainflow
from rainwire.counting.tally import Tally
from rainwire.reconstruction.history import history_blocks, history_length, reconstruct
from rainwire.reconstruction.online import occupied_cells

_SEED = 1
_SAMPLES = 1_000_000
_PICO_POINTS = 2048

# The upload lands in the matrix that then counts what is played. Only generating is timed.
_ON_PICO = """
import gc, json, micropython, time
from rainwire_core.fourpoint import FourPoint
from rainwire_core.generator import Generator
from rainwire_core.placement import Placement
from rainwire_core.randomness import Random, seed_key

def run(classes, cells, residue, seed, points, block=64):
    history, key = bytearray(points), seed_key(seed)
    views = [memoryview(history)[at : at + block] for at in range(0, points, block)]
    gc.collect()
    before = gc.mem_alloc()
    count, generator = FourPoint(classes), Generator(Placement(classes, cells), Random())
    gc.collect()
    heap = gc.mem_alloc() - before
    with open("matrix.bin", "rb") as upload:
        upload.readinto(count.matrix)
    micropython.heap_lock()
    generator.start(count.matrix, residue, len(residue), False, key)
    start = time.ticks_us()
    for view in views:
        generator.generate(view, block)
    elapsed = time.ticks_diff(time.ticks_us(), start)
    micropython.heap_unlock()
    print(json.dumps([elapsed, heap, list(history)]))
"""


def measure() -> Iterator[Figure]:
    signal = signals.road(_SAMPLES)
    road = count(signal, 64)
    yield from _host_speed(road)
    yield _host_memory(road)
    if pico.image_path() is not None:
        speed, heap = _on_pico(road, _PICO_POINTS)
        yield Figure("reconstruct, emulated Pico", speed, "points/s", at_least=4000)
        yield Figure("reconstruct and count, 64 classes, emulated Pico heap", heap / 1000, "kB")
        _, heap = _on_pico(count(signal, 128), 64)
        yield Figure(
            "reconstruct and count, 128 classes, emulated Pico heap", heap / 1000, "kB", at_most=190
        )


def _host_speed(road: Rainflow) -> Iterator[Figure]:
    points = history_length(road)
    for online, name, target in ((True, "on line", 1e6), (False, "off line", None)):
        tally = Tally.empty(road.classes)
        tally.add(reconstruct(road, _SEED, online))
        check(Rainflow(tally.matrix, tally.residue, road.limits) == road, f"the count, {name}")
        seconds = best_time(partial(reconstruct, road, _SEED, online), 9)
        yield Figure(
            f"reconstruct {name}, host",
            points / seconds,
            "points/s",
            at_least=target,
            detail=f"{points:,} points",
        )


def _host_memory(road: Rainflow) -> Figure:
    peaks = []
    for repeats in (10, 100):
        longer = Rainflow(road.matrix * repeats, road.residue, road.limits)
        tally = Tally.empty(road.classes)
        tracemalloc.start()
        for block in history_blocks(longer, _SEED):
            tally.add(block)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        check(Rainflow(tally.matrix, tally.residue, road.limits) == longer, "the streamed count")
    return Figure(
        "reconstruct, host memory for 10 times the cycles",
        peaks[1] / peaks[0],
        "x",
        at_most=1.05,
        detail=f"{peaks[0] / 1000:,.0f} kB and {peaks[1] / 1000:,.0f} kB",
    )


def _on_pico(road: Rainflow, points: int) -> tuple[float, int]:
    """Return the points a second over the start of the history, and the bytes of heap taken."""
    board = pico.Pico({**pico.firmware_files(), "matrix.bin": road.matrix.astype("<u4").tobytes()})
    arguments = (road.classes, occupied_cells(road), bytes(road.residue.tolist()), _SEED, points)
    microseconds, heap, history = json.loads(board.execute(f"{_ON_PICO}\nrun{arguments!r}"))
    expected = next(history_blocks(road, _SEED, block=points))
    check(history == expected.tolist(), "the Pico's history")
    return points / microseconds * 1e6, heap
