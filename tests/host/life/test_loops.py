import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from rainwire.basics.units import strain_unit, stress_unit
from rainwire.life import MultiSlot, masing_stress, stress_strain_loops
from rainwire.material import Material
from rainwire.report.loop_figure import _outline
from support.shared import ROOT

EXAMPLE = ROOT / "docs" / "examples" / "steel.toml"
STEEL = Material.load(EXAMPLE)
histories = st.lists(st.integers(-8, 8), max_size=30).map(lambda steps: np.array(steps) * 1e-3)


def strain_at(stress):
    return stress / 206000 + (stress / 1100) ** (1 / 0.18)


def test_the_path_follows_the_cyclic_and_the_doubled_curve():
    peak = strain_at(400)
    strain = [peak, peak - 2 * strain_at(300), strain_at(450), -strain_at(500), np.nan]
    np.testing.assert_allclose(masing_stress(strain, STEEL), [400, -200, 450, -500, np.nan])


def test_the_multi_slot_model_converges_to_the_masing_path():
    strain = np.random.default_rng(0).uniform(-0.01, 0.01, 2000) * np.linspace(0.1, 1, 2000)
    path = masing_stress(strain, STEEL)
    errors = [
        np.abs(MultiSlot.from_material(STEEL, 0.01, slots).stress(strain) - path).max()
        for slots in (10, 100, 1000)
    ]
    assert errors[0] > 50 * errors[1] > 2500 * errors[2]
    assert errors[2] < 0.01


def test_the_multi_slot_model_keeps_to_its_range():
    assert MultiSlot([0, 2], [3, -2]).stress([1, 4, 3]).tolist() == [3, 6, 3]
    with pytest.raises(ValueError, match=r"made for up to 0\.01"):
        MultiSlot.from_material(STEEL, 0.01).stress([0.02])


@pytest.mark.parametrize(
    "corners",
    [[6, -6, 6], [8, -1, 8], [7, -5, 4, -3, 2, -5, 7]],
    ids=["reversed", "mean", "nested"],
)
def test_energy_is_the_integrated_area(corners):
    steps = np.linspace(0, len(corners) - 1, 4000 * (len(corners) - 1) + 1)
    strain = np.interp(steps, range(len(corners)), corners) * 1e-3
    loops = stress_strain_loops(strain, STEEL)
    assert loops.count.tolist() == [1] * (len(corners) // 2)
    area = np.trapezoid(masing_stress(strain, STEEL), strain)
    assert loops.energy.sum() == pytest.approx(area, rel=1e-6)


@pytest.mark.parametrize("model", ["swt", "morrow"])
def test_a_worked_loop(model):
    peak, amplitude = strain_at(400), strain_at(300)
    loops = stress_strain_loops([peak, peak - 2 * amplitude, peak], STEEL, model=model)

    def excess(n):
        if model == "swt":
            return 930**2 / 206000 * n**-0.18 + 930 * 0.4 * n**-0.59 - 400 * amplitude
        return (930 - 100) / 206000 * n**-0.09 + 0.4 * n**-0.5 - amplitude

    row = [loops.strain_range, loops.stress_range, loops.mean_stress, loops.damage]
    expected = [2 * amplitude, 600, 100, 2 / brentq(excess, 1, 1e12)]
    np.testing.assert_allclose(np.ravel(row), expected)


def test_a_loop_in_compression_does_no_swt_damage():
    assert stress_strain_loops([-3e-3, -2.9e-3, -3e-3], STEEL).miner.repeats == np.inf


@given(histories)
def test_loops_and_half_cycles_cover_the_history_once(strain):
    loops = stress_strain_loops(strain, STEEL)
    travel = 2 * loops.count @ loops.strain_range
    assert travel == pytest.approx(np.abs(np.diff(strain)).sum())
    closed = stress_strain_loops(strain, STEEL, residue="none").miner.total
    assert loops.miner.total - loops.miner.residue_damage == pytest.approx(closed)


@given(histories)
def test_a_repeated_residue_gives_what_one_more_pass_adds(strain):
    twice, thrice = (stress_strain_loops(np.tile(strain, n), STEEL, residue="none") for n in (2, 3))
    loops = stress_strain_loops(strain, STEEL, residue="repeated")
    assert loops.miner.total == pytest.approx(thrice.miner.total - twice.miner.total)
    assert len(loops) == len(thrice) - len(twice)


def test_the_share_of_a_repeated_residue():
    loops = stress_strain_loops(np.array([0, 5, 1, 3, -4, 0]) * 1e-3, STEEL, residue="repeated")
    np.testing.assert_allclose(loops.strain_range[loops.in_residue], [9e-3])
    np.testing.assert_allclose(loops.strain_range[~loops.in_residue], [2e-3])


def test_thinning_the_plot_keeps_the_path_in_place():
    points = np.random.default_rng(1).normal(0, 2e-3, 2000)
    outline, thinned = _outline(points)
    _, kept, drawn = np.intersect1d(points, outline, return_indices=True)
    assert thinned
    assert 400 < len(kept) < 450
    whole, shown = masing_stress(points, STEEL), masing_stress(outline, STEEL)
    np.testing.assert_allclose(shown[drawn], whole[kept], atol=1e-6)


@pytest.mark.parametrize(
    ("label", "per_metre"),
    [("µm/m", 1e6), ("με", 1e6), ("uStrain", 1e6), ("%", 100), ("mm/m", 1e3), ("mm / mm", 1)],
)
def test_the_unit_of_a_file_is_used(label, per_metre):
    unit = strain_unit(None, label, 1000)
    assert (unit.per_base, unit.notes) == (per_metre, ())


@pytest.mark.parametrize(
    ("label", "in_100_mpa"),
    [
        ("N/mm²", 100),
        ("gpa", 0.1),
        ("kPa", 1e5),
        ("N/m^2", 1e8),
        ("ksi", 14.5038),
        ("psi", 14503.8),
    ],
)
def test_the_stress_unit_of_a_file_is_used(label, in_100_mpa):
    assert 100 * stress_unit(None, label).per_base == pytest.approx(in_100_mpa, rel=1e-5)


def test_a_doubtful_unit_is_never_silent():
    assert "the file says %" in strain_unit("microstrain", "%", 1).notes[0]
    assert "the file says kN" in strain_unit("microstrain", "kN", 1).notes[0]
    assert "the file says GPa" in stress_unit("MPa", "GPa").notes[0]
    assert stress_unit("MPa", "N/mm²").notes == stress_unit("MPa", "").notes == ()
    with pytest.raises(ValueError, match="'%' is no unit of stress"):
        stress_unit(None, "%")
    with pytest.raises(ValueError, match="'kN' is no unit of strain"):
        strain_unit(None, "kN", 0.001)
    with pytest.raises(ValueError, match="microstrain or percent"):
        masing_stress([0, 2000], STEEL)


def record(path, strain):
    np.savetxt(path, strain, header="gauge", comments="")
    return path


def test_the_command_gives_one_life_in_every_unit(cli, tmp_path):
    strain = np.array([0, 2, 4, 1, 6, -6, 6, -7, 3, -2, 8, 0]) * 1e-3
    expected = stress_strain_loops(strain, STEEL, model="morrow")
    for unit, factor in [("m/m", 1), ("percent", 100), ("microstrain", 1e6)]:
        source = record(tmp_path / "strain.csv", strain * factor)
        options = ["--strain-unit", unit, "--model", "morrow", "--sample-rate", 2, "--json"]
        (channel,) = cli("loops", source, "--material", EXAMPLE, *options).json["channels"]
        assert channel["damage"] == pytest.approx(expected.miner.total)
        assert channel["life_hours"] == pytest.approx(6 / 3600 / expected.miner.total)
        assert channel["loops"]["opening_sample"][:3] == [2, 4, 8]
        assert channel["loops"]["strain_range"][0] == pytest.approx(3e-3 * factor)
        assert np.sum(channel["memory"]["matrix"]) == 3
    cli("loops", source, "--material", EXAMPLE).assert_refused("'gauge'", "--strain-unit")


def test_the_command_writes_loops_path_and_plot(cli, tmp_path):
    peak = strain_at(400)
    source = record(tmp_path / "strain.csv", [0, peak, peak - 2 * strain_at(300), peak])
    table, path, plot = (tmp_path / name for name in ("loops.csv", "path.csv", "loops.svg"))
    outcome = cli(
        "loops", source, "--material", EXAMPLE, "-o", table, "--path", path, "--plot", plot
    )
    assert "read as m/m" in outcome.out
    assert "half cycles" in outcome.out
    rows = np.loadtxt(table, delimiter=",", skiprows=1)
    np.testing.assert_allclose(rows[:, [2, 5, 6]], [[1, 600, 100], [0.5, 400, 200]])
    stress = np.loadtxt(path, delimiter=",", skiprows=1)[:, 2]
    np.testing.assert_allclose(stress, [0, 400, -200, 400])
    assert "most damaging closed loop" in plot.read_text()
    cli("loops", source, "--material", EXAMPLE, "-o", source).assert_refused("input")
