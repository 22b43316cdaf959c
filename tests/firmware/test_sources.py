"""The sources on CPython, over stand-ins for the hardware that CI has no emulator of."""

import importlib
import json
import sys
from array import array
from binascii import crc_hqx
from collections import defaultdict
from itertools import count
from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

import rainwire_board.sources
from rainwire.board.config import load_config
from rainwire_board.sources import SourceError, converter
from rainwire_core import wire


@pytest.fixture
def hardware(monkeypatch):
    """Give MicroPython's modules as mocks; `load` imports a source afresh over them."""
    mocks = SimpleNamespace(machine=MagicMock(), rp2=MagicMock(), uctypes=MagicMock())
    for name, mock in vars(mocks).items():
        monkeypatch.setitem(sys.modules, name, mock)
    before = set(sys.modules)
    mocks.load = lambda name: importlib.import_module(f"rainwire_board.sources.{name}")
    yield mocks
    for name in set(sys.modules) - before:
        if name.startswith("rainwire_board.sources."):
            del sys.modules[name]
            delattr(rainwire_board.sources, name.rpartition(".")[2])


@pytest.fixture
def settings(tmp_path):
    def read(text, channel="pin = 26"):
        (tmp_path / "logger.toml").write_text(f"{text}\n[[channel]]\nname = 'a'\n{channel}")
        return json.loads(json.dumps(load_config(tmp_path / "logger.toml")[0].for_board()))

    return read


@pytest.mark.parametrize(
    ("platform", "line", "options"),
    [("rp2", "", {}), ("esp32", "", {"atten": 0}), ("esp32", "attenuation = 11", {"atten": 3})],
)
def test_the_timer_gets_whole_microseconds_and_an_esp32_its_attenuation(
    hardware, settings, monkeypatch, platform, line, options
):
    timer = hardware.load("timer")
    monkeypatch.setattr(timer, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(timer, "time", MagicMock(ticks_ms=count().__next__))
    timer.make(settings(f"rate = 2048\nsource = 'timer'\n{line}")).start()
    given = hardware.machine.Timer.return_value.init.call_args.kwargs
    assert (given["period"], given["tick_hz"], "freq" in given) == (488, 1_000_000, False)
    assert hardware.machine.ADC.call_args.kwargs == options


@pytest.mark.parametrize(
    ("chip", "base", "request_number"), [("RP2040", 0x4004C000, 36), ("RP2350", 0x400A0000, 48)]
)
def test_each_chips_converter_is_where_the_sdk_says(
    hardware, settings, monkeypatch, chip, base, request_number
):
    monkeypatch.setattr(sys.implementation, "_machine", f"Pico with {chip}", raising=False)
    registers = hardware.machine.mem32 = MagicMock()
    registers.__getitem__.return_value = 0x100  # The FIFO is empty.
    channels = [
        MagicMock(channel=number, **{"pack_ctrl.return_value": 0x21}) for number in range(3)
    ]
    hardware.rp2.DMA.side_effect = channels
    adc = hardware.load("rp2040")
    monkeypatch.setattr(adc, "time", MagicMock())
    source = adc.make(settings("rate = 1000"))
    source.start()
    assert {call.args[0] - base for call in registers.__setitem__.call_args_list} == {0, 8, 16}
    assert channels[0].config.call_args.kwargs["read"] == base + 12
    assert channels[0].pack_ctrl.call_args.kwargs["treq_sel"] == request_number
    controls_at_abort = []
    for channel in channels:
        assert {"chain_to", "ring_size", "ring_sel"} <= channel.pack_ctrl.call_args.kwargs.keys()
        channel.active = lambda _: controls_at_abort.append([each.ctrl for each in channels])
    source.close()
    assert controls_at_abort[:3] == [[0x20] * 3] * 3


def frame(reading, status=0x0103, good=True):
    """A frame of an ADS131M02 with that reading on its second input."""
    words = (status << 8).to_bytes(3) + bytes(3) + reading.to_bytes(3, signed=True)
    return words + (crc_hqx(words, 0xFFFF) ^ (not good)).to_bytes(2) + b"\0"


class Rig:
    """Stands in for the engine and its ring, and for a chip that gives a frame a millisecond."""

    def __init__(self):
        self.now = self.starts = self._waiting = 0
        self.running, self.answers, self.every = False, True, 1
        self.script, self.events = [], []
        self.ring = SimpleNamespace(start=self._empty, waiting=lambda: self._waiting)
        self.ring.advance = self._advance

    def engine(self, cells, *_):
        self.cells, self.ring.size = cells, len(cells)
        self._empty()
        return self

    def start(self):
        self._empty()
        self.running, self.starts = True, self.starts + 1

    def halt(self):
        self.running = False

    close = halt

    def exchange(self, sent):
        command, value = int.from_bytes(sent[:2]), int.from_bytes(sent[3:5])
        sent[:2] = getattr(self, "_reply", 0).to_bytes(2) if self.answers else b"\xff\xff"
        if command == 0x11 or not hasattr(self, "registers"):
            self.registers = defaultdict(int, {0: 0x2200})
        if command >> 13 == 3:
            self.registers[command >> 7 & 63] = value
        self._reply = 0xFF22 if command == 0x11 else self.registers[command >> 7 & 63]

    def sleep(self, milliseconds):
        for _ in range(milliseconds):
            self.now += 1
            if self.running and self.answers and not self.now % self.every:
                at = (self.ring.at + self._waiting) % len(self.cells)
                self.cells[at : at + 12] = self.script.pop(0) if self.script else frame(0)
                self._waiting += 12

    def log(self, source, milliseconds):
        """Return each sample's code, or None if it was lost, as a logger's loop would see them."""
        codes, samples, end = [], array("H", bytes(128)), self.now + milliseconds
        while self.now < end:
            self.sleep(5)
            while (frames := source.read(samples)) or source.lost:
                codes += [None] * source.lost + samples[:frames].tolist()
                source.lost = 0
        return codes

    def _empty(self):
        self.ring.at = self._waiting = 0

    def _advance(self, cells):
        self.ring.at, self._waiting = (
            (self.ring.at + cells) % len(self.cells),
            self._waiting - cells,
        )


@pytest.fixture
def rig(hardware, settings, monkeypatch):
    rig, driver = Rig(), hardware.load("ads131")
    monkeypatch.setattr(driver, "Engine", rig.engine)
    monkeypatch.setattr(converter, "clock", lambda: rig.now)
    for module in (driver, converter):
        monkeypatch.setattr(module, "sleep_ms", rig.sleep)
    # At a gain of 1, these limits in millivolts leave a code to each reading.
    text = "source = 'ads131m02'\nrate = 1000\nconverter = { clock_hz = 8192000 }"
    chosen = settings(text, "input = 1\ngain = 1\nlimits = [-1, 1]")

    def make():
        source = driver.make(chosen)
        source.lost, source.events = (
            0,
            SimpleNamespace(report=lambda *told: rig.events.append(told)),
        )
        source.start()
        return source

    rig.make, rig.driver = make, driver
    return rig


def test_the_published_crc_is_the_drivers(rig):
    cells = bytearray(b"\x81" + bytes(14) + b"\xb4\x2d\0") * 2
    cells[20] ^= 4
    assert rig.driver._checked(0, cells, 2, 18, rig.make()._table) == 1


def test_readings_beyond_the_window_saturate_and_never_wrap(rig):
    source = rig.make()
    readings = [-(1 << 23), -98304, -32769, -32767, -1, 32766, 32768, 98304, (1 << 23) - 1]
    rig.script = [frame(reading) for reading in readings]
    assert rig.log(source, 5) + rig.log(source, 5)[:4] == [0, 0, 0, 1, 32767, 65534, *[65535] * 3]
    rig.script = [frame(98304)] * 5
    rig.log(source, 5)
    assert list(source.raw) == [(1 << 23) + 98304]


def test_bad_frames_are_gaps_in_their_place(rig):
    source = rig.make()
    rig.script = [frame(at, good=at not in (2, 6, 7, 8)) for at in range(10)]
    assert [code and code - 32768 for code in rig.log(source, 10)] == [
        *(0, 1, None, 3, 4, 5, None, None, None, 9)
    ]
    assert rig.events == [(wire.BAD_FRAMES, -1, 1), (wire.BAD_FRAMES, -1, 3)]


@pytest.mark.parametrize("fault", ["reset", "stale", "garbage", "silence", "long silence"])
def test_an_outage_is_one_event_and_sample_numbers_keep_to_the_time(rig, fault):
    source, start = rig.make(), rig.now
    codes = rig.log(source, 20)
    if "silence" in fault:
        rig.answers = False
        codes += rig.log(source, 130_000 if "long" in fault else 40)
        assert "long" not in fault or codes.count(None) > 120_000
        rig.answers = True
    else:
        statuses = {"reset": 0x0503, "stale": 0x0100, "garbage": 0x0103}
        rig.script = [frame(999, statuses[fault], fault != "garbage")] * (
            50 if fault == "garbage" else 3
        )
    codes += rig.log(source, 2500)
    assert set(codes) == {32768, None} and codes[-1]
    assert len(codes) == pytest.approx(rig.now - start, abs=3)
    assert [kind for kind, *_ in rig.events].count(wire.CONVERTER_RESTARTED) == 1
    assert rig.starts <= 3


def test_a_stall_longer_than_the_ring_is_a_gap_of_that_length(rig):
    source = rig.make()
    rig.sleep(700)
    assert rig.log(source, 10) == [None] * 705 + [32768] * 5


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (
            {"answers": False},
            "the ADS131M02 on pins 2, 3, 4, 5, 6 does not answer .its ID reads FF",
        ),
        ({"every": 2}, "gives 500 samples a second, not 1000"),
        ({"every": 9999}, "never signals that data is ready"),
        ({"script": [frame(0, good=False)] * 999}, "frames that fail their check"),
    ],
)
def test_a_chip_that_is_not_right_is_named_at_the_start(rig, fault, words):
    vars(rig).update(fault)
    with pytest.raises(SourceError, match=words):
        rig.make()
    assert not rig.running
