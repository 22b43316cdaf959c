"""Values near the ends of float64 are worked out, or refused in one line."""

import json

import numpy as np
import pytest

from support.shared import ROOT

STEEL = "--material", ROOT / "docs/examples/steel.toml"
CURVE = "--slope", 3, "--amplitude", 100, "--cycles", 1e6
WAVE = np.sin(np.arange(300) / 3)
LOADS = {
    "both signs": 1.7e308 * WAVE,
    "one sign": 1e308 + 7e307 * WAVE,
    "one sample": np.where(np.arange(300) == 99, -1e308, WAVE),
    "constant": 1.7e308 + 0 * WAVE,
    "squares overflow": 1e200 * WAVE,
    "tiny": 1e-320 * WAVE,
}
COMMANDS = [
    ["damage"],
    ["damage", "--slope", 0.01, "--classes", 4],
    ["damage", *CURVE, "--fkm", 0.3, "--scale", 10],
    ["damage", *CURVE, "--goodman", 500, "--scale", 1e-306, "--design-hours", 9],
    ["damage", "--slope", 0.5, "--zero", "mean", "--despike", "--high-pass", 5],
    ["damage", "--slope", 0.5, "--zero", "first"],
    ["loops", *STEEL, "--channel", "sx", "--strain-unit", "microstrain"],
    ["loops", *STEEL, "--channel", "sx", "--kt", 3],
    ["planes", *STEEL, "--step", 45],
    ["planes", *STEEL, "--step", 45, "--gate", 1e308],
    ["filter", "--gate", 1, "-o", "out.csv"],
    ["filter", "--gate", 1e308, "-o", "out.csv", "--space", "deviatoric", "--periodic"],
    ["filter", "--gate", 1.7e308, "-o", "out.csv", "--weight", 1e10, "--weight", 1],
]


def check(cli, command, load):
    rows = np.column_stack([np.arange(len(load)) / 100, load, load[::-1]])
    np.savetxt("a.csv", rows, "%.17g", ",", header="time,sx [GPa],txy [GPa]", comments="")
    outcome = cli(*command, "a.csv", "--json")
    if outcome.status:
        outcome.assert_refused()
        assert any(words in outcome.err for words in ("scale", "unit", "MPa", "overflow", "%"))
    else:
        json.loads(outcome.out, parse_constant=pytest.fail)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("load", LOADS)
@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_a_result_is_finite_or_refused(cli, tmp_path, monkeypatch, command, load):
    monkeypatch.chdir(tmp_path)
    check(cli, command, LOADS[load])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("load", LOADS)
def test_a_report_is_drawn_or_refused(cli, tmp_path, monkeypatch, load):
    monkeypatch.chdir(tmp_path)
    check(cli, ["report", "--slope", 0.5, "--channel", "sx"], LOADS[load])
