import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rainwire
from rainwire import multiaxial
from rainwire.multiaxial.two_step import kept_rows
from support.paths import CASES, code_paths, deviation, road_codes, two_step
from support.shared import shared_cases


@pytest.mark.parametrize(("path", "gate", "kept"), CASES)
@pytest.mark.parametrize("scale", [1, 2.0**-900, 2.0**900])
def test_worked_cases_at_any_magnitude(path, gate, kept, scale):
    assert rainwire.racetrack(np.array(path) * scale, gate * scale).tolist() == kept


def test_shared_cases():
    for case in shared_cases("multiaxial_racetrack"):
        assert rainwire.racetrack(case["path"], case["gate"]).tolist() == case["kept"]
        codes = np.array(case["path"]) + 1
        assert multiaxial.group_racetrack(codes, [16384] * 2, case["gate"]).tolist() == case["kept"]


@given(
    code_paths(),
    st.sampled_from([0, 1, 9, 1000, 40_000]),
    st.booleans(),
    st.sampled_from([3, 4, 9, None]),
)
def test_no_dropped_sample_strays_past_the_bound(path, gate, periodic, window):
    kept = rainwire.racetrack(path.astype(np.uint16), gate, periodic, window)
    exact = deviation(path, kept)
    assert exact <= math.sqrt(2) * gate + 1e-8
    assert multiaxial.largest_deviation(path, kept) == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize("channels", [2, 3, 64])
@pytest.mark.parametrize("window", [None, 5, 64])
def test_it_follows_the_definition(channels, window):
    path = np.random.default_rng(channels).normal(size=(400, channels))
    path[:, 0] *= 30
    path = path.cumsum(axis=0)
    assert rainwire.racetrack(path, 30, window=window).tolist() == two_step(path, 30, window)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("periodic", [False, True])
def test_no_result_depends_on_the_blocks(channels, periodic):
    path = road_codes(3000, channels)
    blocks = np.split(path, [1, 2, 2, 64, 1000, 1001])
    kept = np.concatenate([index for index, _ in kept_rows(lambda: blocks, 900, periodic, 64)])
    assert kept.tolist() == rainwire.racetrack(path, 900, periodic, 64).tolist()


def test_a_periodic_path_is_first_split_farthest_from_its_start():
    path = [[0, 0], [60, 50], [100, 52], [104, 50], [103, 46], [60, -3]]
    assert 3 not in rainwire.racetrack(path, 30)
    assert rainwire.racetrack(path, 30, periodic=True).tolist() == [0, 1, 3, 5]


def test_one_channel_keeps_its_turning_points_and_its_last_sample():
    assert rainwire.racetrack([0, 4, -4, 50, -2, 60, 60], 10).tolist() == [0, 2, 3, 4, 5, 6]
    signal = road_codes(9000, 1)
    assert np.array_equal(rainwire.racetrack(signal, 900), rainwire.turning_points(signal, 900))


def test_with_no_gate_only_points_in_line_go():
    line = np.outer([0, 1, 2, 7, 3, 3, 9], [0.1, 0.7, 0.3])
    assert rainwire.racetrack(line, 0).tolist() == [0, 3, 4, 6]


@pytest.mark.parametrize("channels", [1, 2])
def test_rows_that_are_not_finite_are_skipped(channels):
    path = np.array([[np.nan, 0], [0, 0], [np.inf, 1], [50, 9], [0, 20], [np.nan, 3]])
    with pytest.warns(RuntimeWarning, match="skipped 3"):
        assert rainwire.racetrack(path[:, :channels], 5).tolist() == [1, 3, 4]


def test_the_shortest_paths():
    assert rainwire.racetrack(np.empty((0, 2)), 1).tolist() == []
    assert rainwire.racetrack([[1, 2]], 1, periodic=True).tolist() == [0]
    assert rainwire.racetrack([[1, 2]] * 5, 1, periodic=True).tolist() == [0, 4]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((np.zeros((3, 65)), 1), "1 to 64 channels"),
        ((np.zeros((3, 2, 2)), 1), "shape"),
        (([[0, 0]], -1), "gate"),
        (([[0, 0]], 1, False, 2), "window"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        rainwire.racetrack(*arguments)
