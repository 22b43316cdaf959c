import itertools
from collections import Counter as Multiset

import numpy as np
import pytest
import rfcnt
from hypothesis import given
from hypothesis import strategies as st
from pylife.stress.rainflow import FourPointDetector, FullRecorder

import rainwire
import signals
from rainwire.counting.gate import CHUNK, Gate
from rainwire.counting.tally import Tally
from support.reference import class_of, four_point, matrix_of, reversals
from support.shared import shared_cases

small_signals = st.lists(st.integers(0, 11), min_size=1, max_size=60)


def pairs(cycles):
    return list(zip(cycles.from_value.tolist(), cycles.to_value.tolist(), strict=True))


@pytest.mark.parametrize(
    ("series", "gate", "kept", "closed", "residue"),
    [
        pytest.param(
            [-2, 1, -3, 5, -1, 3, -4, 4, -2],
            0,
            list(range(9)),
            [(-1, 3)],
            [-2, 1, -3, 5, -4, 4, -2],
            id="ASTM E1049",
        ),
        pytest.param([0, 5, 0, 5], 0, [0, 1, 2, 3], [(5, 0)], [0, 5], id="a tie closes"),
        pytest.param([], 0, [], [], [], id="empty"),
        pytest.param([4], 0, [0], [], [4], id="one sample"),
        pytest.param([3, 3, 3], 0, [0], [], [3], id="constant"),
        pytest.param([0, 7, 7, 7, 1, 1], 0, [0, 1, 4], [], [0, 7, 1], id="flat tops"),
        pytest.param([0, 9, 7, 12], 2, [0, 3], [], [0, 12], id="a swing of the gate goes"),
        pytest.param([0, 4, -4, 50], 10, [0, 2, 3], [], [0, -4, 50], id="early extreme"),
        pytest.param([0, 10, 8], 3, [0, 1, 2], [], [0, 10, 8], id="the last sample stays"),
    ],
)
def test_worked_cases(series, gate, kept, closed, residue):
    cycles = rainwire.cycles(series, gate)
    assert rainwire.turning_points(series, gate).tolist() == kept
    assert (pairs(cycles), cycles.residue.tolist()) == (closed, residue)


def test_shared_cases():
    for case in shared_cases("counting"):
        series, gate = case["series"], case["gate"]
        closed = sorted(map(tuple, case["cycles"]))
        assert rainwire.turning_points(series, gate).tolist() == case["turning_point_indices"]
        cycles = rainwire.cycles(series, gate)
        assert (sorted(pairs(cycles)), cycles.residue.tolist()) == (closed, case["residue"])
        classed = rainwire.count(series, 80, (-10.5, 69.5), gate)
        assert np.array_equal(classed.matrix, matrix_of(np.array(closed, int) + 10, 80))
        assert (classed.residue - 10).tolist() == case["residue"]


def test_cycles_tell_where_and_how_large():
    cycles = rainwire.cycles([0, 0, 8, 5, 2, 9])
    assert (cycles.from_index.tolist(), cycles.to_index.tolist()) == ([2], [4])
    assert (cycles.range.tolist(), cycles.mean.tolist()) == ([6], [5])


@pytest.mark.parametrize("seed", range(20))
def test_cycles_equal_pylifes(seed):
    signal = np.random.default_rng(seed).integers(0, 5 + 10 * seed, 500).astype(float)
    detector = FourPointDetector(recorder=FullRecorder()).process(signal)
    cycles = rainwire.cycles(signal)
    assert cycles.from_value.tolist() == detector.recorder.values_from.tolist()
    assert cycles.to_value.tolist() == detector.recorder.values_to.tolist()


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("gate", [0, 3])
def test_counts_equal_rfcnts(seed, gate):
    signal = np.random.default_rng(seed).integers(0, 32, 500).astype(float)
    peer = rfcnt.rfc(
        signal,
        class_count=32,
        class_width=1.0,
        class_offset=-0.5,
        hysteresis=gate + 0.5,
        residual_method=0,
        spread_damage=-1,
    )
    ours = rainwire.count(signal, 32, (-0.5, 31.5), gate)
    assert np.array_equal(ours.matrix, peer["rfm"])
    if not gate:
        assert ours.residue.tolist() == peer["res"].tolist()


def test_the_gate_removes_exactly_the_small_cycles_of_every_short_signal():
    for signal in itertools.product(range(4), repeat=6):
        raw, _ = four_point(signal)
        for gate in (1, 2):
            large = [cycle for cycle in raw if abs(cycle[0] - cycle[1]) > gate]
            assert Multiset(pairs(rainwire.cycles(signal, gate))) == Multiset(large)


@given(small_signals, st.integers(0, 6))
def test_the_gate_invariant(signal, gate):
    large = [cycle for cycle in four_point(signal)[0] if abs(cycle[0] - cycle[1]) > gate]
    assert Multiset(pairs(rainwire.cycles(signal, gate))) == Multiset(large)


@given(small_signals, st.integers(0, 4), st.integers(2, 9), st.lists(st.integers(0, 60)))
def test_any_cut_into_blocks_gives_the_defined_count(signal, gate, classes, cuts):
    counter = rainwire.Counter(classes, (1, 10), gate)
    for block in np.split(np.array(signal), sorted(cuts)):
        counter.feed(block)
        counter.result()
    kept = [signal[at] for at in rainwire.turning_points(signal, gate)]
    closed, residue = four_point([class_of(value, classes, 1, 10) for value in kept])
    result = counter.result()
    assert result == rainwire.Rainflow(matrix_of(closed, classes), residue, (1, 10))
    assert (result.samples, result.clipped) == (len(signal), sum(x in (0, 11) for x in kept))


@pytest.mark.parametrize("make", [signals.road, signals.white])
def test_long_signals_with_holes_and_long_rests(make):
    signal = make(3 * CHUNK + 11).astype(float)
    signal[CHUNK - 5 : 2 * CHUNK + 9] = signal[CHUNK - 5]
    signal[[0, 77, -1]], signal[2 * CHUNK + 100] = np.nan, np.inf
    finite = np.flatnonzero(np.isfinite(signal))
    cycles = rainwire.cycles(signal, 700)
    large = [c for c in four_point(signal[finite].tolist())[0] if abs(c[0] - c[1]) > 700]
    assert Multiset(pairs(cycles)) == Multiset(large)
    assert np.array_equal(signal[cycles.from_index], cycles.from_value)
    assert cycles.residue_index[[0, -1]].tolist() == [1, len(signal) - 2]
    assert cycles.skipped == rainwire.count(signal).skipped == 4


@pytest.mark.parametrize("classes", [2, 3, 4, 7, 64])
def test_the_pass_over_inner_cycles_changes_no_cell(classes):
    random = np.random.default_rng(classes)
    noise = random.integers(0, classes, 5000)
    for levels in (noise, np.array(reversals(noise.tolist())), np.repeat(noise[:900], 2)):
        closed, residue = four_point(levels.tolist())
        tally = Tally.empty(classes)
        assert sum(tally.add(part) for part in np.array_split(levels, 3)) == len(closed)
        assert np.array_equal(tally.matrix, matrix_of(closed, classes))
        assert tally.residue.tolist() == residue


@given(small_signals, st.integers(0, 6), st.lists(st.integers(0, 60), max_size=4))
def test_thinning_changes_no_point_of_the_plain_kernel(signal, gate, cuts):
    found = []
    for racetrack in (Gate(gate), Gate(gate, exact=True)):
        blocks = np.split(np.array(signal), sorted(cuts))
        points = [samples.tolist() for block in blocks for samples, _ in racetrack.feed(block)]
        found.append([*itertools.chain(*points), *racetrack.tail()[0]])
    assert found[0] == found[1]


def test_skipping_is_reported_by_turning_points():
    with pytest.warns(RuntimeWarning, match="skipped 2"):
        assert rainwire.turning_points([np.nan, 1, -np.inf, 5, 2]).tolist() == [1, 3, 4]
    assert rainwire.cycles(np.ma.array([0, 99, 1], mask=[0, 1, 0])).residue.tolist() == [0, 1]


@pytest.mark.parametrize(
    "dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", ">i2", ">f8"]
)
def test_every_dtype_at_its_extremes(dtype):
    dtype = np.dtype(dtype)
    info = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
    signal = np.array([info.min, info.max] * 3, dtype)
    signal.flags.writeable = False
    count = rainwire.count(signal, 4)
    assert (count.matrix[3, 0], count.matrix.sum(), count.residue.tolist()) == (2, 2, [0, 3])
    assert pairs(rainwire.cycles(signal, 1)) == [(info.max, info.min)] * 2


def test_numbers_beyond_float64_are_exact_or_refused():
    signal = np.array([0, 3, 1, 2, 0], np.uint64) + np.uint64(2**64 - 4)
    assert rainwire.cycles(signal).range.tolist() == [1]
    with pytest.raises(ValueError, match="offset"):
        rainwire.count(signal)
    if np.finfo(np.longdouble).max > np.finfo(float).max:
        huge = np.array([0, 1, 0.25, 0.5, 0], np.longdouble) * np.finfo(np.longdouble).max
        assert rainwire.cycles(huge).from_index.tolist() == [2]
        with pytest.raises(ValueError, match="float64"):
            rainwire.count(huge, limits=(0, 1))


@pytest.mark.parametrize("scale", [2.0**-1070, 2.0**-600, 2.0**1000])
def test_magnitude_changes_nothing(scale):
    signal = np.random.default_rng(3).integers(0, 9, 200)
    scaled, plain = rainwire.count(signal * scale, 8), rainwire.count(signal, 8)
    assert np.array_equal(scaled.matrix, plain.matrix)


def test_a_value_on_an_edge_opens_that_class():
    count = rainwire.count([0.3, 0.7, 0.29, 1.0], 10, (0, 1), 0)
    assert count.residue.tolist() == [3, 7, 2, 9]


def test_constant_and_empty_counts():
    assert rainwire.count([5.0] * 9).residue.tolist() == [32]
    assert rainwire.count([], limits=(0, 1)).residue.tolist() == []


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"x": []}, "no finite sample"),
        ({"x": [np.nan]}, "no finite sample"),
        ({"x": [1j]}, "real numbers"),
        ({"x": ["a"]}, "real numbers"),
        ({"x": np.zeros((3, 3))}, "one-dimensional"),
        ({"classes": 1}, "classes"),
        ({"classes": 1025}, "1,024"),
        ({"classes": 2.5}, "whole number"),
        ({"limits": (1, 1)}, "below the upper"),
        ({"limits": (0, np.inf)}, "finite"),
        ({"gate": -1}, "negative"),
        ({"gate": np.nan}, "finite"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        rainwire.count(**{"x": [0, 1], **arguments})


def test_symmetrized_adds_both_directions():
    count = rainwire.Rainflow([[0, 1, 0], [2, 0, 0], [4, 0, 0]], [0, 2], (0, 3)).symmetrized()
    assert count.symmetric
    assert count.matrix.tolist() == [[0, 3, 4], [0, 0, 0], [0, 0, 0]]
    assert count.edges.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("matrix", "residue", "cause"),
    [
        ([[0, 1]], [], "square"),
        ([[0, -1], [0, 0]], [], r"-1 at \[0, 1\]"),
        ([[0, 0.5], [0, 0]], [], "whole numbers"),
        ([[0, 0], [0, 0]], [0, 2], "residue point 1"),
    ],
)
def test_a_malformed_count_is_refused(matrix, residue, cause):
    with pytest.raises(ValueError, match=cause):
        rainwire.Rainflow(matrix, residue, (0, 1))
