import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rainwire.material import Material, strain_life
from support.shared import ROOT

EXAMPLE = ROOT / "docs" / "examples" / "steel.toml"
STEEL = Material.load(EXAMPLE)


def edited(tmp_path, old, new):
    text = EXAMPLE.read_text()
    assert old in text
    (tmp_path / "edited.toml").write_text(text.replace(old, new))
    return Material.load(tmp_path / "edited.toml")


def test_shear_constants_are_estimated_unless_given(tmp_path):
    shear = STEEL.shear_strain_life
    assert STEEL.shear_estimated
    assert shear.strength_coefficient == pytest.approx(536.94, abs=0.01)
    assert shear.ductility_coefficient == pytest.approx(0.6928, abs=1e-4)
    table = EXAMPLE.read_text().partition("# [shear_strain_life]")[2]
    given = edited(
        tmp_path,
        f"# [shear_strain_life]{table}",
        "[shear_strain_life]" + table.replace("\n# ", "\n"),
    )
    assert (given.shear_estimated, given.shear_strain_life.strength_coefficient) == (False, 540)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("youngs_modulus =", "young_modulus =", "'young_modulus'; did you mean 'youngs_modulus'"),
        ("hardening_exponent = 0.18", "", r"\[cyclic_curve\]: hardening_exponent is missing"),
        ("\n[strain_life]", "\n[shear_strain_life]", r"\[strain_life\] is missing"),
        ("= 206000", "= 206", "youngs_modulus must be above 500 .* MPa"),
        ("= 400", "= 400e6", "yield_strength .* in MPa"),
        ("= -0.09", "= 0.09", r"\[strain_life\]: strength_exponent must be below 0"),
        ("findley_k = 0.3", "findley_k = -1", "findley_k cannot be negative"),
    ],
)
def test_a_bad_file_is_refused_by_key(tmp_path, old, new, words):
    with pytest.raises(ValueError, match=words):
        edited(tmp_path, old, new)


def test_a_criterion_names_its_missing_constant(tmp_path):
    with pytest.raises(ValueError, match="findley_k is missing"):
        strain_life.findley_reversals(edited(tmp_path, "findley_k = 0.3", ""), 100)


@given(st.floats(-2, 30), st.floats(-0.3, -0.01), st.floats(-2, -0.3), st.floats(0, 2))
def test_the_solver_inverts_its_sum(decades, p, q, b):
    x = 10.0**decades
    found = strain_life.solve_power_laws(0.005 * x**p + b * x**q, (0.005, p), (b, q))
    assert found == pytest.approx(x, rel=1e-9)


def test_no_load_lasts_for_ever():
    lives = strain_life.swt_reversals(STEEL, [0, -1, 1e-300, np.inf, np.nan])
    np.testing.assert_array_equal(lives, [np.inf, np.inf, np.inf, 0, np.nan])


def test_each_curve_at_ten_thousand_reversals():
    stress, plastic = 930 * 10**-0.36, 0.004
    amplitude = stress / 206000 + plastic
    shear, root = stress / math.sqrt(3), math.sqrt(3)
    lives = [
        strain_life.morrow_reversals(STEEL, amplitude),
        strain_life.morrow_reversals(STEEL, 830 * 10**-0.36 / 206000 + plastic, 100),
        strain_life.swt_reversals(STEEL, stress * amplitude),
        strain_life.fatemi_socie_reversals(STEEL, shear * 2.6 / 206000 + plastic * root),
        strain_life.findley_reversals(STEEL, shear * math.sqrt(1.09)),
    ]
    np.testing.assert_allclose(lives, 1e4)
