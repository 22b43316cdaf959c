"""No life is quietly optimistic."""

import json
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import rainwire
import signals
from rainwire.life import SNCurve
from rainwire.life.standards import standard_curve
from support.boards import Bench, settings_for

CURVE = "--slope", 5, "--amplitude", 100, "--cycles", 1e6
ENDURANCE = "--slope", 5, "--amplitude", 200, "--cycles", 1e6, "--below-knee", "endurance"


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def damage(cli):
    """The result for a history, the text of a table, or a file."""

    def call(source, *options):
        if isinstance(source, str):
            Path("table.csv").write_text(source, "utf-8")
        elif not isinstance(source, Path):
            np.save("load.npy", np.array(source, float))
        path = {str: "table.csv", type(Path()): source}.get(type(source), "load.npy")
        (channel,) = cli("damage", path, *options, "--json").json["channels"]
        return channel | {"told": " | ".join(channel["notes"])}

    return call


def test_a_cycle_just_over_the_endurance_limit_does_damage(damage, cli):
    exact = damage([-203, 203, -203], *ENDURANCE)
    assert (round(exact["life_repeats"]), exact["notes"]) == (928_260, [])
    assert (exact["classes"], exact["gate"], exact["worst_edges"]) == (None, 0, None)
    classed = damage([-203, 203, -203], *ENDURANCE, "--classes", 64)
    assert classed["infinite_life"] and round(classed["worst_edges"]["life_repeats"]) == 928_260
    assert "worst edges the life is 9.283e+05" in classed["told"]
    assert "without --classes the life is 9.283e+05" in classed["told"]
    text = cli("damage", "load.npy", *ENDURANCE, "--classes", 64).out
    assert re.search(r"infinite .* 9.283e\+05 .* 64 classes from -203 to 203, gate 6.344", text)


def test_small_cycles_are_not_gated_away_unseen(damage):
    load = np.r_[0, np.tile([300, 295.5], 500_000), 300, 0]
    for exact in ([], ["--exact"]):
        assert damage(load, "--slope", 3, *exact)["damage"] == 150**3 + 500_000 * 2.25**3
    gated = damage(load, "--slope", 3, "--exact", "--gate", 5)
    assert (gated["damage"], gated["gate"]) == (pytest.approx(150**3), 5)
    assert "without --gate the pseudo-damage is 9.07e+06" in gated["told"]
    assert "change nothing" in damage([0, 1], "--exact", "--gate", 0, "--classes", 8)["told"]


def test_a_later_peak_leaves_closed_cycles_as_they_were(damage):
    for load in ([0, 100, 20, 101], [0, 100, 20, 101, 115]):
        assert damage(load, "--slope", 8, "--residue", "none")["damage"] == pytest.approx(40**8)


@pytest.mark.parametrize("counting", [[], ["--classes", 1000]])
def test_hours_are_those_of_the_valid_samples(damage, counting):
    load, options = np.tile([100.0, -100], 500), (*CURVE, "--sample-rate", 10, *counting)
    whole, half = damage(load, *options), damage(np.r_[load, load * np.nan], *options)
    assert half["life_hours"] == pytest.approx(whole["life_hours"])
    assert "50% of the samples are missing" in half["told"]
    assert f"{whole['life_repeats'] / 2:.4g} repeats" in half["told"]


def test_a_residue_that_would_close_is_told(damage):
    found = damage([0, 100, -100, 0], *CURVE)
    assert found["life_repeats"] == pytest.approx(1e6 / (0.5 + 0.5**5))
    assert "--residue repeated the life is 1e+06 repeats" in found["told"]
    assert damage([0, 100, -100, 0], *CURVE, "--residue", "repeated")["notes"] == []


@pytest.mark.parametrize("load", [[0, 900, 0], [600, 900, 600, 900], [0, 500]])
@pytest.mark.parametrize("more", [[], ["--residue", "none"], ["--limits", 0, 1000]])
def test_a_peak_past_the_ultimate_strength_breaks_the_part(damage, load, more):
    found = damage(load, *CURVE, "--goodman", 500, "--sample-rate", 1, *more)
    assert (found["breaks"], found["life_repeats"], found["life_hours"]) == (True, 0, 0)
    assert "breaks on the first load" in found["notes"][0]


def test_an_offset_that_flatters_the_means_is_told(damage):
    load = np.tile([-4000, -3800], 50)
    zeroed = damage(load, *CURVE, "--fkm", 0.3, "--zero", "first")
    told = damage(load, *CURVE, "--fkm", 0.3)["told"]
    assert f"--zero first the life is {zeroed['life_repeats']:.4g}" in told


@pytest.mark.parametrize(
    "table",
    [
        "amplitude,cycles\n100,1000\n50,32000\n",
        "range,cycles\n200,1000\n100,32000\n",
        "Block;Stress range [MPa];Mean;Count\n1;200,0;0;999,5\n2;100,0;0;32000\n3;200,0;0;0,5\n",
        "cycles\tmin\tmax\n1000\t-100\t100\n32000\t0\t100\n",
        "range/mean,-10,0,40\n100,0,30000,2000\n200,1000,,0\n",
        "mean \\ amplitude;50;100\n0;32000;1000\n",
        "channel,range,cycles,remark\na,200,1000,kerbs\na,100,32000,cobbles\n",
        ",-100,0,100\n-100,0,32000,0\n0,0,0,0\n100,1000,0,0\n",
    ],
)
def test_a_table_is_read_as_a_spectrum(damage, table):
    found = damage(table, *CURVE)
    assert (found["cycles"], found["life_repeats"]) == (33_000, pytest.approx(500))
    assert "read as a" in found["told"]


def test_what_a_table_cannot_do_is_refused_or_told(damage, cli):
    table = "amplitude,cycles\n100,1000\n50,32000\n"
    assert "no means" in damage(table, "--fkm", 0.2)["told"]
    assert "no residue" in damage(table, "--residue", "repeated")["told"]
    assert damage(table, "--channel", "amplitude")["cycles"] == 0.5
    cli("count", "table.csv").assert_refused("lists cycles", "--channel")
    cli("damage", "table.csv", "--gate", 1).assert_refused("--gate")
    cli("damage", "table.csv", "--despike").assert_refused("--despike")
    Path("table.csv").write_text("range,cycles\n1,-5\n2,3\n")
    cli("damage", "table.csv").assert_refused("'cycles'", "-5")
    matrix = "0,3\n1,0\n"
    assert damage(matrix, "--limits", 0, 8, "--slope", 1)["damage"] == 4 * 2
    cli("damage", "table.csv", "--exact").assert_refused("only classes")
    Path("table.csv").write_text("stress,cycles\n100,1000\n50,32000\n20,500\n")
    assert "a spectrum needs the headings" in cli("damage", "table.csv").out
    Path("tiny.csv").write_text("1;2\n3;4\n")
    assert len(cli("damage", "tiny.csv", "--json").json["channels"]) == 2
    Path("log.csv").write_text("time,cycles,amplitude\n0,1,5\n1,7,6\n2,2,5\n3,9,4\n")
    assert cli("damage", "log.csv", "--json").json["channels"][-1]["name"] == "amplitude"


def test_a_design_life_by_hand(damage, cli):
    # A run of 2 s and 5 km does 1e-6, and life ends at 0.5.
    load, options = [-100, 100, -100], (*CURVE, "--sample-rate", 1.5, "--miner-sum", 0.5)
    by_km = damage(load, *options, "--distance", 5, "--design-km", 8e7)
    assert (by_km["life_repeats"], by_km["life_km"]) == pytest.approx((5e5, 2.5e6))
    expected = {"repeats": 1.6e7, "damage": 16, "met": False, "load_factor": 0.5}
    assert by_km["design"] == pytest.approx(expected)
    by_hours = damage(load, *options, "--design-hours", 5e5 / 1800 / 32)["design"]
    assert (by_hours["met"], by_hours["load_factor"]) == (True, pytest.approx(2))
    assert "16, NOT MET" in cli("damage", "load.npy", *options, "--design-hours", 1.6e7 / 1800).out
    cli("damage", "load.npy", *CURVE, "--design-hours", 9).assert_refused("--sample-rate")
    cli("damage", "load.npy", *CURVE, "--design-km", 9).assert_refused("--distance")
    cli("damage", "load.npy", "--miner-sum", 0.5).assert_refused("--miner-sum", "--curve")


@pytest.mark.parametrize("correction", [[], ["--fkm", 0.3], ["--goodman", 700]])
def test_the_load_factor_just_meets_the_design_life(damage, correction):
    load = 60 + 9 * np.random.default_rng(0).normal(size=300_000)
    options = "--curve", "ec3:71", "--distance", 1, "--design-km", 3000, *correction
    factor = damage(load, *options)["design"]["load_factor"]
    assert abs(factor - 1) > 0.02
    assert damage(load * factor, *options)["design"]["damage"] == pytest.approx(1, rel=0.005)


def test_streaming_gives_the_sum_of_the_whole_in_little_memory(damage, cli):
    load = signals.road(3_000_000).astype(float) / 50
    whole = rainwire.damage(rainwire.cycles(load), standard_curve("dnv:D"))
    found = damage(load, "--curve", "dnv:D")
    assert (found["damage"], found["cycles"]) == (pytest.approx(whole.total), whole.cycles)
    assert found["equivalent_range"] == pytest.approx(whole.equivalent_range)
    tracemalloc.start()
    cli("damage", "load.npy", "--curve", "dnv:D")
    _, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert most < load.nbytes / 2


def logged(folder, codes, dropping=False):
    bench = Bench(folder, settings_for(1))
    if not dropping:
        bench.connect()
    bench.log(codes[:, None])
    bench.logger.source.lost = len(codes)
    bench.log(codes[:10, None])
    if dropping:
        bench.connect()
    return bench.finish()


def test_an_archive_gives_its_points_own_values_and_its_measured_hours(damage, tmp_path):
    archive = logged(tmp_path, np.random.default_rng(0).integers(21_000, 45_000, 2000))
    with rainwire.open_archive(archive) as opened:
        points = opened.run().points("a")
    found = damage(archive)
    expected = rainwire.damage(rainwire.cycles(points.values), SNCurve(5))
    assert (found["damage"], found["classes"]) == (pytest.approx(expected.total), None)
    assert (found["gate"], found["seconds"]) == (points.gate, pytest.approx(2.01))


def test_an_archive_that_dropped_points_gives_the_boards_count(damage, tmp_path, cli):
    codes = np.random.default_rng(0).integers(21_000, 45_000, 9000)
    archive = logged(tmp_path, codes, dropping=True)
    found, exact = damage(archive), damage(archive, "--exact")
    assert "the board's count" in found["told"] and found["worst_edges"]
    assert exact["cycles"] < found["cycles"] and f"{found['damage']:.4g}" in exact["told"]
    cli("damage", archive, "--despike").assert_refused("dropped", "--despike")


def test_a_stored_gate_that_could_hide_the_damage_is_told(damage, cli):
    np.save("a.npy", np.r_[0, np.tile([300, 295.5], 50_000), 300, 0])
    assert cli("count", "a.npy", "-o", "a.json").status == 0
    assert "gate of 4.688 were not kept" in damage(Path("a.json"), "--slope", 3)["told"]
    assert "were not kept" not in damage(Path("a.json"), "--slope", 5)["told"]


def test_a_stored_gate_is_held_to_the_mean_at_which_its_swings_do_most(damage, cli):
    np.save("a.npy", np.r_[0, np.tile([300, 295.5], 5000), 300, 0])
    assert cli("count", "a.npy", "-o", "a.json").status == 0
    options = "--slope", 3, "--goodman", 320
    every, saved = (damage(Path(name), *options) for name in ("a.npy", "a.json"))
    assert every["damage"] > 5 * saved["damage"]
    assert float(re.search(r"made one, the pseudo-damage is (\S+)\.", saved["told"])[1]) > (
        every["damage"] / 1.5
    )


@pytest.mark.parametrize(
    ("name", "words"),
    [("a.json", "even at the worst edges"), ("a.csv", "does not tell"), ("a.npz", "does not tell")],
)
def test_a_count_that_was_clipped_before_it_was_saved_gives_no_bound(damage, cli, name, words):
    np.save("a.npy", [0, 300, -300, 0])
    assert cli("count", "a.npy", "--limits", -100, 100, "-o", name).status == 0
    assert words in damage(Path(name), *CURVE)["told"]


def test_the_offset_of_a_saved_count_is_told_with_a_zero_that_it_takes(damage, cli):
    np.save("a.npy", -4000 + 100 * np.array([0, 1, -1, 1, -1, 0]))
    assert cli("count", "a.npy", "-o", "a.json").status == 0
    told = damage(Path("a.json"), *CURVE, "--fkm", 0.3)["told"]
    zero, life = map(
        float, re.search(r"offset; with --zero (\S+) the life is (\S+)", told).groups()
    )
    assert zero == pytest.approx(-4000, abs=2)
    assert life == pytest.approx(1e6 / 1.5, rel=0.1)


def test_one_scale_for_channels_of_unlike_units_is_told(cli):
    Path("a.csv").write_text("f [kN],e [um/m],e2 [ue]\n0,0,0\n8,900,800\n0,0,0\n")
    command = "damage", "a.csv", "--curve", "ec3:71", "--scale", 0.206
    assert "'kN', 'microstrain', and one curve" in cli(*command).out
    assert "one curve" not in cli(*command, "--channel", "e", "--channel", "e2").out
    assert "one curve" not in cli("damage", "a.csv").out


def test_a_spectrum_may_be_headed_by_symbols(damage):
    assert damage("Δσ [MPa],n\n200,10\n100,3200\n", *CURVE)["damage"] == pytest.approx(110e-6)


@pytest.mark.parametrize(
    "text",
    [
        "stress,count\n200,10\n100,1000\n50,100000\n",
        "amplitude,cycles,time [s]\n200,10,1\n100,1000,100\n50,100000,10000\n",
        "first,second,cycles\n200,30,10\n100,20,1000\n",
    ],
)
def test_a_table_that_may_be_a_spectrum_is_not_quietly_read_otherwise(cli, text):
    Path("a.csv").write_text(text)
    assert "may list cycles" in cli("damage", "a.csv").out


def test_a_spectrum_has_one_unit_and_is_no_matrix(cli):
    Path("a.csv").write_text("amplitude [MPa],mean [ksi],cycles\n200,30,10\n")
    cli("damage", "a.csv", "--goodman", 500).assert_refused("MPa and ksi")
    Path("a.csv").write_text("min,max,cycles\n0,0,10\n100,200,0\n")
    cli("reconstruct", "a.csv", "-o", "b.csv").assert_refused("lists cycles")


def test_too_many_matrices_are_refused_before_any_is_made(cli):
    header = ",".join(f"c{at}" for at in range(200))
    np.savetxt("wide.csv", np.eye(3, 200), "%d", ",", header=header, comments="")
    for command in ("count", "damage", "combine"):
        cli(command, "wide.csv", "--classes", 1024).assert_refused("200 channels", "allow 95")
    assert len(json.loads(cli("damage", "wide.csv", "--json").out)["channels"]) == 200
