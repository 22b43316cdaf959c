"""`rainwire play` against virtual boards."""

import json
import re
import signal
from contextlib import contextmanager

import numpy as np
import pytest

import rainwire
from rainwire.board import runtime, virtual
from rainwire.board.firmware import python_files
from rainwire.board.playback import client
from rainwire.board.playback.job import Drive, make_job
from rainwire.link.frames import Decoder, encode
from rainwire.link.jobs import Refused, start_job, statuses
from rainwire.link.port import Port
from rainwire_core import wire
from support.boards import settings_for
from support.playing import (
    LIMITS,
    assert_ends_smoothly,
    assert_plays,
    code,
    ramp,
    random_count,
    saved,
    waveform,
)
from support.processes import started, wait_for
from support.shared import ROOT

QUICK = ("--seed", 7, "--frequency", 200, "--ramp", 0.02)
IDLE = b"""
from rainwire_board.sources import Source
class make(Source):
    def __init__(self, settings): pass
    def read(self, samples): return 0
"""


@contextmanager
def board_in(folder, patch=None):
    """`patch` is a firmware file's name, a text in it, and what to put in its place."""
    patches = {"idle.py": IDLE}
    if patch:
        name, old, new = patch
        source = python_files(viper=runtime.find_runtime().viper)[name]
        assert old.encode() in source
        patches[name] = source.replace(old.encode(), new.encode())
    settings = settings_for(source={"kind": "own", "module": "idle"})
    with virtual.start_firmware(folder, settings, patches) as board:
        yield board.port


def output(folder):
    path = folder / "output.bin"
    data = path.read_bytes() if path.exists() else b""
    return np.frombuffer(data, "<u2", len(data) // 2).astype(int)


def state(name):
    with Port(name) as port:
        return next(statuses(port)).state


@pytest.mark.parametrize("python", ["micropython", "cpython"])
def test_it_plays_the_history_of_reconstruct(python, cli, tmp_path, monkeypatch):
    if python == "cpython":
        monkeypatch.setattr(virtual, "find_runtime", lambda: runtime.CPYTHON)
    count = random_count(200)
    with board_in(tmp_path) as port:
        result = cli("play", port, saved(tmp_path, count), *QUICK, "--json").json
        assert state(port) == wire.LOGGING

    assert (result["ending"], result["verified"], result["seed"]) == ("complete", True, 7)
    assert result["points_played"] == result["points"] == len(rainwire.reconstruct(count, 7))
    assert result["matrix"] == count.matrix.tolist()
    assert result["residue"] == count.residue.tolist()
    assert_plays(output(tmp_path), np.r_[code(0), waveform(count, 7, 10, 80)])


def test_a_new_rest_level_is_reached_by_a_ramp(cli, tmp_path):
    count = random_count(20)
    with board_in(tmp_path) as port:
        assert "equals the upload" in cli("play", port, saved(tmp_path, count), *QUICK).out
        before = len(output(tmp_path))
        assert cli("play", port, tmp_path / "count.json", *QUICK, "--rest", 20).status == 0
    codes = output(tmp_path)[before:]
    assert_plays(codes[:101], np.r_[code(0), ramp(code(0), code(20), 80)])
    assert_plays(codes[101:], waveform(count, 7, 10, 80, rest=20))


@pytest.mark.parametrize(
    ("patch", "words"),
    [
        (
            ("rainwire_board/player/loop.py", "put(matrix[cell])", "put(matrix[cell] + 1)"),
            "in cell",
        ),
        (("rainwire_board/player/loop.py", "stack, 0, depth", "stack, 1, depth"), "residue"),
        # One wrong sample between two turning points: the count is of the output itself.
        (
            (
                "rainwire_board/player/loop.py",
                "self._ends[output.head] = wave.end",
                "self._ends[output.head] = wave.end; output.blocks[3][5] = 0",
            ),
            "in cell",
        ),
    ],
)
def test_a_board_that_miscounts_or_misplays_gives_exit_1(patch, words, cli, tmp_path):
    with board_in(tmp_path, patch) as port:
        outcome = cli("play", port, saved(tmp_path, random_count()), *QUICK)
    assert outcome.status == 1
    assert "MISMATCH" in outcome.out
    assert words in outcome.out


def test_a_stopped_playback_of_another_history_is_a_mismatch(tmp_path):
    def watch(follower):
        follower.stopping = follower.status.points > 0

    patch = ("rainwire_board/player/job.py", 'bytes(settings["key"])', "bytes(12)")
    job = make_job(random_count(9000), 7, Drive(200, ramp=0.02))
    with board_in(tmp_path, patch) as name, Port(name) as port:
        played = client.play(port, job, 20, watch=watch)
    assert not played.complete
    assert "in cell" in played.mismatch


def test_ctrl_c_ramps_to_rest_and_checks_what_was_played(tmp_path):
    file = saved(tmp_path, random_count(3000))
    with board_in(tmp_path) as port, started("play", port, file, "--ramp", 0.2, "--json") as host:
        wait_for(lambda: len(output(tmp_path)) > 2000)
        host.send_signal(signal.SIGINT)
        out, err = host.communicate(timeout=100)
        assert host.returncode == 0, err
    result = json.loads(out)
    assert (result["ending"], result["verified"]) == ("stopped", True)
    assert 0 < result["points_played"] < result["points"]
    assert_ends_smoothly(output(tmp_path), 400)


class Gone(Exception):
    pass


def leave_playing(name, job):
    def watch(follower):
        if follower.status.state == wire.PLAYING:
            raise Gone

    with Port(name) as port, pytest.raises(Gone):
        client.play(port, job, 20, watch=watch)


def test_without_its_host_it_rests_and_goes_back_to_logging(tmp_path):
    with board_in(tmp_path) as port:
        leave_playing(port, make_job(random_count(3000), 7, Drive(ramp=0.2, silence=1)))
        wait_for(lambda: state(port) == wire.LOGGING)
    assert len(output(tmp_path)) < 3 * 4000
    assert_ends_smoothly(output(tmp_path), 400)


def test_an_unattended_playback_is_guarded_and_collected_later(cli, tmp_path):
    count = random_count(60)
    file, other = saved(tmp_path, count), saved(tmp_path, random_count(61, 8), "other.json")
    with board_in(tmp_path) as port:
        leave_playing(port, make_job(count, 7, Drive(ramp=0.2, silence=1, unattended=True)))
        cli("play", port, file).assert_refused("is playing", "--attach")
        cli("play", port, other, "--attach").assert_refused("another count")
        wait_for(lambda: state(port) == wire.PLAYED)
        result = cli("play", port, file, "--attach", "--json").json
        cli("play", port, file, "--attach").assert_refused("no playback")
    assert (result["ending"], result["verified"], result["seed"]) == ("complete", True, 7)


def test_a_player_that_fails_still_ramps_to_rest(cli, tmp_path):
    line = "self._samples.add(end - begin)"
    patch = ("rainwire_board/player/loop.py", line, f"{line}; 1 // (self._samples.low < 500)")
    with board_in(tmp_path, patch) as port:
        outcome = cli("play", port, saved(tmp_path, random_count()), "--seed", 7, "--ramp", 0.1)
    assert outcome.status == 2
    assert "the player failed" in outcome.err
    codes = output(tmp_path)
    assert np.abs(np.diff(codes)).max() < 65535 * np.pi / 2 / 400
    assert codes[-1] == round(code(0)) != codes[-400]


def test_a_logger_that_does_not_come_back_is_reported(cli, tmp_path):
    line = "        source = make_source(settings)"
    patch = ("rainwire_board/supervisor.py", line, f"        assert not self._held, 'full'\n{line}")
    with board_in(tmp_path, patch) as port:
        outcome = cli("play", port, saved(tmp_path, random_count(20)), *QUICK)
    assert outcome.status == 0
    assert "the logger did not start again" in outcome.err


def test_an_underrun_is_reported(cli, tmp_path):
    line = "self._samples.add(end - begin)"
    patch = ("rainwire_board/player/loop.py", line, f"{line}; system.sleep_ms(300 * (begin > 0))")
    with board_in(tmp_path, patch) as port:
        outcome = cli("play", port, saved(tmp_path, random_count(300)), *QUICK, "--json")
    assert outcome.json["underruns"] >= 1
    assert "underrun" in outcome.err


def test_a_board_too_slow_for_the_count_refuses_the_frequency(cli, tmp_path):
    line = "written = 0\n        while"
    patch = ("rainwire_core/generator.py", line, f"__import__('time').sleep(0.01); {line}")
    with board_in(tmp_path, patch) as port:
        outcome = cli("play", port, saved(tmp_path, random_count()), *QUICK)
    outcome.assert_refused("can hold a frequency of")
    assert not len(output(tmp_path))


class BadCable:
    """Loses every fifth frame each way, and after every third repeats an earlier one."""

    def __init__(self, port):
        self.name, self._port, self._decoder = port.name, port, Decoder()
        self._up, self._down, self._rng = [], [], np.random.default_rng(1)

    def _carry(self, frame, earlier):
        earlier.append(frame)
        again = earlier[self._rng.integers(len(earlier))] if len(earlier) % 3 == 0 else b""
        return (frame if len(earlier) % 5 else b"") + again

    def read(self):
        frames = self._decoder.feed(self._port.read())
        whole = [encode(f.kind, f.session, f.sequence, f.payload) for f in frames]
        return b"".join(self._carry(frame, self._up) for frame in whole)

    def write(self, data):
        self._port.write(self._carry(data, self._down))


def test_lost_and_repeated_frames_change_nothing(tmp_path):
    count = random_count(2000, 128)
    job = make_job(count, 7, Drive(500, ramp=0.02))
    assert len(job.data) > 2 * wire.MAX_PAYLOAD
    with board_in(tmp_path) as name, Port(name) as port:
        played = client.play(BadCable(port), job, 20)
    assert (played.complete, played.mismatch) == (True, None)
    assert_plays(output(tmp_path)[1:], waveform(count, 7, 10, 200))


def test_the_manuals_dac_gets_the_waveform(cli, tmp_path):
    manual = (ROOT / "docs/playback.md").read_text()
    (tmp_path / "dac.py").write_text(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1])
    stand_in = """
class Pin:
    OUT = 1
    def __init__(self, *a, **k): pass
    def __call__(self, level): pass
class SPI:
    def __init__(self, *a, **k): self.write = open("spi.bin", "wb", 0).write
"""
    (tmp_path / "stand_in.py").write_text(stand_in)
    dac = tmp_path / "dac.py"
    dac.write_text(dac.read_text().replace("from machine", "from stand_in"))
    count = random_count(20)
    with board_in(tmp_path) as port:
        options = ("--seed", 7, "--frequency", 25, "--ramp", 0.1, "--dac", dac, "--json")
        assert cli("play", port, saved(tmp_path, count), *options).json["verified"]
    words = np.fromfile(tmp_path / "spi.bin", ">u2")
    assert set(words >> 12) == {3}
    assert_plays(words[1:] & 4095, waveform(count, 7, 10, 50, top=4095), 1.2)


def test_the_board_refuses_a_bad_job_before_its_output_moves(tmp_path):
    job = make_job(random_count(), 7, Drive())
    coarse = "class make:\n top = 7\n def write(self, code): pass"
    changes = {
        "steps must be": {"steps": 0},
        "residue point 1": {"residue": [3, 3]},
        "define make": {"dac": "top = 3"},
        "8 codes cannot tell": {"dac": coarse},
    }
    with board_in(tmp_path) as name, Port(name) as port:
        for words, change in changes.items():
            with pytest.raises(Refused, match=words):
                start_job(port, job.settings | change, job.data)
    assert not len(output(tmp_path))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--frequency", 501), "0.001 to 500 Hz"),
        (("--frequency", "nan"), "finite"),
        (("--frequency", 51, "--dac", "dac.py"), "for a DAC"),
        (("--frequency", 100, "--rate", 1000), "2,000 to 10,000 Hz"),
        (("--rest", 31), "outside the output's span"),
        (("--span", 0, 30), "must hold the classes"),
        (("--span", 30, -10), "low to high"),
        (("--span", -1e6, 1e6), "too wide"),
        (("--ramp", 0), "the ramp"),
        (("--silence", 0.1), "the silence"),
        (("--delay", -1), "the delay"),
        (("--seed", -1), "the seed"),
        (("--pin", 26), "the pin"),
        (("--pin", 3, "--dac", "dac.py"), "one of them"),
        (("--dac", "dac.py"), "SyntaxError"),
        (("--dac", "lost.py"), "lost.py"),
    ],
)
def test_a_bad_option_is_refused_before_the_port_is_opened(
    options, words, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "dac.py").write_text("def make(:")
    file = saved(tmp_path, random_count())
    cli("play", tmp_path / "no-port", file, *options).assert_refused(words)


@pytest.mark.parametrize(
    ("count", "words"),
    [
        (rainwire.Rainflow([[0, 0, 1], [0] * 3, [0] * 3], [0, 1], LIMITS), "cell [0, 2]"),
        (rainwire.Rainflow(np.zeros((129, 129)), [0, 128], LIMITS), "at most 128 classes"),
        (rainwire.Rainflow([[0, 0], [2**30, 0]], [0, 1, 0], LIMITS), "2**30"),
        (rainwire.Rainflow(np.zeros((2, 2)), [], LIMITS), "empty"),
    ],
)
def test_a_count_that_no_board_plays_is_refused_likewise(count, words, cli, tmp_path):
    cli("play", tmp_path / "no-port", saved(tmp_path, count)).assert_refused(words)
