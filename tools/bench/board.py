"""The core and the whole logger on the emulated Pico."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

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
# One checkpoint and one round of snapshots fall within the run.
_LOOP_SETTINGS = """
rate = 500000
checkpoint_seconds = 1
snapshot_seconds = 1
[[channel]]
name = "road"
pin = 26
"""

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


def measure() -> Iterator[Figure]:
    if pico.image_path() is None:
        return
    yield _gate_and_count("road", signals.road(_SAMPLES), 80)
    yield _gate_and_count("white", signals.white(_SAMPLES), 250)
    if (truck := signals.truck()) is not None:
        yield _gate_and_count("truck", truck[:_SAMPLES], None)
    yield from _whole_loop()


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
    with tempfile.TemporaryDirectory() as folder:
        config, archive = Path(folder, "logger.toml"), Path(folder, "runs.db")
        config.write_text(_LOOP_SETTINGS)
        board = LoggingPico(config, archive)
        board.attach()
        board.bytes_received, start = 0, board.pico.seconds
        board.converter.play(twelve_bits(signals.road(_LOOP_SAMPLES)))
        behind = 0
        while not board.converter.done():
            # Each status tells how far the board has come, against the converter.
            heard = board.session.status
            board.until(lambda: board.session.status is not heard or board.converter.done())  # noqa: B023
            if board.session.logger and board.session.status is not heard:
                behind = max(behind, len(board.converter.given) - board.session.logger.samples)
        rate = _LOOP_SAMPLES / (board.pico.seconds - start)
        board.finish()
        with rainwire.open_archive(archive) as opened:
            run = opened.run()
            own = rainwire.count(board.converter.frames(run.samples), 64, (0, 4095))
            lost = sum(event.amount for event in run.events())
            check(lost or (run.count("road") == own and run.state == "verified"), "the archive")
            points = run.stored_points()
    yield Figure(
        "Whole loop on road, points over USB, emulated Pico",
        round(rate, -3),
        "samples/s",
        at_least=500_000,
        detail=f"{_LOOP_SAMPLES:,} samples; at most {behind:,} behind the converter at a status",
    )
    yield Figure("Samples overrun and points dropped in that run", lost, "in all", at_most=0)
    yield Figure(
        "Bytes on the wire in that run, with framing, padding, statuses and snapshots",
        board.bytes_received / points,
        "a turning point",
        at_most=5,
    )
