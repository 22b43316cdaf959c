import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rainwire
import signals
from bench.extrapolating import LOADS, predicted_over_true
from rainwire.counting.channels import ChannelCount
from rainwire.counting.consistency import check_consistent
from rainwire.files.saved import read_counts, write_counts
from rainwire.life import level_crossings, pseudo_damage
from rainwire.reconstruction.extrapolation import Extension, extrapolate
from support.shared import truck_load

ROAD = rainwire.count(signals.road(100_000))


def extremes(count):
    return count.centres[count.residue].min(), count.centres[count.residue].max()


def largest(count):
    return np.ptp(extremes(count))


@pytest.fixture(scope="module")
def medians():
    return predicted_over_true(5_000_000, 6)


@pytest.mark.parametrize("kind", LOADS)
def test_a_hundredth_of_a_run_predicts_the_whole(medians, kind):
    measured, extrapolated, damage = medians[kind]
    assert measured < 0.9 <= extrapolated <= 1.2
    assert 0.8 <= damage <= 1.2


def test_half_of_the_truck_load_predicts_the_whole_as_the_manual_says():
    whole = rainwire.count(truck_load())
    found = []
    for half in np.split(truck_load(), 2):
        drawn = list(map(Extension.fit(rainwire.count(half), 2).draw, range(25)))
        for figure in (largest, pseudo_damage):
            found.append(np.median(list(map(figure, drawn))) / figure(whole))
    assert found == pytest.approx([1.01, 1.13, 0.99, 0.97], abs=0.02)


def test_exponential_peaks_thin_out_by_their_own_law():
    peaks = 5 + np.random.default_rng(0).exponential(1.0, 250_000)
    count = rainwire.count(np.column_stack([-peaks[::-1], peaks]).ravel(), 100, (-25, 25))
    crossings = level_crossings(extrapolate(count, 10**6, seed=0))
    at = np.isin(crossings.levels, [20, 24])
    assert np.log(crossings.rising[at]) == pytest.approx(
        np.log(2.5e11) - np.array([15, 19]), abs=0.8
    )


@given(
    st.lists(st.integers(0, 11), max_size=150),
    st.sampled_from([1, 1.3, 2, 7.5, 40]),
    st.booleans(),
    st.sampled_from([None, (-0.5, 11.5), (-3, 14)]),
)
def test_any_result_is_a_count_that_a_history_has(levels, times, symmetric, bounds):
    count = rainwire.count(np.array(levels, float), 12, (-0.5, 11.5), 0)
    count = count.symmetrized() if symmetric else count
    longer = Extension.fit(count, times, bounds).draw(0)
    history = rainwire.reconstruct(longer, 0)
    recount = rainwire.count(history, longer.classes, (-0.5, longer.classes - 0.5), 0)
    assert np.array_equal((recount.symmetrized() if symmetric else recount).matrix, longer.matrix)
    assert recount.residue.tolist() == longer.residue.tolist()
    if bounds:
        assert bounds[0] <= longer.limits[0] < longer.limits[1] <= bounds[1]
    if times == 1:
        assert longer == count
    if times in (2, 40) and longer.width == 1:
        repeated = rainwire.count(np.tile(np.array(levels, float), times), 12, count.limits, 0)
        assert len(history) == len(rainwire.reconstruct(repeated))
        assert pseudo_damage(longer) >= pseudo_damage(repeated) * (1 - 1e-9)


def test_a_seed_repeats_and_another_differs():
    assert extrapolate(ROAD, 100, 1) == extrapolate(ROAD, 100, seed=1) != extrapolate(ROAD, 100, 2)
    assert extrapolate(ROAD, 100) != extrapolate(ROAD, 100)


@pytest.mark.parametrize("times", [100, 10**6, 10**14])
def test_any_length_fits_a_board_and_its_bounds(times):
    free = extrapolate(ROAD, times, 0)
    check_consistent(free)
    assert ROAD.classes < free.classes <= 128
    assert free.samples == times * ROAD.samples
    low, high = 1.1 * ROAD.limits[0], 1.1 * ROAD.limits[1]
    bounded = extrapolate(ROAD, times, 0, bounds=(low, high))
    assert low <= bounded.limits[0] < low + ROAD.width
    assert high - ROAD.width < bounded.limits[1] <= high
    assert extremes(extrapolate(ROAD, times, 0, bounds=(low, np.inf)))[1] > high


@pytest.mark.parametrize(
    ("count", "words"),
    [
        (rainwire.count([1.0]), "too few peaks"),
        (rainwire.count([0, 5, 1, 3]), "too few peaks to fit"),
        (rainwire.count(signals.road(4000)), "too few peaks for a sure fit"),
        (rainwire.count(signals.road(100_000), limits=(-12e3, 12e3)), "was clipped"),
        (rainwire.count(signals.road(100_000).clip(max=12_000)), "peaks pile up.*clipped"),
        (rainwire.count([0, 1] * 500), "valleys pile up"),
        (rainwire.count(np.r_[signals.road(100_000), 5e4, 0]), "spike"),
        (rainwire.count(signals.road(100_000), limits=(-1e5, 1e5)), "spans only"),
    ],
)
def test_what_cannot_be_trusted_is_said(count, words):
    with pytest.warns(RuntimeWarning) as heard:
        extrapolate(count, 100)
    assert any(re.search(words, str(each.message)) for each in heard)


def test_clipped_peaks_count_as_at_least_that_high():
    clipped = rainwire.count(signals.road(100_000), limits=(-13e3, 13e3))
    assert largest(Extension.fit(clipped, 100).draw(0)) > largest(ROAD) > 1.3 * largest(clipped)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--times", 0.5], "1 or more"),
        (["--times", "nan"], "finite"),
        (["--times", 1e16], "a count holds"),
        (["--times", 9, "--seed", -1], "seed"),
        (["--times", 9, "--bounds", 1, -1], "lower one first"),
        (["--times", 9, "--bounds", -100, 100], "already passes"),
    ],
)
def test_refusals(cli, tmp_path, options, words):
    write_counts(source := tmp_path / "a.json", [ChannelCount("a", "N", ROAD)])
    cli("extrapolate", source, "-o", tmp_path / "b.json", *options).assert_refused(words)
    assert list(tmp_path.iterdir()) == [source]


def test_the_command_saves_a_source_and_prints_its_scatter(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bare = {"name": "a", "limits": ROAD.limits, "matrix": ROAD.matrix, "residue": ROAD.residue}
    (tmp_path / "a.json").write_text(json.dumps({"channels": [bare]}, default=np.ndarray.tolist))
    command = ["extrapolate", "a.json", "--times", 100, "--seed", 3, "-o", "b.json"]
    (printed,) = cli(*command, "--json", "--plot", "b.svg").json["channels"]
    (saved,) = read_counts(tmp_path / "b.json")
    assert saved.rainflow == extrapolate(ROAD, 100, 3)
    assert printed["largest_range"] == pytest.approx(largest(saved.rainflow))
    seeds, unsure = printed["scatter"]["damage"], printed["scatter_with_fit"]["damage"]
    assert unsure["p5"] < seeds["p5"] < seeds["p95"] < unsure["p95"]
    assert "scatter over seeds" in cli(*command).out
    assert all(word in (tmp_path / "b.svg").read_text() for word in ("repeated", "fit"))
    assert "extrapolated to 100 times" in cli("damage", "b.json", "--json").out


def test_a_life_in_hours_leaves_out_the_same_share_of_lost_samples(cli, tmp_path):
    write_counts(source := tmp_path / "a.json", [ChannelCount("a", "N", ROAD, 100, lost=25_000)])
    assert cli("extrapolate", source, "--times", 2.5, "-o", tmp_path / "b.json").status == 0
    assert read_counts(tmp_path / "b.json")[0].valid_seconds == pytest.approx(2.5 * 750)


def test_a_longer_run_joins_the_measured_one():
    longer = extrapolate(ROAD, 10, 0)
    both = rainwire.combine([longer, ROAD])
    load = np.concatenate([each.centres[rainwire.reconstruct(each, 0)] for each in (longer, ROAD)])
    assert both.symmetrized() == rainwire.count(load, both.classes, both.limits, 0).symmetrized()


@pytest.mark.parametrize("seed", range(6))
def test_wider_classes_take_no_damage_from_a_steady_load(seed, monkeypatch):
    random, load = np.random.default_rng(seed), np.tile([-1.0, 1.0], 50_000)
    load[random.choice(len(load), 800, replace=False)] *= 1 + random.exponential(0.5, 800)
    count = rainwire.count(load, 128)
    wide = Extension.fit(count, 10**6).draw(seed)
    monkeypatch.setattr("rainwire.reconstruction.extrapolation.BOARD_CLASSES", 0)
    fine = Extension.fit(count, 10**6).draw(seed)
    assert wide.classes == 128 < fine.classes
    check_consistent(wide)
    for slope in (1, 3, 5):
        assert 1 - 1e-6 <= pseudo_damage(wide, slope) / pseudo_damage(fine, slope) < 1.03
