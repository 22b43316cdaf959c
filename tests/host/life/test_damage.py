import json

import fatpack
import numpy as np
import pandas as pd
import pytest
from pylife.materiallaws import WoehlerCurve
from pylife.strength import meanstress

import rainwire
import signals
from rainwire.counting.channels import ChannelCount
from rainwire.files.saved import write_counts
from rainwire.life import FKM, Goodman, SNCurve, damage, pseudo_damage

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
# Sums of count * range**3 over the standard's listed cycles.
CUBES = {"half": 1094, "repeated": 1163, "none": 64}
CURVE = SNCurve(3, range=10, cycles=1000)
ROAD = rainwire.cycles(signals.road(20_000) / 50)


@pytest.mark.parametrize("residue", CUBES)
@pytest.mark.parametrize(
    "count", [rainwire.cycles(ASTM), rainwire.count(ASTM, 10, (-4.5, 5.5), gate=0)]
)
def test_the_astm_example_by_hand(count, residue):
    result = damage(count, CURVE, residue=residue, equivalent_cycles=4)
    assert result.total == pytest.approx(CUBES[residue] / 1e6)
    assert result.residue_share == pytest.approx(1 - 64 / CUBES[residue])
    assert result.equivalent_range == pytest.approx((CUBES[residue] / 4) ** (1 / 3))
    assert result.hours(7200) == pytest.approx(2e6 / CUBES[residue])
    assert pseudo_damage(count, 3, residue) == pytest.approx(CUBES[residue] / 8)


@pytest.mark.parametrize(
    ("below_knee", "rule"),
    [("same", "miner_elementary"), ("endurance", "miner_original"), ("haibach", "miner_haibach")],
)
def test_damage_equals_pylife(below_knee, rule):
    peer = getattr(WoehlerCurve(pd.Series({"k_1": 5.0, "SD": 150.0, "ND": 2e6})), rule)()
    curve = SNCurve(5, amplitude=150, cycles=2e6, below_knee=below_knee)
    expected = (1 / peer.cycles(ROAD.range / 2)).sum()
    assert damage(ROAD, curve, residue="none").total == pytest.approx(expected, rel=1e-9)


def test_a_knee_beyond_the_point_equals_fatpack():
    curve = SNCurve(3, range=160, cycles=2e6, below_knee="haibach", knee_cycles=5e6)
    expected = fatpack.BiLinearEnduranceCurve(160).find_miner_sum(ROAD.range)
    assert damage(ROAD, curve, residue="none").total == pytest.approx(expected, rel=1e-9)


def test_the_endurance_limit_itself_does_damage():
    curve = SNCurve(5, amplitude=0.1, cycles=1e6, below_knee="endurance")
    lives = curve.cycles_to_failure(amplitude=[0.2, 0.3 - 0.2, 0.099, 0])
    np.testing.assert_allclose(lives, [31250, 1e6, np.inf, np.inf])


def test_goodman_equals_fatpack_in_tension_and_gives_no_credit_in_compression():
    ranges = fatpack.find_goodman_equivalent_stress(ROAD.range, np.maximum(ROAD.mean, 0), 600)
    result = damage(ROAD, CURVE, residue="none", mean_stress=Goodman(600))
    assert result.total == pytest.approx((ranges**3).sum() / 1e6)
    with pytest.raises(ValueError, match="ultimate strength"):
        damage(ROAD, CURVE, mean_stress=Goodman(60))


def test_fkm_by_hand_and_against_pylife():
    means = np.array([-500, -100, 0, 100, 200, 300, 900.0])
    ours = FKM(0.3).reversed_amplitude(np.full(7, 100.0), means)
    np.testing.assert_allclose(ours, [70, 70, 100, 130, 1560 / 11, 1690 / 11, 1690 / 11])
    peer = meanstress.fkm_goodman(np.full(5, 100.0), means[1:6], 0.3, 0.1, -1)
    np.testing.assert_allclose(ours[1:6], peer)
    # Above R = 0.5 pyLife goes on rising, as docs/life.md says.
    assert meanstress.fkm_goodman(np.full(1, 100.0), means[6:], 0.3, 0.1, -1).round() == [225]


def test_a_negative_scale_turns_the_mean_round():
    flipped = rainwire.cycles([-2 * value for value in ASTM])
    scaled = damage(rainwire.cycles(ASTM), CURVE, mean_stress=FKM(0.3), scale=-2)
    assert scaled == damage(flipped, CURVE, mean_stress=FKM(0.3))


def test_no_cycles_and_no_point_give_no_finite_life():
    assert damage(rainwire.count([3, 3]), CURVE).repeats == np.inf
    assert damage(ROAD, SNCurve(5)).repeats is None


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: SNCurve(-5), "slope must be above 0"),
        (lambda: SNCurve(5, amplitude=1, range=2, cycles=1), "not both"),
        (lambda: SNCurve(5, amplitude=1), "needs cycles"),
        (lambda: SNCurve(5, below_knee="haibach"), "needs a point"),
        (lambda: SNCurve(5, range=1, cycles=1, knee_cycles=5), "below the knee"),
        (lambda: FKM(1.5), "sensitivity"),
        (lambda: damage(ASTM, CURVE), "rainwire.count"),
        (lambda: damage(ROAD, CURVE, residue="full"), "'full'"),
        (lambda: damage(ROAD, SNCurve(500)), "overflows"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.fixture
def astm(tmp_path):
    np.savetxt(tmp_path / "astm.csv", ASTM, header="load", comments="")
    return tmp_path / "astm.csv"


@pytest.mark.parametrize(
    "counting", [["--exact"], ["--classes", 10, "--limits", -4.5, 5.5, "--gate", 0]]
)
@pytest.mark.parametrize("point", [["--range", 10], ["--amplitude", 5]])
def test_the_command_gives_the_life(cli, astm, counting, point):
    options = ["--slope", 3, *point, "--cycles", 1000, "--sample-rate", 1, *counting]
    (channel,) = cli("damage", astm, *options, "--json").json["channels"]
    assert channel["life_repeats"] == pytest.approx(1e6 / 1094)
    assert channel["life_hours"] == pytest.approx(1e6 / 1094 * 9 / 3600)
    text = cli("damage", astm, *options).out
    for words in ("amplitude 5 (range 10)", "half cycles", "94.1%", "914.1"):
        assert words in text


def test_the_command_passes_on_each_setting(cli, astm):
    curve = SNCurve(4, range=10, cycles=1e3, below_knee="haibach", knee_cycles=2e3)
    options = "--exact --slope 4 --range 10 --cycles 1e3 --below-knee haibach --knee-cycles 2e3"
    options += " --scale 2 --residue repeated --equivalent-cycles 10 --json"
    settings = {"residue": "repeated", "scale": 2, "equivalent_cycles": 10}
    for option, correction in [("--fkm=0.3", FKM(0.3)), ("--goodman=20", Goodman(20))]:
        (channel,) = cli("damage", astm, option, *options.split()).json["channels"]
        expected = damage(rainwire.cycles(ASTM), curve, mean_stress=correction, **settings)
        assert channel["damage"] == expected.total
        assert channel["equivalent_range"] == expected.equivalent_range


def test_gaps_and_clipping_stand_beside_the_result(cli, tmp_path):
    count = rainwire.count([*ASTM, np.nan], limits=(-3, 3))
    write_counts(tmp_path / "run.json", [ChannelCount("load", "kN", count, None, ("a gap",))])
    text = cli("damage", tmp_path / "run.json").out
    assert "pseudo-damage = sum of amplitude^5" in text
    assert "life" not in text
    for words in ("load", "a gap", "3 turning points clipped", "1 NaN"):
        assert words in text.splitlines()[-1]


def test_an_infinite_life_is_valid_json(cli, astm):
    options = ["--slope", 5, "--amplitude", 50, "--cycles", 1e6, "--below-knee", "endurance"]
    (channel,) = cli("damage", astm, *options, "--json").json["channels"]
    assert (channel["damage"], channel["life_repeats"], channel["infinite_life"]) == (0, None, True)


def test_one_bad_file_does_not_stop_the_others(cli, astm, tmp_path):
    outcome = cli("damage", tmp_path / "absent.csv", astm, "--slope", 3, "--exact", "--json")
    outcome.assert_refused("absent.csv")
    (channel,) = json.loads(outcome.out)["channels"]
    assert (channel["source"], channel["damage"]) == (str(astm), pytest.approx(1094 / 8))


def test_the_command_refuses_half_a_curve(cli, astm):
    cli("damage", astm, "--amplitude", 5, "--cycles", 10).assert_refused("--slope")
    cli("damage", astm, "--slope", 5, "--cycles", 10).assert_refused("amplitude or a range")
    cli("damage", astm, "--goodman", 500, "--fkm", 0.2).assert_refused("one mean-stress")
