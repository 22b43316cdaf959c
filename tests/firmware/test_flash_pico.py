"""A full flash on the emulated Pico, where its errors meet the locked heap."""

import numpy as np
import pytest

import rainwire
import signals
from pico import NO_IMAGE, Pico, firmware_files, image_path
from pico_logger import LoggingPico, twelve_bits
from rainwire_core import wire

pytestmark = pytest.mark.skipif(image_path() is None, reason=NO_IMAGE)

_FILL = b"""
try:
    while True:
        with open("mine.bin", "ab") as file:
            file.write(bytes(4000))
except OSError:
    pass
"""

_REOPEN = """
import gc, micropython
from rainwire_board.logger.checkpoint import Checkpoints
from rainwire_board.system import with_heap
def reopen(checkpoints, times):
    micropython.heap_lock()
    for generation in range(times):
        checkpoints.generation = generation
        with_heap(Checkpoints.empty_older, checkpoints)
    micropython.heap_unlock()
    gc.collect()
    print(gc.mem_free())
checkpoints = Checkpoints("", None, 0)
gc.collect()
ballast = []
while gc.mem_free() > 6000:
    ballast = [ballast, bytearray(1000)]
    gc.collect()
reopen(checkpoints, 10)
reopen(checkpoints, 40)
"""


def test_logging_goes_on_and_a_host_is_told(tmp_path):
    config = tmp_path / "logger.toml"
    config.write_text('rate = 2000\ncheckpoint_seconds = 0.2\n[[channel]]\nname = "a"\npin = 26\n')
    files = {"boot.py": _FILL, "ballast.bin": bytes(1_000_000)}
    board = LoggingPico(config, tmp_path / "runs.db", files, erase_seconds=0.001)
    board.until(lambda: board.session.status, 20)
    board.attach()
    board.play(twelve_bits(signals.road(1500)))
    assert board.session.logger.flags & wire.FLASH_FAILED
    board.finish()
    with rainwire.open_archive(tmp_path / "runs.db") as archive:
        run = archive.run()
        own = rainwire.count(board.converter.frames(run.samples), 64, (0, 4095))
        assert np.array_equal(run.count("a").matrix, own.matrix) and own.matrix.sum() > 10


def test_reopening_the_checkpoints_needs_little_heap_and_keeps_none():
    early, late = map(int, Pico(firmware_files()).execute(_REOPEN, 60).split())
    assert abs(early - late) < 1500
