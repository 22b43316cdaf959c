"""Deploying over the released firmware."""

import json
import subprocess

import numpy as np

import rainwire
from rainwire.board import deploy
from rainwire.board.config import load_config
from rainwire.board.firmware import python_files, write_files
from rainwire.board.runtime import find_runtime
from support.released import released_firmware, released_flash
from support.runtimes import need_pico

_LIST_FILES = """
import os
def walk(path):
    if not os.stat(path)[0] & 0x4000:
        print(path)
        return
    for name in os.listdir(path):
        walk(path + '/' + name)
walk('lib')
"""


def in_lib(names):
    return {f"lib/{name.removesuffix('.py')}.mpy" for name in names if name != "main.py"}


def test_only_what_an_earlier_firmware_left_is_cleared(tmp_path):
    old, new = in_lib(released_firmware()), in_lib(python_files())
    stale = {"lib/rainwire_source.mpy", "lib/rainwire_board/gone/loop.mpy"}
    kept = {"lib/mine.py", "rainwire/even.rwc", "rainwire/backlog.rwc"}
    write_files(tmp_path, dict.fromkeys(old | stale | kept, b""))
    script = deploy._CLEAR % (tuple(new),)
    subprocess.run([*find_runtime().command, "-c", script], cwd=tmp_path, check=True)
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}
    assert "lib/rainwire_board/logger.mpy" in old - new
    assert left == old & new | kept
    assert not (tmp_path / "lib/rainwire_board/gone").exists()


def test_a_pico_keeps_its_counts_and_none_of_the_old_files(cli, tmp_path):
    emulator = need_pico()
    from pico_logger import Converter

    config, archive, patience = tmp_path / "logger.toml", tmp_path / "runs.db", ("--timeout", 600)
    config.write_text('rate = 1000\n[[channel]]\nname = "load"\npin = 26\n')
    settings = json.dumps(load_config(config)[0].for_board()).encode()
    pico = emulator.Pico(released_flash() | {"rainwire/settings.json": settings}, wait=False)
    converter, swings = Converter(pico, 1), np.tile([500, 3500], 40)
    pico.run_until(lambda: converter.given)
    converter.play(np.append(swings, 2048))
    pico.run_until(converter.done)
    pico.run(0.05)

    with pico.serve() as port:
        assert cli("deploy", port, "--config", config, *patience).status == 0
        assert cli("record", port, "--archive", archive, "--stop").status == 0
        assert cli("repl", port, *patience).status == 0
    assert set(pico.execute(_LIST_FILES).split()) == set(emulator.firmware_files())
    with rainwire.open_archive(archive) as opened:
        assert opened.run(1).count("load") == rainwire.count([2048, *swings, 2048], 64, (0, 4095))
