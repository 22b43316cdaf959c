"""A PC that sleeps, or a pulled cable, must not hold up a logger that has its own power."""

import importlib
import random
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

import rainwire
import signals
from support.runtimes import need_pico

TICKS = 1 << 30


class Bus:
    """A host's frames and MicroPython's clock. Each look at either takes a little time."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.now = self.last_frame = float(TICKS - 3_000_000)
        self.period = 1000 * self.random.uniform(0.9995, 1.0005)
        self.frame, self.awake = 0, True

    def wait(self, microseconds):
        self.now += microseconds
        if self.awake:
            frames = int((self.now - self.last_frame) // self.period)
            self.frame += frames
            self.last_frame += frames * self.period

    def wake(self):
        self.awake, self.last_frame, self.frame = True, self.now, self.random.randrange(2048)

    def ticks_us(self):
        self.wait(self.random.uniform(1, 8))
        return int(self.now) % TICKS

    def __getitem__(self, address):
        assert address == 0x50110000 + 0x48
        self.wait(self.random.uniform(1, 8))
        return self.frame % 2048


@pytest.fixture
def watched(monkeypatch):
    def make(seed):
        bus = Bus(seed)
        monkeypatch.setitem(sys.modules, "machine", SimpleNamespace(mem32=bus))
        for name, function in {
            "ticks_us": bus.ticks_us,
            "ticks_add": lambda a, b: (a + b) % TICKS,
            "ticks_diff": lambda a, b: (a - b + TICKS // 2) % TICKS - TICKS // 2,
        }.items():
            monkeypatch.setattr(time, name, function, raising=False)
        module = importlib.import_module("rainwire_board.usb_bus")
        del sys.modules[module.__name__]
        return bus, module.UsbBus()

    return make


@pytest.mark.parametrize("seed", range(5))
def test_a_bus_is_live_while_it_has_frames_and_never_once_suspended(watched, seed):
    bus, watcher = watched(seed)
    looks = waited = 0
    for _ in range(200):
        bus.wake()
        for _ in range(2):  # Its first frame may have the number of the last before the pause.
            bus.wait(1100)
            watcher.live()
        for _ in range(30):
            bus.wait(bus.random.choice([100, 100, 1100, 5000, 45_000]))
            before = bus.now
            assert watcher.live()
            looks, waited = looks + 1, waited + bus.now - before
        bus.wait(bus.random.choice([0, 700, 44_000]))
        bus.awake = False
        for _ in range(12):
            bus.wait(bus.random.choice([100, 400, 900, 45_000, 2_048_000]))
            before = bus.now
            assert not watcher.live() or before - bus.last_frame < 3000
            assert bus.now - before < 1300
        assert not watcher.live()
    assert waited / looks < 50


@pytest.mark.parametrize("return_by", ["resume", "plug_in"])
def test_a_pico_counts_on_through_a_suspended_bus(tmp_path, return_by):
    need_pico()
    from pico_logger import LoggingPico, twelve_bits

    config = tmp_path / "logger.toml"
    config.write_text('rate = 4000\n[[channel]]\nname = "load"\npin = 26\n')
    board = LoggingPico(config, tmp_path / "runs.db")
    usb = board.pico.usb
    board.attach()
    board.converter.play(twelve_bits(signals.white(5000)))
    # A PC stops its programs first, which fills the board's queue. The bus stops during an erase.
    usb.reading = False
    board.wait(0.4)
    board.pico.hold(0.045)
    board.wait(0.01)
    usb.suspend()
    board.until(board.converter.done)
    usb.reading = True
    getattr(usb, return_by)()
    board.finish()
    assert usb.connections == 1 + (return_by == "plug_in")
    with rainwire.open_archive(board.writer.path) as archive:
        run = archive.run()
        assert not {"overrun", "restart"} & {event.kind for event in run.events()}
        codes = board.converter.frames(run.samples)
        assert np.count_nonzero(np.diff(codes[:, 0])) > 4900
        assert run.count("load") == rainwire.count(codes, 64, (0, 4095))
