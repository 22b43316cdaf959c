"""logger.toml, and what `deploy` does before and without a real board."""

import os

import pytest

from rainwire.board import console, deploy
from rainwire.board.config import load_config
from support.shared import ROOT

CHANNEL = '[[channel]]\nname = "axle"\npin = 26\n'
SECOND = '[[channel]]\nname = "rod"\npin = 27\n'


def load(folder, text):
    (folder / "logger.toml").write_text(text)
    return load_config(folder / "logger.toml")[0]


def test_the_example_in_codes_worked_by_hand():
    settings, _ = load_config(ROOT / "docs/examples/logger.toml")
    front, _, rod = settings.channels
    # 48 MHz over 3 * 2,000 conversions is 8,000 cycles, and the register holds one less.
    assert (settings.rate, settings.source["divider"]) == (2000, 7999 * 256)
    # -40 kN is code 48; a class of 1.25 kN is 62.5 codes.
    assert (front.edges[1], front.edges[3], front.gate_codes) == (111, 236, 62)
    assert front.edges[0] in (48, 49)
    assert (rod.scale, rod.gate) == (-0.005, 20 / 64)
    assert settings.source["ring"] % 6 == 0


@pytest.mark.parametrize("rate", [1, 99.5, 732, 44100, 480_000, 499_000, 500_000])
def test_the_stored_rate_is_what_the_divider_gives(tmp_path, rate):
    settings = load(tmp_path, f"rate = {rate}\n{CHANNEL}")
    divider, average = settings.source["divider"], settings.source["average"]
    assert divider < 1 << 24
    assert settings.rate == pytest.approx(48e6 / max(96, 1 + divider / 256) / average)
    assert settings.rate == pytest.approx(rate, rel=3e-3)


def test_the_converters_rails_count_as_clipping(tmp_path):
    (channel,) = load(tmp_path, f"rate = 1000\n{CHANNEL}").channels
    assert (channel.limits, channel.edges[0], channel.edges[-1]) == ((0, 4095), 1, 4095)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CHANNEL, "rate is missing"),
        (f"rat = 5\n{CHANNEL}", "did you mean 'rate'"),
        (f"rate = '5'\n{CHANNEL}", "rate must be a number"),
        (f"rate = 300000\n{CHANNEL}{SECOND}", "1 to 250,000"),
        (f"rate = 9000\nsource = 'timer'\n{CHANNEL}", "5,000"),
        ("rate = 5\n", "[[channel]]"),
        ("rate = 5\n" + CHANNEL * 4, "1 to 3 times"),
        (f"rate = 5\nsource = 'adc'\n{CHANNEL}", "source must be"),
        (f"rate = 5\nsource = 'mine.py'\n{CHANNEL}", "does not exist"),
        (f"rate = 5\ncheckpoint_seconds = 0\n{CHANNEL}", "checkpoint_seconds"),
        (f"rate = 5\n{CHANNEL}clases = 8\n", "channel 1: unknown setting 'clases'"),
        (f"rate = 5\n{CHANNEL}classes = 129\n", "2 to 128"),
        (f"rate = 5\n{CHANNEL}limits = [5, 1]\n", "limits must be [low, high]"),
        (f"rate = 5\n{CHANNEL}limits = [5000, 6000]\n", "0 to 4095"),
        (f"rate = 5\n{CHANNEL}gate = -1\n", "gate"),
        (f"rate = 5\n{CHANNEL}calibration = {{ scale = 0 }}\n", "scale cannot be 0"),
        (f"rate = 5\n{CHANNEL}calibration = {{ gain = 2 }}\n", "'gain'"),
        (f"rate = 5\n{CHANNEL.replace('26', '15')}", "26 to 28"),
        (f"rate = 5\n{CHANNEL}{SECOND.replace('27', '26')}", "channel 2: pin 26 is taken"),
        (f"rate = 5\n{CHANNEL}{SECOND.replace('rod', 'Axle')}", "channel 2: name"),
        (f"rate = 5\n{CHANNEL}[uart]\ntx = 26\n", "tx is pin 26"),
        (f"rate = 5\n{CHANNEL}[uart]\nid = 1\n", "tx must be one of 4, 8, 20, 24"),
        (f"rate = 5\n{CHANNEL}[uart]\nrx = 2\n", "rx must be one of 1, 13, 17, 29"),
        (f"rate = 5\n{CHANNEL}[uart]\nid = 2\n", "0 to 1"),
        (f"rate = 5\n{CHANNEL}classes = 128\n{SECOND}classes = 128\n", "bytes of heap"),
        (f"rate = 5\n{CHANNEL}[[group]]\nchannels = ['axle']\ngate = 1\n", "2 to 6"),
        (f"rate = 5\n{CHANNEL}[[group]]\nchannels = ['axle', 'x']\n", "no channel 'x'"),
        (f"rate = 5\n{CHANNEL}{SECOND}[[group]]\nchannels = ['axle', 'rod']\n", "gate is missing"),
        ("rate = = 5", "not valid TOML"),
    ],
)
def test_a_wrong_setting_is_named_before_the_board_is_touched(text, words, cli, tmp_path):
    (tmp_path / "logger.toml").write_text(text)
    board, port = os.openpty()
    os.set_blocking(board, False)
    cli("deploy", os.ttyname(port), "--config", tmp_path / "logger.toml").assert_refused(words)
    with pytest.raises(BlockingIOError):
        os.read(board, 1)
    os.close(board)
    os.close(port)


def test_a_source_with_a_syntax_error_and_a_silent_port(cli, tmp_path):
    config = tmp_path / "logger.toml"
    config.write_text(f"rate = 5\nsource = 'mine.py'\n{CHANNEL}")
    (tmp_path / "mine.py").write_text("def make(:\n")
    cli("deploy", "absent", "--config", config).assert_refused("mine.py", "SyntaxError")
    config.write_text(f"rate = 5\n{CHANNEL}")
    cli("deploy", "absent", "--config", config).assert_refused("no port")
    board, port = os.openpty()
    outcome = cli("deploy", os.ttyname(port), "--config", config, "--timeout", 0.1)
    outcome.assert_refused("no MicroPython prompt")
    os.close(board)
    os.close(port)


@pytest.mark.parametrize(
    ("step", "error", "status", "warned"),
    [
        ("soft-reset", KeyboardInterrupt, 130, False),
        ("cp", KeyboardInterrupt, 2, True),
        ("cp", ValueError, 2, True),
    ],
)
def test_a_deployment_that_breaks_off_restarts_the_logger_or_says_that_there_is_none(
    step, error, status, warned, cli, tmp_path, monkeypatch
):
    def mpremote(name, *commands, folder=None):
        if commands[0] == step:
            raise error
        return '["Pico with RP2040", [1, 25, 0], 4870, 240000, 1000000]'

    monkeypatch.setattr(console, "reach_prompt", lambda port, patience: None)
    monkeypatch.setattr(deploy, "compiled_files", lambda *_: {})
    monkeypatch.setattr(deploy, "_mpremote", mpremote)
    load(tmp_path, f"rate = 5\n{CHANNEL}")
    board, port = os.openpty()
    os.set_blocking(board, False)
    outcome = cli("deploy", os.ttyname(port), "--config", tmp_path / "logger.toml")
    assert (outcome.status, "logs nothing until" in outcome.err) == (status, warned)
    assert os.read(board, 10) == b"\x04"  # Ctrl-D
    os.close(board)
    os.close(port)
