import dataclasses
import math
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rainwire
from rainwire.material import CyclicCurve, Material, StrainLife
from rainwire.multiaxial.one_plane import Loaded
from rainwire.multiaxial.plane_cycles import plane_events
from rainwire.multiaxial.surface import surface_load
from support.shared import ROOT

# G = 80,000 MPa. Findley's best plane lies atan(0.75) / 2 = 18.43 degrees off the largest shear.
STEEL = Material(
    youngs_modulus=200_000,
    poissons_ratio=0.25,
    yield_strength=400,
    cyclic_curve=CyclicCurve(1200, 0.2),
    strain_life=StrainLife(1000, -0.1, 0.3, -0.5),
    shear_strain_life=StrainLife(600, -0.1, 0.5, -0.5),
    findley_k=0.75,
    fatemi_socie_k=1.0,
)
REVERSED = np.array([1.0, -1.0])


def scans(material=STEEL, **arguments):
    search = rainwire.critical_planes(material, **arguments)
    return {(scan.model, scan.family): scan for scan in search.scans}


def at(scan, angle):
    return scan.parameters[np.argmin(np.abs(scan.angles - angle))]


def test_pure_tension():
    found = scans(stress={"xx": 200 * REVERSED}, step=0.5)

    swt = found["swt", "A90 tensile"]
    assert (swt.angle, swt.parameter) == (0, pytest.approx(200 * 0.001))
    reversals = 2 * swt.repeats
    assert 5 * reversals**-0.2 + 300 * reversals**-0.6 == pytest.approx(0.2)

    findley = found["findley", "A90 shear"]
    assert findley.angle == 26.5
    assert findley.parameter == pytest.approx(100 * (1.25 + 0.75), rel=1e-5)
    assert findley.repeats == pytest.approx((200 / 750) ** -10 / 2, rel=1e-4)
    assert at(findley, 0) == 0
    assert at(found["findley", "B45 shear"], 0) == pytest.approx(100 + 0.75 * 100)

    on_largest_shear = 1.25 * 0.001 * (1 + 100 / 400)
    assert at(found["fatemi-socie", "A90 shear"], 45) == pytest.approx(on_largest_shear)
    inclined = found["fatemi-socie", "B45 shear"]
    assert (inclined.angle, inclined.parameter) == (0, pytest.approx(on_largest_shear))
    assert inclined.damage == pytest.approx(found["fatemi-socie", "A90 shear"].damages[90])
    reversals = 2 * inclined.repeats
    assert 0.0075 * reversals**-0.1 + 0.5 * reversals**-0.5 == pytest.approx(on_largest_shear)


def test_pure_torsion():
    found = scans(stress={"xy": 120 * REVERSED}, step=0.5)

    swt = found["swt", "A90 tensile"]
    assert (swt.angle, swt.parameter) == (45, pytest.approx(120 * 0.0015 / 2))

    findley = found["findley", "A90 shear"]
    assert (findley.angle, findley.parameter) == (18.5, pytest.approx(120 * 1.25, rel=1e-5))
    assert findley.repeats == pytest.approx((120 / 600) ** -10 / 2, rel=1e-4)
    assert at(found["findley", "B45 shear"], 45) == pytest.approx(60 + 0.75 * 60)
    assert at(found["findley", "B45 shear"], 0) == pytest.approx(120 / math.sqrt(2))
    assert at(found["fatemi-socie", "A90 shear"], 0) == pytest.approx(0.0015)

    blind = dataclasses.replace(STEEL, fatemi_socie_k=0)
    worst = rainwire.critical_planes(blind, stress={"xy": 120 * REVERSED}).critical("fatemi-socie")
    assert (worst.family, worst.angle) == ("A90 shear", 0)


def test_equal_biaxial_tension_cracks_into_the_surface():
    search = rainwire.critical_planes(STEEL, stress={"xx": 200 * REVERSED, "yy": 200 * REVERSED})
    assert_allclose(search.scans[1].parameters, 175)
    worst = search.critical("findley")
    assert (worst.family, worst.tilt) == ("tilted shear", 63.5)
    assert_allclose(worst.parameters, 100 * (0.75 + 1.25), rtol=1e-5)
    assert not search.scans[0].damages.any()


def test_turning_the_axes_turns_every_scan():
    xx, yy, xy = np.random.default_rng(4).normal(0, 90, (3, 40))
    cos, sin = math.cos(math.radians(30)), math.sin(math.radians(30))
    turn = np.array([[cos, -sin], [sin, cos]])
    (a, c), (_, b) = np.einsum("ij,jkn,lk->iln", turn, np.array([[xx, xy], [xy, yy]]), turn)
    turned = scans(stress={"xx": a, "yy": b, "xy": c}, step=15)
    for key, scan in scans(stress={"xx": xx, "yy": yy, "xy": xy}, step=15).items():
        assert_allclose(turned[key].damages, np.roll(scan.damages, 2), rtol=1e-6)


def test_elastic_strains_give_what_their_stresses_give():
    axial, shear = np.random.default_rng(6).normal(0, 90, (2, 30))
    by_strain = scans(strain={"xx": axial / 200e3, "xy": shear / 80e3}, step=20)
    for key, scan in scans(stress={"xx": axial, "xy": shear}, step=20).items():
        assert_allclose(by_strain[key].damages, scan.damages, rtol=1e-6)


def test_plastic_strain_keeps_the_volume():
    found = scans(stress={"xx": 400 * REVERSED}, strain={"xx": 0.01 * REVERSED}, step=45)
    shear = 1.25 * 0.002 + 1.5 * 0.008
    assert at(found["fatemi-socie", "A90 shear"], 45) == pytest.approx(shear * 1.5)
    assert at(found["fatemi-socie", "B45 shear"], 0) == pytest.approx(shear * 1.5)
    assert found["swt", "A90 tensile"].parameter == pytest.approx(4)


def test_each_cycle_has_the_largest_normal_stress_of_its_own_loop():
    shear = np.array([[10.0], [0], [6], [2], [10], [-10]])
    ranges, peaks, _ = plane_events(shear, np.array([1.0, 2, 3, 4, 20, 50]))
    # The loop from 6 to 2 closes halfway to the next sample.
    assert list(zip(ranges, peaks, strict=True)) == [(4, 12), (10, 20), (20, 50)]


def test_the_ranges_on_a_plane_are_the_repeated_rainflow_count():
    values = np.random.default_rng(7).integers(0, 9, 500).astype(float)
    top = values.argmax()
    cycles = rainwire.cycles([*values[top:], *values[: top + 1]])
    ranges, _, _ = plane_events(values[:, None], values)
    assert sorted(ranges) == sorted([*cycles.range, np.ptp(values)])


def test_a_gate_drops_the_noise_and_keeps_the_damage():
    phase = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    clean = {"xx": 300 * np.cos(phase), "xy": 150 * np.sin(phase)}
    noisy = {key: values + 0.1 * np.sin(phase * 411) for key, values in clean.items()}
    search = rainwire.critical_planes(STEEL, stress=noisy, gate=1, step=30)
    assert search.samples < 100
    for scan, plain in zip(search.scans, scans(stress=clean, step=30).values(), strict=True):
        assert scan.damage == pytest.approx(plain.damage, rel=0.05)


def test_what_is_assumed_or_left_out_is_told():
    material = dataclasses.replace(STEEL, findley_k=None)
    search = rainwire.critical_planes(material, strain={"xx": 0.003 * REVERSED})
    assert {scan.model for scan in search.scans} == {"fatemi-socie", "swt"}
    assert "600 MPa, past the yield" in search.notes[0] and "findley_k" in search.notes[1]
    with pytest.raises(ValueError, match="findley_k is missing"):
        rainwire.critical_planes(material, stress={"xx": REVERSED}, models=["findley"])


def test_a_constant_load_does_no_damage():
    assert rainwire.critical_planes(STEEL, stress={"xx": [90, 90]}).critical().repeats == math.inf


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "give the stress"),
        ({"stress": {"zz": [1]}}, "free surface"),
        ({"stress": {"xx": [1, np.nan]}}, "NaN"),
        ({"stress": {"xx": [1]}, "strain": {"xy": [1]}}, "the stress does not"),
        ({"stress": {"xx": [1, 2]}, "strain": {"xx": [1, 2, 3]}}, "2 samples"),
        ({"stress": {"xx": [1]}, "step": 0}, "step"),
        ({"stress": {"xx": [1]}, "models": ["sines"]}, "sines"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        rainwire.critical_planes(STEEL, **arguments)


EXAMPLE = Material.load(ROOT / "docs/examples/steel.toml")


@pytest.mark.parametrize("across", [0, 190, 380])
def test_findleys_worst_plane_is_found_whatever_the_stress_across(across):
    stress = {"xx": [0, 380], "yy": [0, across]}
    worst = rainwire.critical_planes(EXAMPLE, stress=stress).critical("findley")
    assert worst.parameter == pytest.approx(95 * (0.6 + math.sqrt(1.36)), rel=1e-4)
    assert worst.repeats == pytest.approx(3.3e5, rel=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_no_plane_of_a_fine_grid_is_worse_than_the_critical_one(seed):
    """Two states of stress, resolved on every plane by the tensors themselves."""
    states = np.random.default_rng(seed).normal(60, 120, (2, 3))
    tensors = np.array([[[xx, xy, 0], [xy, yy, 0], [0, 0, 0]] for xx, yy, xy in states])
    angle, tilt = np.radians(np.mgrid[0:180:1, 1:90.5:0.5]).reshape(2, -1)
    normal = np.array([np.cos(angle) * np.sin(tilt), np.sin(angle) * np.sin(tilt), np.cos(tilt)])
    traction = tensors @ normal
    opening = (traction * normal).sum(axis=1)
    shear = np.linalg.norm(np.diff(traction - opening[:, None] * normal, axis=0)[0], axis=0) / 2
    peak = opening.max(axis=0)
    expected = {"findley": shear + 0.75 * peak, "fatemi-socie": shear / 80e3 * (1 + peak / 400)}
    stress = dict(zip(("xx", "yy", "xy"), states.T, strict=True))
    search = rainwire.critical_planes(STEEL, stress=stress, step=1, models=expected)
    for model, parameters in expected.items():
        assert search.critical(model).parameter == pytest.approx(parameters.max(), rel=1e-3)


def test_noise_under_a_high_mean_gets_a_note_with_a_gate_that_settles_it():
    clean = 300 + 50 * np.sin(np.arange(2000) * 2 * np.pi / 2000)
    noisy = {"xx": clean + np.random.default_rng(0).normal(0, 0.5, len(clean))}
    true = rainwire.critical_planes(EXAMPLE, stress={"xx": clean})
    found = rainwire.critical_planes(EXAMPLE, stress=noisy)
    assert found.critical().repeats < true.critical().repeats / 10
    gate, life = re.search(r"--gate (\S+) the life is (\S+)", found.notes[-1]).groups()
    settled = rainwire.critical_planes(EXAMPLE, stress=noisy, gate=float(gate))
    assert settled.critical().repeats == pytest.approx(float(life), rel=1e-3)
    assert float(life) == pytest.approx(true.critical().repeats, rel=0.15)
    assert not any("gate" in note for note in (*true.notes, *settled.notes))


def test_a_gate_that_takes_out_real_cycles_is_told():
    stress = {"xx": [0, *[300, 200] * 3000, 300]}
    assert "--gate 0" in rainwire.critical_planes(EXAMPLE, stress=stress, gate=120).notes[-1]


def test_the_tilted_scans_follow_the_five_that_were_released():
    found = rainwire.critical_planes(STEEL, stress={"xx": [0, 100]}, step=45).scans
    shears = ["A90 shear", "B45 shear"]
    assert [s.family for s in found] == [*shears, *shears, "A90 tensile", *["tilted shear"] * 2]


def test_out_of_phase_a_tilted_plane_meets_the_normal_stress_of_its_whole_loop():
    """On the plane across x, the torsion's one cycle holds the peak of the tension."""
    turn = np.radians(np.arange(0, 360, 5))
    stress = {"xx": 250 * np.sin(turn), "xy": 140 * np.cos(turn)}
    loaded = Loaded.of(EXAMPLE, surface_load(EXAMPLE, stress, None), 0)
    upright, leaning = (loaded.on_plane("findley", 0, tilt) for tilt in (90, 89.9))
    assert upright[1] == pytest.approx(140 + 0.3 * 250)
    assert leaning == pytest.approx(upright, rel=1e-3)


def test_the_noise_of_one_slow_cycle_is_settled_by_the_gate_that_is_named():
    noise = np.random.default_rng(0).normal(0, 0.5, 10_000)
    stress = {"xx": 300 + 50 * np.sin(np.arange(10_000) * 2 * np.pi / 10_000) + noise}
    found = rainwire.critical_planes(EXAMPLE, stress=stress, models=["findley"])
    assert found.scans[0].repeats == pytest.approx(5.6e4, rel=0.05)
    assert float(re.search(r"the life is (\S+)", found.notes[-1])[1]) == pytest.approx(3.4e7, 0.15)
