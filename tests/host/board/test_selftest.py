"""`selftest` on a virtual board, and its verdict on figures such as a real one would give."""

import json
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest

import rainwire
from rainwire.board import virtual
from rainwire.board.config import load_config
from rainwire.board.selftest import KnownCount, LinkTrial, Measured, measure
from rainwire.link.description import Description
from rainwire.link.messages import Status
from rainwire.link.port import PortMissing
from rainwire.workflows.selftest import judge
from rainwire_core import wire
from support.processes import simulated
from support.shared import ROOT


def test_a_virtual_board_says_what_it_cannot_show_and_keeps_its_run(cli, tmp_path):
    load = np.random.default_rng(2).integers(-3000, 3000, 2000)
    np.save(tmp_path / "load.npy", load)
    with simulated(tmp_path / "load.npy") as (port, _):
        outcome = cli("selftest", port)
        assert cli("record", port, "--archive", tmp_path / "a.db", "--once").status == 0
    assert outcome.status == 0, outcome
    lines = {line.split()[0]: line.split()[1] for line in outcome.out.splitlines()}
    assert [name for name in lines if lines[name] == "pass"] == ["kernels", "link"]
    assert [name for name in lines if lines[name] == "skip"] == ["speed", "flash", "heap", "run"]
    assert "virtual: this says nothing of a chip" in outcome.out
    with rainwire.open_archive(tmp_path / "a.db") as archive:
        assert archive.run().count("ch1") == rainwire.count(load)


def test_a_kernel_that_miscounts_fails(cli, tmp_path):
    name = "rainwire_core/channel.py"
    code = (ROOT / "shared_algos" / name).read_bytes()
    wrong = code.replace(b"Racetrack(gate,", b"Racetrack(gate + 200,")
    (tmp_path / "samples.bin").write_bytes(bytes(600))
    settings = load_config(ROOT / "docs/examples/logger.toml")[0]
    settings = replace(settings, source={"kind": "file", "path": "samples.bin"})
    with virtual.start_firmware(tmp_path, settings, {name: wrong}) as board:
        outcome = cli("selftest", board.port, "--json")
    result = json.loads(outcome.out)
    assert (outcome.status, result["verdict"]) == (1, "fail")
    assert "white" in result["checks"][0]["figures"]["wrong"]
    assert "worst" not in result["checks"][0]["figures"]["wrong"]


def test_a_port_that_goes_with_a_reset_after_the_job_is_opened_again(cli, tmp_path, monkeypatch):
    def measure_and_reset(visit, patience):
        measured = measure(visit, patience)
        while visit.next_status().state == wire.TESTING:
            pass
        visit.port.read = Mock(side_effect=PortMissing("gone"))
        return measured

    monkeypatch.setattr("rainwire.workflows.selftest.measure", measure_and_reset)
    np.save(tmp_path / "load.npy", np.arange(9))
    with simulated(tmp_path / "load.npy") as (port, _):
        assert cli("selftest", port, "--json").json["verdict"] == "pass"


def logging(run=5, segment=0, samples=100, flags=0):
    details = bytes([flags, 0, 0, run, segment, 0, 0, samples])
    return Status(1, 0, wire.LOGGING, 0, 50_000, details)


def signals(smooth=0.3, white=0.7, worst=1.0):
    times = {"smooth": smooth, "white": white, "worst": worst}
    return {name: KnownCount(True, time) for name, time in times.items()}


def flash(microseconds=46_000, error=None):
    return {"microseconds": microseconds, "bytes": 65536, "error": error}


@pytest.mark.parametrize(
    ("figures", "after", "found"),
    [
        ({}, logging(), {}),
        ({}, logging(segment=1, samples=0), {}),
        ({"signals": signals(white=1.1)}, logging(), {"speed": "warn"}),
        ({"signals": signals(worst=10.1)}, logging(), {"speed": "warn"}),
        ({"signals": signals(10.1, 11, 12)}, logging(), {"speed": "fail"}),
        ({"flash": flash(99_000)}, logging(), {}),
        ({"flash": flash(101_000)}, logging(), {"flash": "fail"}),
        ({"flash": flash(error="it is full")}, logging(), {"flash": "fail"}),
        ({"link": LinkTrial(100, 99, 400_000)}, logging(), {"link": "warn"}),
        ({"link": LinkTrial(100, 50, 400_000)}, logging(), {"link": "fail"}),
        ({"link": LinkTrial(20, 20, 11_000)}, logging(), {"link": "warn"}),
        ({}, replace(logging(), heap_free=1500), {"heap": "warn"}),
        ({}, logging(run=6), {"run": "fail"}),
        ({}, logging(samples=99), {"run": "fail"}),
        ({}, logging(flags=wire.FLASH_FAILED), {"run": "fail"}),
        ({}, Status(1, 0, wire.FAILED, 0, 0, b"no chip"), {"run": "fail", "heap": "skip"}),
    ],
)
def test_each_figure_is_held_to_the_settings(tmp_path, figures, after, found):
    """At 100,000 samples a second, each may take 10 us, and the ring lasts 100 ms."""
    (tmp_path / "logger.toml").write_text('rate = 100000\n[[channel]]\nname = "a"\npin = 26\n')
    description = Description("e66", "rp2", "0", load_config(tmp_path / "logger.toml")[0])
    link = LinkTrial(800, 800, 400_000)
    good = Measured("Pico", "micropython", 125_000_000, description, signals(), flash(), link)
    result = judge(replace(good, **figures), logging(), after)
    assert {c.name: c.outcome for c in result.checks if c.outcome != "pass"} == found
    assert result.verdict == next(iter(found.values()), "pass")
