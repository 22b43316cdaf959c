"""Curves of several pieces: by hand, from a file, and the design codes' against peers."""

from pathlib import Path

import fatpack
import numpy as np
import pytest
from numpy.testing import assert_allclose

from rainwire.life import SNCurve
from rainwire.life.piecewise import PiecewiseCurve
from rainwire.life.standards import FAMILIES, standard_curve
from rainwire.workflows.curves import read_curve
from support.shared import ROOT

RANGES = np.geomspace(5, 900, 200)
# DNV-RP-C203 prints these beside the first lines, from which the curves here are made.
DNV_SECOND_LINES = {
    "B1": (17.146, 106.97),
    "B2": (16.856, 93.59),
    "C": (16.320, 73.10),
    "C1": (16.081, 65.50),
    "C2": (15.835, 58.48),
    "D": (15.606, 52.63),
    "E": (15.350, 46.78),
    "F": (15.091, 41.52),
    "F1": (14.832, 36.84),
    "F3": (14.576, 32.75),
    "G": (14.330, 29.24),
    "W1": (14.101, 26.32),
    "W2": (13.845, 23.39),
    "W3": (13.617, 21.05),
}


def lives(name, ranges):
    return standard_curve(name).cycles_to_failure(amplitude=np.divide(ranges, 2))


@pytest.fixture(autouse=True)
def one_cycle(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("s [MPa],t [GPa],f [kN]\n0,0,0\n71,0.071,71\n0,0,0\n")


def test_three_slopes_and_a_cut_off_by_hand():
    curve = PiecewiseCurve([1, 2, 3], [200, 800], amplitude=80, cycles=100, cut_off=6400)
    found = curve.cycles_to_failure(amplitude=[160, 40, 25, 20, 12.5, 10, 9.99, 0])
    assert_allclose(found, [50, 200, 512, 800, 3276.8, 6400, np.inf, np.inf])


def test_two_pieces_are_haibachs_curve():
    pieces = PiecewiseCurve([4, 7], [5e6], range=200, cycles=1e6)
    line = SNCurve(4, range=200, cycles=1e6, below_knee="haibach", knee_cycles=5e6)
    assert_allclose(*(curve.cycles_to_failure(amplitude=RANGES) for curve in (pieces, line)))


@pytest.mark.parametrize("category", FAMILIES["ec3"])
def test_eurocode_equals_fatpack(category):
    peer = fatpack.TriLinearEnduranceCurve(float(category)).get_endurance(RANGES)
    assert_allclose(lives(f"ec3:{category}", RANGES), np.where(peer < 1e30, peer, np.inf))


def test_the_shear_curves_by_hand():
    assert_allclose(lives("ec3-shear:100", [200, 45.8, 45.7]), [62500, 9.924e7, np.inf], rtol=1e-3)
    assert_allclose(lives("iiw-shear:80", [80, 36.584, 18.292]), [2e6, 1e8, 512e8], rtol=1e-3)


@pytest.mark.parametrize("name", DNV_SECOND_LINES)
def test_dnv_meets_its_printed_second_lines_and_limits(name):
    log_a, limit = DNV_SECOND_LINES[name]
    for family in ("dnv", "dnv-cp"):
        assert lives(f"{family}:{name}", 10) == pytest.approx(10**log_a / 10**5, rel=0.005)
        assert lives(f"{family}:{name}", limit) == pytest.approx(1e7, rel=0.005)
    if not name.startswith("B"):
        # Free corrosion takes two thirds of the life in air.
        assert lives(f"dnv-free:{name}", 200) == pytest.approx(lives(f"dnv:{name}", 200) / 3, 0.005)


@pytest.mark.parametrize(("fat", "kin"), [(112, "C1"), (90, "D"), (71, "F"), (36, "W3")])
def test_iiw_equals_fatpack_and_the_dnv_curve_that_was_drawn_from_it(fat, kin):
    peer = fatpack.BiLinearEnduranceCurve(float(fat))
    peer.Nd = 1e7
    assert_allclose(lives(f"iiw:{fat}", RANGES), peer.get_endurance(RANGES))
    assert_allclose(lives(f"IIW:FAT{fat}", RANGES), lives(f"dnv:{kin}", RANGES), rtol=0.005)


def test_a_named_curve_minds_each_channels_unit(cli):
    told = cli("damage", "a.csv", "--curve", "ec3:71", "--json").json
    stress, converted, force = told["channels"]
    assert [c["life_repeats"] for c in (stress, converted)] == pytest.approx([2e6, 2e6])
    assert (stress["notes"], converted["notes"]) == ([], ["converted from GPa to the curve's MPa"])
    assert "--scale" in force["notes"][0]
    assert "ec3:71, in MPa: slope 3" in cli("damage", "a.csv", "--curve", "EC3:71").out


def test_the_example_file(cli):
    options = "--channel", "s", "--scale", 180 / 71, "--json"
    told = cli("damage", "a.csv", "--curve", ROOT / "docs/examples/curve.toml", *options).json
    assert told["channels"][0]["life_repeats"] == pytest.approx(1e6)
    assert (told["curve"]["slopes"], told["curve"]["cut_off"]) == ([4, 7, 15], 1e9)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("range = 9\ncycles = 1e6", "[[piece]] is missing"),
        ("cycles = 1e6\n[[piece]]\nslope = 3", "amplitude or as a range"),
        ("range = 9\ncycles = 1e6\n[[piece]]\nslope = 3\n[[piece]]\nslope = 5", "until is missing"),
        ("range = 9\ncycles = 1e6\n[[piece]]\nslop = 3", "did you mean 'slope'"),
        ("range = 9\ncycles = 1e6\n[[piece]]\nslope = 3\nuntil = 1e5", "first piece"),
        ("range = 9\ncycles = 1\n" + "[[piece]]\nslope = 3\nuntil = 9\n" * 2, "must rise"),
    ],
)
def test_a_bad_file_is_named(cli, text, words):
    Path("c.toml").write_text(text)
    cli("damage", "a.csv", "--curve", "c.toml").assert_refused("c.toml", words)


def test_a_bad_name_is_refused(cli):
    cli("damage", "a.csv", "--curve", "ec3:72").assert_refused("ec3:72", "71")
    cli("damage", "a.csv", "--curve", "bs:D").assert_refused("dnv")
    cli("damage", "a.csv", "--curve", "absent.toml").assert_refused("absent.toml")
    cli("damage", "a.csv", "--curve", "dnv:D", "--slope", 4).assert_refused("--slope")


def test_iiws_parent_metal_has_the_slopes_5_and_9():
    knee = 160 * (2e6 / 1e7) ** (1 / 5)
    assert_allclose(lives("iiw:160", [320, 160, knee, knee / 2]), [62500, 2e6, 1e7, 512e7])


def test_the_first_form_of_a_curves_file_still_opens():
    curve = read_curve(ROOT / "tests/fixtures/curve-1.toml")
    assert (curve.name, curve.unit) == ("Bracket", "MPa")
    assert_allclose(
        curve.cycles_to_failure(amplitude=[160, 25, 12.5, 9]), [50, 512, 3276.8, np.inf]
    )
