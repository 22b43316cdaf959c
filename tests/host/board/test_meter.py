"""`monitor` and `calibrate` over a pty, and the board's meter behind them."""

import json
import os
import pty
import re
import select
import signal
import stat
import threading
import time
import tomllib
import tty
from array import array
from types import SimpleNamespace

import numpy as np
import pytest

import rainwire
from rainwire.cli.strip_chart import range_bar, strip_chart
from rainwire.link.frames import encode
from rainwire.link.readings import Readings
from rainwire_board.logger.meter import Meter
from rainwire_core import wire
from rainwire_core.payload import Payload
from support.processes import simulated, started

RATE = 1000
LENGTH = 300 * RATE
SETTINGS = """\
# The van, with its wheels on the ground.
source = "ads131m04"  # the blue board
rate = 1000

[[channel]]
name = "left"
input = 0
bridge = { type = "quarter", gauge_factor = 2.0, resistance = 350, excitation = 2.5 }
limits = [-2000, 2000]  # microstrain

# This one was glued on twice.
[[channel]]
name = "right"
input = 1
zero = 40  # from May
limits = [-2000, 2000]

[channel.bridge]
type = "half"
gauge_factor = 2.0
resistance = 350
excitation = 2.5
"""
# Across 350 ohms with a factor of 2: -1,000 microstrain, and on a half bridge half of that.
SHUNT = 174_650


@pytest.mark.parametrize(("rate", "lanes", "stride"), [(1000, 3, 1), (100_000, 2, 4), (10, 64, 1)])
def test_the_board_sums_each_window_exactly(rate, lanes, stride):
    random, posted = np.random.default_rng(rate), []
    link = SimpleNamespace(
        command=SimpleNamespace(sequence=7),
        post=lambda kind, sequence, payload: posted.append(
            payload.frame[wire.HEADER : payload.end]
        ),
    )
    order = random.permutation(lanes).tolist()
    settings = {"rate": rate, "channels": [{"lane": lane} for lane in order]}
    meter = Meter(settings, link, Payload(), array("I", range(lanes)), lambda number: number % 7)
    codes = random.choice([0, 1, 255, 256, 46341, 65535], (3000 // lanes, lanes))
    meter.see(array("H", [9] * lanes), 1)
    meter.obey(wire.METER, 100)
    posted.clear()
    for block in np.split(codes, np.sort(random.integers(0, len(codes), 40))):
        meter.see(array("H", block.ravel().tolist()), len(block))
    meter.obey(wire.METER, 350)

    parts, seen = [Readings.read(bytes(payload)) for payload in posted], codes[::stride]
    assert {(part.milliseconds, part.frames) for part in parts} == {(250, len(seen))}
    assert [tuple(sums) for part in parts for sums in part.channels] == [
        (number % 7, lane, own.min(), own.max(), own.sum(), (own**2).sum())
        for number, (lane, own) in enumerate(zip(order, seen.T[order], strict=True))
    ]


def test_a_chart_fills_its_height_with_however_little():
    spans = [(value, value) for value in (5.003, 5.002, 5.001, 5.0)]
    assert strip_chart(spans, 6, 4, 0.001, False) == (
        ["  #   ", "   #  ", "    # ", "     #"],
        (5.0, 5.003),
    )
    assert strip_chart([(0, 3), (0, 0)], 2, 1, 1, True) == ([" \u28c7"], (0, 3))
    assert range_bar((-2, 3), 0, (-5, 5), 10) == "[...==|===.]"


def recording(folder, **channels):
    """Write the channels, with a first sample that spreads their codes over -2000 to 2000."""
    columns = np.column_stack([np.r_[-2000.5, 2000.5, values] for values in channels.values()])
    path = folder / "signal.csv"
    np.savetxt(path, columns, "%.3f", ",", header=",".join(channels), comments="")
    return path


def noisy(mean, deviation=2.0):
    return mean + np.random.default_rng(1).normal(0, deviation, LENGTH)


@pytest.fixture(scope="module")
def van(tmp_path_factory):
    """A board with one gauge at rest, one under a shunt, and others that are not fit to zero."""
    at = np.arange(LENGTH) / RATE
    path = recording(
        tmp_path_factory.mktemp("van"),
        left=noisy(-123.4),
        right=noisy(40 - 490),
        small=300 + 10 * np.sin(2 * np.pi * 50 * at),
        rocking=noisy(100 * np.sin(2 * np.pi * at)),
        humming=100 * np.sin(2 * np.pi * 50 * at),
        stuck=np.full(LENGTH, 7.0),
    )
    with simulated(path, "--rate", RATE) as (port, _):
        yield port


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "gauges.toml"
    path.write_text(SETTINGS)
    return path


def test_monitor_gives_value_noise_and_range_of_a_signal_within_the_gate(van, cli):
    view = cli("monitor", van, "--seconds", 1.5, "--json").json
    channels = {channel["name"]: channel for channel in view["channels"]}
    assert (view["state"], view["troubles"]) == ("logging", [])
    assert channels["left"]["value"] == pytest.approx(-123.4, abs=1.5)
    assert channels["left"]["noise"] == pytest.approx(2, rel=0.15)
    small = channels["small"]
    assert small["gate"] > 60
    assert (small["low"], small["high"]) == pytest.approx((290, 310), abs=0.1)
    assert small["noise"] == pytest.approx(10 / 2**0.5, rel=0.02)
    assert small["range_used"] == pytest.approx(20 / 4001, rel=0.02)


def test_monitor_draws_in_a_terminal_until_ctrl_c(van):
    near, far = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "LINES": "40", "PYTHONUTF8": "1"}
    with started("monitor", van, stdout=far, env=environment) as process:
        drawn = b""
        while drawn.count(b"humming") < 5 or b"noise 2" not in drawn:
            drawn += os.read(near, 1 << 16)
        process.send_signal(signal.SIGINT)
        os.close(far)
        while process.poll() is None:
            try:
                drawn += os.read(near, 1 << 16)
            except OSError:
                break
        assert process.wait(60) == 0
    os.close(near)
    text = re.sub(r"\x1b\[[0-9;?]*\w", "", drawn.decode())
    assert re.search(r"small +\d+\.\d +noise +\d\.\d +range \[\.+\|\.+\]", text)
    assert re.search(r"310\.0 \| *[\u2801-\u28ff]", text)
    assert drawn.rfind(b"\x1b[?25h") > drawn.rfind(b"\x1b[?25l"), "the cursor is back"


def test_monitor_takes_nothing_that_record_needs(tmp_path, cli):
    load = np.random.default_rng(2).integers(-3000, 3000, 2000)
    np.save(tmp_path / "load.npy", load)
    with simulated(tmp_path / "load.npy", "--rate", 1000) as (port, _):
        outcome = cli("monitor", port, "--seconds", 2.2)
        assert outcome.status == 0
        assert "the run has ended" in outcome.out
        assert cli("record", port, "--archive", tmp_path / "a.db", "--once").status == 0
    with rainwire.open_archive(tmp_path / "a.db") as archive:
        run = archive.run()
        assert (run.state, run.count("ch1")) == ("verified", rainwire.count(load))


def test_zero_keeps_every_comment_and_line_end(van, cli, config):
    config.write_bytes(b"\xef\xbb\xbf" + SETTINGS.replace("\n", "\r\n").encode())
    config.chmod(0o640)
    changes = cli("calibrate", van, "--config", config, "--zero", "--seconds", 1, "--json").json
    left, right = changes["changes"]
    assert (left["old"], right["old"]) == (0, 40)
    assert (left["new"], right["new"]) == pytest.approx((-123.4, -450), abs=0.3)
    expected = SETTINGS.replace("zero = 40", f"zero = {right['new']}").replace(
        "# microstrain\n", f"# microstrain\nzero = {left['new']}\n"
    )
    assert config.read_bytes() == b"\xef\xbb\xbf" + expected.replace("\n", "\r\n").encode()
    assert stat.S_IMODE(config.stat().st_mode) == 0o640


def test_a_shunt_corrects_the_channel_that_shows_it(van, cli, config):
    outcome = cli("calibrate", van, "--config", config, "--shunt", SHUNT, "--seconds", 1)
    assert outcome.status == 0, outcome
    assert re.search(
        r"right +microstrain +-500 +-4[89]\d\.\d+ +-[12]\.\d\d% +1\.0+ +1\.02", outcome.out
    )
    assert "no shunt shows on 'left'" in outcome.err
    left, right = tomllib.loads(config.read_text())["channel"]
    assert "shunt_factor" not in left
    assert (right["zero"], right["shunt_factor"]) == (40, pytest.approx(500 / 490, abs=0.001))


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("rocking", ["--zero"], "'rocking' is not steady"),
        ("humming", ["--zero"], "'humming' is not steady"),
        ("humming", ["--zero"], "microstrain (20 at most), so nothing is written"),
        ("left", ["--shunt", 30_000], "no channel has moved from its zero"),
        ("left", ["--zero", "--tolerance", 0.5], "'left' is not steady"),
        ("absent", ["--zero"], "the board has no channel 'absent'"),
        ("left", ["--shunt", SHUNT, "--channel", "left"], "should give -1000 microstrain: -88%"),
        ("left", ["--shunt", 0], "above 0 ohms"),
        ("left", ["--shunt", "nan"], "above 0 ohms"),
        ("left", ["--zero", "--channel", "lefty"], "has no channel 'lefty'"),
        ("left", ["--zero", "--shunt", SHUNT], "either --zero"),
        ("left", [], "either --zero"),
    ],
)
def test_a_refusal_leaves_the_file_as_it_was(van, cli, config, name, options, words):
    text = SETTINGS.replace('"left"', json.dumps(name))
    config.write_text(text)
    cli("calibrate", van, "--config", config, "--seconds", 0.5, *options).assert_refused(words)
    assert config.read_text() == text
    assert os.listdir(config.parent) == [config.name]


def test_a_stuck_gauge_is_shown_and_is_not_zeroed(van, cli, config):
    deadline = time.monotonic() + 120
    while "gauge stuck" not in cli("monitor", van, "--seconds", 0.5).out:
        assert time.monotonic() < deadline
    config.write_text(SETTINGS.replace('"left"', '"stuck"'))
    outcome = cli("calibrate", van, "--config", config, "--zero", "--seconds", 0.2)
    outcome.assert_refused("'stuck' gives no true reading: gauge stuck")


def test_a_port_with_no_board_is_refused(cli):
    near, far = pty.openpty()
    outcome = cli("monitor", os.ttyname(far), "--timeout", 0.1)
    outcome.assert_refused("no rainwire firmware answers")
    os.close(near)
    os.close(far)


@pytest.mark.parametrize(
    ("state", "details", "words"),
    [
        (wire.LOGGING, bytes(8), "bring its firmware up to date"),
        (wire.STOPPED, bytes(8), "only offers its counts"),
        (wire.FAILED, b"no ADS131M04 answers", "has failed: no ADS131M04 answers"),
        (wire.PLAYING, b"", "busy with a job"),
    ],
)
def test_a_board_with_no_meter_is_named_and_left_alone(cli, config, state, details, words):
    (near, far), done = pty.openpty(), threading.Event()
    tty.setraw(far)

    def speak():
        while not done.wait(0.02):
            os.write(near, b"\0" + encode(wire.STATUS, 1, 0, bytes([state, 0, 0]) + details))

    threading.Thread(target=speak, daemon=True).start()
    cli("monitor", os.ttyname(far), "--seconds", 1).assert_refused(words)
    cli("calibrate", os.ttyname(far), "--config", config, "--zero").assert_refused(words)
    if state == wire.PLAYING:
        cli("selftest", os.ttyname(far)).assert_refused("playing a load")
    done.set()
    assert not select.select([near], [], [], 0.05)[0]
    os.close(near)
    os.close(far)


def test_monitor_shows_the_card(tmp_path, cli):
    np.save(tmp_path / "load.npy", noisy(0))
    with simulated(tmp_path / "load.npy", "--rate", RATE, "--card", tmp_path / "card") as (port, _):
        assert "card ready" in cli("monitor", port, "--seconds", 1).out


@pytest.mark.parametrize(
    "text",
    [
        'rate = 100\nchannel = [{ name = "left", pin = 26 }]  # all in one\n',
        'rate = 100\n[[channel]]\nname = "left"\npin = 26  # no line end',
        'rate = 100\n[[channel]]\nname = "left"\npin = 26\n\n# ours\n'
        "[channel.calibration]\nscale = 2\n",
        'rate = 100\n[[channel]]\ncalibration.scale = 2\nname = "left"\npin = 26\n[uart]  # far\n',
    ],
)
def test_zero_lands_in_its_channel_however_the_file_is_laid_out(van, cli, config, text):
    config.write_text(text)
    assert cli("calibrate", van, "--config", config, "--zero", "--seconds", 0.2).status == 0
    written = tomllib.loads(config.read_text())
    assert written["channel"][0].pop("zero") == pytest.approx(-123.4, abs=1)
    assert written == tomllib.loads(text)
    assert re.findall("#.*", config.read_text()) == re.findall("#.*", text)
