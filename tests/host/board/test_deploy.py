"""What `deploy` refuses, what it hands its tools, and how a port is closed."""

import json
import subprocess
import sys
from pathlib import Path

import mpy_cross
import pytest
import serial

from rainwire.board import console, deploy, firmware
from rainwire.link.port import Port

CHANNEL = '[[channel]]\nname = "load"\n'
OWN = 'rate = 100\nsource = "mine.py"\n'
UART = "[uart]\n"
MPY = 6 | 3 << 8
VIPER = b"@micropython.viper\ndef f() -> int:\n    return 1\n"


class Accepted(Exception):
    pass


@pytest.fixture
def deploy_on(cli, tmp_path, monkeypatch):
    """Give a function that deploys to a board that says this of itself, up to the copying."""

    def copy(*_):
        raise Accepted

    def run(machine, platform, settings, mpy=MPY, python="micropython"):
        (tmp_path / "mine.py").write_text("def make(settings): pass\n")
        (tmp_path / "logger.toml").write_text(settings)
        probe = json.dumps([machine, [1, 25, 0], mpy, 400_000, 2_000_000, platform, python])
        monkeypatch.setattr(deploy, "_mpremote", lambda *_: probe)
        return cli("deploy", "loop://", "--config", tmp_path / "logger.toml", "--json")

    monkeypatch.setattr(console, "reach_prompt", lambda *_: None)
    monkeypatch.setattr(deploy, "compiled_files", lambda *_: {})
    monkeypatch.setattr(deploy, "_copy", copy)
    return run


@pytest.mark.parametrize(
    ("board", "settings", "words"),
    [
        (("PYBv1.1 with STM32F405RG", "pyboard"), OWN + CHANNEL + UART, "does not work on PYB"),
        (("Teensy 4.1 with MIMXRT1062", "mimxrt"), OWN + CHANNEL, "does not work on Teensy"),
        (("Pico 3 with RP9999", "rp2"), OWN + CHANNEL, "does not work on Pico 3"),
        (("Generic ESP32S3", "esp32"), OWN + "watchdog = false\n" + CHANNEL, "S3 needs a [uart]"),
        (("Feather with SAMD51", "samd"), OWN + CHANNEL + UART, "SAMD51 needs watchdog = false"),
    ],
)
def test_a_board_that_cannot_work_is_refused_by_name(deploy_on, board, settings, words):
    outcome = deploy_on(*board, settings)
    assert outcome.status == 2
    assert words in outcome.err


def test_another_python_or_file_format_is_refused(deploy_on):
    pico = "Raspberry Pi Pico with RP2040", "rp2", OWN + CHANNEL
    assert "runs circuitpython" in deploy_on(*pico, python="circuitpython").err
    assert "version 6.2" in deploy_on(*pico, mpy=6 | 2 << 8).err


@pytest.mark.parametrize(
    ("board", "settings"),
    [
        (("Raspberry Pi Pico2 with RP2350", "rp2"), OWN + CHANNEL),
        (("Generic ESP32", "esp32"), OWN + "watchdog = false\n" + CHANNEL + UART),
    ],
)
def test_a_board_that_can_work_is_taken(deploy_on, board, settings):
    with pytest.raises(Accepted):
        deploy_on(*board, settings)


@pytest.mark.parametrize(
    ("platform", "name", "absolute"),
    [("win32", "COM3", False), ("win32", "CNCA0", False), ("linux", "board", True)],
)
def test_only_a_relative_path_is_made_absolute(tmp_path, monkeypatch, platform, name, absolute):
    commands = []

    def run(command, **_):
        commands.append(command)
        return subprocess.CompletedProcess(command, 0, "", "")

    (tmp_path / name).touch()  # As Windows has it, in every folder.
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(subprocess, "run", run)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        deploy._mpremote(name, "ls")
    assert f"port:{tmp_path / name if absolute else name}" in commands[0]


def test_closing_drops_rts_before_dtr(monkeypatch):
    steps = []

    class Lines:
        def __setattr__(self, name, value):
            steps.append((name, value))

        def close(self):
            steps.append("close")

    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: Lines())
    with Port("COM3"):
        pass
    assert steps == [("rts", False), ("dtr", False), "close"]


@pytest.fixture
def compiler(monkeypatch):
    """Give a function that chooses one of the older compilers that mpy-cross comes with."""

    def choose(version):
        (path,) = Path(mpy_cross.__file__).parent.glob(f"archive/{version}/mpy-cross*")
        monkeypatch.setattr(mpy_cross, "mpy_cross", str(path))

    firmware._check_compiler.cache_clear()
    yield choose
    firmware._check_compiler.cache_clear()


def test_an_old_compiler_is_refused(compiler):
    compiler("v1.23.0")
    with pytest.raises(ValueError, match=r"mpy-cross 1\.23 makes wrong machine code"):
        firmware.compile_file("old.py", VIPER, "armv6m")


@pytest.mark.parametrize(("version", "header"), [("v1.22.0", "4d 06 12"), ("v1.12", "4d 05")])
def test_a_file_of_another_format_is_refused(compiler, monkeypatch, version, header):
    compiler(version)
    monkeypatch.setattr(firmware, "_OLDEST_COMPILER", (1, 0))
    architecture = "armv6m" if version == "v1.22.0" else "armv7m"
    with pytest.raises(ValueError, match=f"the header {header}"):
        firmware.compile_file("other.py", VIPER, architecture)


@pytest.mark.parametrize(("architecture", "kind"), [("armv6m", 0x13), ("armv7emsp", 0x1F)])
def test_the_installed_compiler_makes_what_a_pico_takes(architecture, kind):
    assert firmware.compile_file("f.py", VIPER, architecture)[1][:3] == bytes([77, 6, kind])
