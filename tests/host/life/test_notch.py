"""Neuber's rule with memory, and what `loops` says beside a life."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pylife.materiallaws.notch_approximation_law import ExtendedNeuber

import rainwire
from rainwire.life import masing_stress, stress_strain_loops
from rainwire.life.loops import notch_loops
from rainwire.life.neuber import notch_strain
from support.shared import ROOT

EXAMPLE = ROOT / "docs/examples/steel.toml"
STEEL = rainwire.Material.load(EXAMPLE)
# With so large a limit load, the extended rule is Neuber's own.
PEER = ExtendedNeuber(206_000, 1100, 0.18, K_p=1e4)
NOMINAL = np.array([0, 200, -120, 100, -40, 160, -260, 80, 20, 240.0])


@pytest.fixture
def loops(cli, tmp_path):
    def call(values, heading, *options):
        np.savetxt(tmp_path / "a.csv", values, header=heading, comments="")
        outcome = cli("loops", tmp_path / "a.csv", "--material", EXAMPLE, *options, "--json")
        (channel,) = outcome.json["channels"]
        return channel | {"told": " | ".join(channel["notes"])}

    return call


def test_the_path_is_pylifes_branch_by_branch():
    load = 2.5 * NOMINAL
    # By hand: the point at which each one's branch began, or None on the cyclic curve.
    origins = [None, 1, 2, 3, 2, None, 6, 7, 6]
    expected = [0.0]
    for value, origin in zip(load[1:], origins, strict=True):
        if origin is None:
            expected.append(float(PEER.stress(value, rtol=1e-12, tol=1e-10)))
        else:
            rise = PEER.stress_secondary_branch(value - load[origin], rtol=1e-12, tol=1e-10)
            expected.append(expected[origin] + float(rise))
    assert_allclose(masing_stress(notch_strain(NOMINAL, STEEL, 2.5), STEEL), expected, atol=1e-5)


@pytest.mark.parametrize("residue", ["half", "repeated"])
def test_each_closed_loop_keeps_neubers_product(residue):
    nominal = np.random.default_rng(0).normal(30, 90, 400)
    found = notch_loops(nominal, STEEL, 3, residue=residue)
    closed = found.count == 1
    elastic = 3 * (nominal[found.opening_index] - nominal[found.turning_index])[closed]
    assert closed.sum() > 100
    assert_allclose((found.stress_range * found.strain_range)[closed], elastic**2 / 206_000)


def test_the_command_takes_nominal_stress_or_strain(loops, cli, tmp_path):
    expected = notch_loops(NOMINAL, STEEL, 2.5)
    for values, heading in (
        (NOMINAL, "s"),
        (NOMINAL / 1e3, "s [GPa]"),
        (NOMINAL / 0.206, "e [ue]"),
    ):
        found = loops(values, heading, "--kt", 2.5, "--path", tmp_path / "path.csv")
        assert found["damage"] == pytest.approx(expected.miner.total)
        assert_allclose(found["loops"]["strain_range"], expected.strain_range * 1e6)
        path = np.loadtxt(tmp_path / "path.csv", delimiter=",", skiprows=1)
        assert_allclose(path[:, 1], notch_strain(NOMINAL, STEEL, 2.5) * 1e6)
    command = "loops", tmp_path / "a.csv", "--material", EXAMPLE
    cli(*command, "--kt", 0.5).assert_refused("1 or more")
    cli(*command, "--stress-unit", "MPa").assert_refused("--kt")
    cli(*command, "--kt", 2, "--stress-unit", "GPa").assert_refused("unit right")


def test_a_bridge_offset_gets_a_note_with_the_life_without_it(loops):
    strain = 1200 * np.sin(np.arange(41) * np.pi / 20)
    true = loops(strain, "e [ue]")
    offset, zeroed = (loops(strain - 4000, "e [ue]", *more) for more in ([], ["--zero", "first"]))
    assert offset["damage"] < true["damage"] / 100
    assert zeroed["life_repeats"] == pytest.approx(true["life_repeats"])
    assert "starts at -4000" in offset["told"]
    assert f"--zero first the life is {true['life_repeats']:.4g}" in offset["told"]
    assert "offset" not in true["told"] + zeroed["told"]


def test_no_gate_hides_damage(loops):
    strain = np.r_[0, np.tile([1000, 0], 20_000), 70_000]
    every = stress_strain_loops(strain / 1e6, STEEL, residue="none").miner
    assert loops(strain, "e [ue]", "--residue", "none")["damage"] == pytest.approx(every.total)
    gated = loops(strain, "e [ue]", "--residue", "none", "--gate", 1100)
    assert f"--gate 0 the life is {every.repeats:.4g}" in gated["told"]
