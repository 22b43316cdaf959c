"""`selftest`, `monitor` and `calibrate` on the emulated Pico, whose heap is locked."""

import json
import tomllib

import numpy as np
import pytest

import rainwire
from support.runtimes import need_pico

PATIENCE = ("--timeout", 600)
GAUGES = """
source = "ads131m02"
rate = 500
[[channel]]
name = "near"
input = 1
gain = 128
bridge = { type = "quarter", gauge_factor = 2.0, resistance = 350, excitation = 2.5 }
limits = [-2000, 2000]
[[channel]]
name = "far"
input = 0
gain = 128
bridge = { type = "quarter", gauge_factor = 2.0, resistance = 350, excitation = 2.5 }
limits = [-2000, 2000]
"""
# A quarter of 2.5 V, times the gauge factor, for each microstrain.
VOLTS = 1.25e-6


@pytest.mark.parametrize(("erase", "outcome"), [(0.045, "pass"), (0.15, "fail")])
def test_a_selftest_finds_the_flash_as_it_is_and_the_run_goes_on(cli, tmp_path, erase, outcome):
    need_pico()
    from pico_logger import LoggingPico

    config, swings = tmp_path / "logger.toml", np.tile([500, 3500], 50)
    config.write_text('rate = 25000\n[[channel]]\nname = "load"\npin = 26\n')
    board = LoggingPico(config, tmp_path / "runs.db", erase_seconds=erase)
    board.listening = False
    board.pico.run_until(lambda: board.converter.given)
    board.play(np.append(swings, 2048))
    board.wait(0.05)
    with board.pico.serve() as port:
        done = cli("selftest", port, "--json", *PATIENCE)
    result = json.loads(done.out)
    checks = {check["name"]: check for check in result["checks"]}
    assert {name: check["outcome"] for name, check in checks.items()} == (
        dict.fromkeys(("kernels", "speed", "heap", "link", "run"), "pass") | {"flash": outcome}
    )
    assert (done.status, result["verdict"], result["virtual"]) == (
        outcome == "fail",
        outcome,
        False,
    )
    assert erase < checks["flash"]["figures"]["longest_stall_seconds"] < erase + 0.025
    assert 60 < checks["speed"]["figures"]["cycles_a_sample"]["white"] < 100
    assert 50_000 < checks["link"]["figures"]["bytes_a_second"] < 64 / 53e-6

    board.attach()
    board.finish()
    with rainwire.open_archive(board.writer.path) as archive:
        (run,) = archive.runs
        assert run.count("load") == rainwire.count([2048, *swings, 2048], 64, (0, 4095))


def test_gauges_are_seen_zeroed_and_shunted_even_beyond_their_limits(cli, tmp_path):
    need_pico()
    from converters.wiring import GaugePico

    config = tmp_path / "gauges.toml"
    config.write_text(GAUGES)
    board = GaugePico(config, tmp_path / "runs.db")
    board.converter.volts, board.converter.noise = [3500 * VOLTS, -250 * VOLTS], VOLTS
    calibrate = ("--config", config, "--seconds", 0.4, "--json", *PATIENCE)
    with board.pico.serve() as port:
        near, far = cli("monitor", port, "--seconds", 0.5, "--json", *PATIENCE).json["channels"]
        assert cli("calibrate", port, "--zero", *calibrate).status == 0
        # 174,650 ohms should give -1,000, and leads of 7 ohms take 2% of that.
        board.converter.volts = [2520 * VOLTS, -250 * VOLTS]
        cli("monitor", port, "--seconds", 0.05, *PATIENCE)
        (change,) = cli("calibrate", port, "--shunt", 174_650, *calibrate).json["changes"]
        board.converter.volts = [0.1, -250 * VOLTS]
        broken = cli("monitor", port, "--seconds", 0.1, "--json", *PATIENCE).json["channels"][1]
        cli("calibrate", port, "--zero", *calibrate).assert_refused("'far'", "saturated")
        config.write_text(config.read_text().replace("gauge_factor = 2.0", "gauge_factor = 2.1"))
        cli("calibrate", port, "--zero", *calibrate).assert_refused("deploy these settings first")

    assert (near["value"], far["value"]) == pytest.approx((-250, 3500), abs=5)
    assert near["noise"] == pytest.approx(1, rel=0.3)
    assert (near["warnings"], far["warnings"][-1]) == ([], "beyond its limits")
    assert broken["warnings"] == ["gauge at a rail", "saturated"]
    assert (change["channel"], change["error"]) == ("far", pytest.approx(-0.02, abs=0.002))
    near, far = tomllib.loads(config.read_text())["channel"]
    assert (near["zero"], far["zero"]) == pytest.approx((-250, 3500), abs=1.5)
    assert far["shunt_factor"] == pytest.approx(1 / 0.98, abs=0.002)

    board.attach()
    board.finish()
    with rainwire.open_archive(board.writer.path) as archive:
        assert archive.run().state == "verified"
        assert "overrun" not in {event.kind for event in archive.run().events()}
