"""Stock MicroPython on an emulated Pico 2. tools/pico2.py says what these need."""

import json

import numpy as np
import pytest

import pico2
import rainwire
import signals
from emulated import DirectPort
from rainwire.board import firmware
from rainwire.board.config import load_config
from rainwire.board.playback import client
from rainwire.board.playback.job import Drive, make_job
from support.playing import assert_plays, code, random_count, waveform

pytestmark = pytest.mark.skipif(not pico2.available(), reason=pico2.NO_EMULATOR)

PATIENCE = 600
# Two matrices and a copy take 192 kB, which with all else is more than a Pico has.
SETTINGS = """
board = "pico2"
rate = 4000
[[channel]]
name = "p28"
pin = 28
classes = 128
[[channel]]
name = "p26"
pin = 26
classes = 128
"""


@pytest.fixture
def power_on():
    boards = []

    def start(files):
        boards.append(pico2.Pico2(files))
        return boards[-1]

    yield start
    for board in boards:
        board.close()


def test_deploy_log_through_a_suspend_record_and_stay_at_the_prompt(power_on, cli, tmp_path):
    board, config, archive = power_on({}), tmp_path / "logger.toml", tmp_path / "runs.db"
    config.write_text(SETTINGS)
    with board.serve() as port:
        done = cli("deploy", port, "--config", config, "--timeout", PATIENCE, "--json").json
    assert (done["machine"], done["architecture"]) == (
        "Raspberry Pi Pico2 with RP2350",
        "armv7emsp",
    )
    assert done["heap"] - done["heap_free"] > 250_000

    board.reading = False
    board.run(3)  # Statuses fill the queue.
    board.awake = False
    board.run(0.6)
    lanes = [(signals.white(3000, seed).astype(int) + 32768) >> 4 for seed in (1, 2)]
    board.inputs = [[*lanes[0].tolist(), 2048], [], [*lanes[1].tolist(), 2048]]
    board.run(0.9)
    board.awake = board.reading = True
    with board.serve() as port:
        assert cli("record", port, "--archive", archive, "--stop").status == 0
        assert cli("repl", port, "--timeout", PATIENCE).status == 0
    with rainwire.open_archive(archive) as opened:
        run = opened.run()
        assert "overrun" not in {event.kind for event in run.events()}
        for name, lane in zip(("p26", "p28"), lanes, strict=True):
            assert run.count(name) == rainwire.count([2048, *lane, 2048], 128, (0, 4095))

    board.execute("import gc; gc.collect()")
    board.run(9)
    assert not board.bites
    board.execute("import machine; machine.WDT(timeout=100)")
    board.run(0.2)
    assert board.bites


def test_pwm_plays_even_half_cosines(power_on, tmp_path):
    (tmp_path / "logger.toml").write_text('rate = 1000\n[[channel]]\nname = "load"\npin = 26\n')
    settings = json.dumps(load_config(tmp_path / "logger.toml")[0].for_board()).encode()
    files = {"main.py": firmware.main_file(), "rainwire/settings.json": settings}
    board, count = power_on(pico2.firmware_files() | files), random_count(120, 64)

    job = make_job(count, 4, Drive(200, ramp=0.02))
    played = client.play(DirectPort(board), job, PATIENCE)

    assert (played.complete, played.mismatch, played.status.underruns) == (True, None, 0)
    times, slices, values = np.array(board.compares).T
    times, codes, top = times[slices == 7], values[slices == 7] // 65536, played.status.top
    assert_plays(codes, np.r_[code(0, top), waveform(count, 4, 10, 80, top=top)], 1.2)
    assert np.diff(times[1:]) == pytest.approx(1 / 4000, abs=2e-7)
