"""The core and the whole logger on the emulated Pico."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import pico
import rainwire
import signals
from bench.figure import Figure, check
from pico_logger import LoggingPico, twelve_bits

_BLOCK = 4096  # As the logger has it for one fast channel.
_SAMPLES = 8 * _BLOCK
_LOOP_SAMPLES = 600_000
_FASTEST = 500_000
_LOOP_RATES = (_FASTEST, 400_000, 300_000, 200_000)
# At least one checkpoint and one round of snapshots fall within the run.
_LOOP_SETTINGS = """
checkpoint_seconds = 1.2
snapshot_seconds = 1
[[channel]]
name = "load"
pin = 26
limits = [{}, {}]
"""
# With these, the worst signal's classes are not in the table, and must be searched for.
_UNEVEN_LIMITS = (10, 4080)

_ON_PICO = f"""
import json, micropython, time
from rainwire_core.channel import Channel
from rainwire_core.classing import even_edges
def run():
    channel = Channel(even_edges(64, 0, 65535), 1024, {_BLOCK})
    file, block, spent = open("samples.bin", "rb"), bytearray({2 * _BLOCK}), 0
    micropython.heap_lock()
    while file.readinto(block):
        start = time.ticks_us()
        channel.feed(block, {_BLOCK})
        spent += time.ticks_diff(time.ticks_us(), start)
    channel.finish()
    micropython.heap_unlock()
    print(json.dumps([spent, list(channel.count.matrix)]))
run()
"""


class _Logged(NamedTuple):
    overrun: int
    dropped: int
    erases: int
    bytes_a_point: float


def measure() -> Iterator[Figure]:
    if pico.image_path() is None:
        return
    yield _gate_and_count("road", signals.road(_SAMPLES), 25)
    yield _gate_and_count("white", signals.white(_SAMPLES), 100)
    yield _gate_and_count("worst", signals.worst(_SAMPLES), None)
    if (truck := signals.truck()) is not None:
        yield _gate_and_count("truck", truck[:_SAMPLES], None)
    yield from _whole_loop()
    yield _not_outrun("white", _log(signals.white(_LOOP_SAMPLES), _FASTEST))
    yield _not_outrun("worst", _log(signals.worst(_LOOP_SAMPLES), _FASTEST, _UNEVEN_LIMITS))
    yield _suspended()


def _gate_and_count(name: str, samples: NDArray[np.int16], target: float | None) -> Figure:
    codes = signals.unsigned(samples)
    board = pico.Pico({**pico.firmware_files(), "samples.bin": codes.astype("<u2").tobytes()})
    microseconds, matrix = json.loads(board.execute(_ON_PICO))
    check(
        matrix == rainwire.count(codes, 64, (0, 65535), 1024).matrix.ravel().tolist(), "the count"
    )
    cycles = microseconds * pico.CYCLES_PER_MICROSECOND / len(codes)
    return Figure(
        f"Gate and count, {name}, emulated Pico", cycles, "cycles a sample", at_most=target
    )


def _whole_loop() -> Iterator[Figure]:
    """Find the highest of the rates at which nothing is lost."""
    missed = []
    for rate in _LOOP_RATES:
        logged = _log(signals.road(_LOOP_SAMPLES), rate)
        if rate == _FASTEST:
            yield _not_outrun("road", logged)
        if not (logged.overrun or logged.dropped):
            break
        missed.append(f"at {rate:,}, {logged.overrun:,} overrun and {logged.dropped:,} dropped")
    check(not (logged.overrun or logged.dropped) and logged.erases > 0, "the slowest loop")
    yield Figure(
        "Whole loop on road, points over USB, none lost through 45 ms erases, emulated Pico",
        rate,
        "samples/s",
        detail="; ".join([f"{_LOOP_SAMPLES:,} samples, {logged.erases} erases", *missed]),
    )
    yield Figure(
        "Bytes on the wire in that run, with framing, padding, statuses and snapshots",
        logged.bytes_a_point,
        "a turning point",
        at_most=5,
    )


def _not_outrun(name: str, logged: _Logged) -> Figure:
    check(logged.erases > 0, "no erase fell within the run")
    return Figure(
        f"Samples overrun at {_FASTEST:,} a second, {name}, emulated Pico",
        logged.overrun,
        "in all",
        at_most=0,
        detail=f"through {logged.erases} erases of 45 ms; {logged.dropped:,} points dropped",
    )


def _suspended() -> Figure:
    logged = _log(signals.road(150_000), 100_000, suspend=True)
    name = "Samples overrun at 100,000 a second, USB suspended for 1.5 s, emulated Pico"
    return Figure(name, logged.overrun, "in all", at_most=0)


def _log(
    samples: NDArray[np.int16],
    rate: int,
    limits: tuple[int, int] = (0, 4095),
    suspend: bool = False,
) -> _Logged:
    with tempfile.TemporaryDirectory() as folder:
        config, archive = Path(folder, "logger.toml"), Path(folder, "runs.db")
        config.write_text(f"rate = {rate}{_LOOP_SETTINGS.format(*limits)}")
        board = LoggingPico(config, archive)
        board.attach()
        board.wait(0.3)
        board.bytes_received, erases = 0, board.pico.flash.erases
        if suspend:
            board.pico.usb.suspend()
        board.play(twelve_bits(samples))
        if suspend:
            board.pico.usb.resume()
        erases = board.pico.flash.erases - erases
        board.finish()
        with rainwire.open_archive(archive) as opened:
            run = opened.run()
            overrun, dropped = (
                sum(event.amount for event in run.events() if event.kind == kind)
                for kind in ("overrun", "points dropped")
            )
            own = rainwire.count(board.converter.frames(run.samples), 64, limits)
            check(bool(overrun) or run.count("load") == own, "the count")
            check(bool(overrun or dropped) or run.state == "verified", "the archive")
            return _Logged(overrun, dropped, erases, board.bytes_received / run.stored_points())
