"""Playback on the emulated Pico, read from its PWM's compare register."""

import json
from itertools import islice

import numpy as np
import pytest

import rainwire
from emulated import DirectPort
from rainwire.board import firmware
from rainwire.board.config import load_config
from rainwire.board.playback import client
from rainwire.board.playback.job import Drive, make_job
from rainwire.link.jobs import statuses
from rainwire.link.port import Port
from rainwire_core import wire
from support.playing import (
    LIMITS,
    assert_ends_smoothly,
    assert_plays,
    code,
    random_count,
    saved,
    waveform,
)
from support.runtimes import need_pico
from support.shared import ROOT

PATIENCE = 600
SLICE = 7  # Of pin 15, on its channel B.

# A DAC that the test can watch.
DAC = """
from machine import PWM, Pin
class Dac:
    top = 65535
    def __init__(self):
        self.write = PWM(Pin(15), freq=2000).duty_u16
make = Dac
"""


class Probe:
    """Notes the time and the value of each write to the pin's compare register."""

    def __init__(self, board):
        self.board, self.writes = board, []
        self.slice = board.mcu.pwm.channels[SLICE]
        write = self.slice.write_register

        def noted(offset, value):
            if offset == 0x0C:
                self.writes.append((board.seconds, value >> 16 & 0xFFFF))
            write(offset, value)

        self.slice.write_register = noted

    def take(self):
        (times, codes), self.writes = np.array(self.writes).T, []
        return times, codes

    def assert_rests(self, rest=0.0):
        assert self.slice.csr & 1
        assert self.board.mcu.gpio[15].function_select == 4
        assert abs((self.slice.cc >> 16) - code(rest, self.slice.top + 1)) <= 1


@pytest.fixture(scope="module")
def deployed():
    pico = need_pico()
    settings = load_config(ROOT / "docs/examples/logger.toml")[0].for_board()
    files = {
        "main.py": firmware.main_file(),
        "rainwire/settings.json": json.dumps(settings).encode(),
    }
    board = pico.Pico({**pico.firmware_files(), **files})
    return Probe(board), logger_heap(DirectPort(board))


@pytest.fixture
def probe(deployed):
    deployed[0].writes.clear()
    return deployed[0]


def logger_heap(port):
    soon = islice(statuses(port, PATIENCE), 5)
    return next(status.heap_free for status in soon if status.state == wire.LOGGING)


def test_pwm_plays_even_half_cosines_and_rests_under_the_logger(deployed, probe, cli, tmp_path):
    count = random_count(120, 64)
    options = ("--seed", 4, "--frequency", 200, "--ramp", 0.02, "--timeout", PATIENCE, "--json")
    with probe.board.serve() as name:
        result = cli("play", name, saved(tmp_path, count), *options).json
        with Port(name) as port:
            heap = logger_heap(port)

    assert (result["ending"], result["verified"], result["underruns"]) == ("complete", True, 0)
    assert result["frequency"] == pytest.approx(200, rel=2e-4)
    times, codes = probe.take()
    top = probe.slice.top + 1
    assert top >= 4096
    assert_plays(codes, np.r_[code(0, top), waveform(count, 4, 10, 80, top=top)], 1.2)
    assert np.diff(times[1:]) == pytest.approx(1 / result["rate"], abs=2e-7)
    probe.assert_rests()
    assert heap > deployed[1] - 9000


def test_the_highest_frequency_holds_and_a_stop_ramps_to_rest(probe):
    base = random_count(3000, 64)
    count = rainwire.Rainflow(base.matrix * 1000, base.residue, LIMITS)

    def watch(follower):
        follower.stopping = len(probe.writes) > 5000

    job = make_job(count, 1, Drive(500, ramp=0.02))
    played = client.play(DirectPort(probe.board), job, PATIENCE, watch=watch)

    assert (played.complete, played.mismatch, played.status.underruns) == (False, None, 0)
    assert played.status.points > 500
    times, codes = probe.take()
    assert np.ptp(np.diff(times[1:])) < 4e-7
    assert_ends_smoothly(codes[-200:], 100, top=played.status.top)
    probe.assert_rests()


def test_a_stalled_processor_leaves_the_output_still_and_is_reported(probe):
    count, board, stalled = random_count(), probe.board, []

    def watch(follower):
        if len(probe.writes) > 40 and not stalled:
            stalled.append(True)
            board.hold(0.4)

    job = make_job(count, 2, Drive(40, 800, ramp=0.05))
    played = client.play(DirectPort(board), job, PATIENCE, watch=watch)

    assert (played.mismatch, played.status.underruns) == (None, 1)
    times, codes = probe.take()
    top = played.status.top
    assert_plays(codes[1:], waveform(count, 2, 10, 40, top=top), 1.2)
    assert (np.diff(times[1:]) > 0.002).sum() == 1


def test_a_count_too_large_for_the_heap_is_refused(probe):
    full = 1 - np.eye(128, dtype=int)
    job = make_job(rainwire.Rainflow(np.triu(full), [0, 127, 0], LIMITS, True), 1, Drive())
    with pytest.raises(ValueError, match=r"too large for the board's heap: 128 classes.* are free"):
        client.play(DirectPort(probe.board), job, PATIENCE)
    assert not probe.writes


def test_a_timer_paces_a_dac(probe, tmp_path):
    (tmp_path / "dac.py").write_text(DAC)
    count = random_count(20)
    job = make_job(count, 3, Drive(32.01, 640.2, ramp=1 / 32.01, dac=tmp_path / "dac.py"))

    played = client.play(DirectPort(probe.board), job, PATIENCE)

    assert (played.complete, played.mismatch, played.status.underruns) == (True, None, 0)
    times, codes = probe.take()
    expected = waveform(count, 3, 10, 20, top=probe.slice.top + 1)
    assert_plays(codes[8:], expected, 4)
    assert np.diff(times[8:]) == pytest.approx(0.001562, abs=0.001)
    # In single precision, a million over the frequency of this period is just short of 1,562.
    assert np.polyfit(range(len(times) - 8), times[8:], 1)[0] == pytest.approx(1562e-6, abs=4e-7)
