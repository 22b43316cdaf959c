import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pylife.stress.rainflow import FKMDetector, LoopValueRecorder

from rainwire.life import MemoryCounter, memory_loops, play_operator
from support.shared import shared_cases


def pairs(loops):
    return np.column_stack([loops.opening, loops.turning]).tolist()


@pytest.mark.parametrize(
    ("strain", "closed", "residue"),
    [
        pytest.param([0, 5, -3, 2, -9, 6, 0], [[-3, 2]], [5, -9, 6], id="M3 after a closure"),
        pytest.param(
            [0, 4, 1, 6, -6, 6, -7, 3, -2, 8, 0],
            [[4, 1], [6, -6], [3, -2]],
            [6, -7, 8],
            id="all three rules",
        ),
        pytest.param([4, 1, 6], [[4, 1]], [], id="loading starts at 0, before the first sample"),
        pytest.param([2, -3, 4, 4], [], [2, -3], id="released points close nothing"),
        pytest.param([], [], [], id="empty"),
    ],
)
def test_worked_cases(strain, closed, residue):
    loops = memory_loops(strain)
    assert (pairs(loops), loops.residue.tolist()) == (closed, residue)


def test_the_shared_cases():
    for case in shared_cases("memory"):
        loops = memory_loops(case["strain"])
        assert (pairs(loops), loops.residue.tolist()) == (case["loops"], case["residue"])


@pytest.mark.parametrize("seed", range(20))
def test_loops_equal_pylife(seed):
    random = np.random.default_rng(seed)
    strain = np.r_[0, random.normal(size=400) * np.linspace(0.1, 1, 400) ** (seed % 3)]
    # pyLife takes only turning points, so the last sample is made into one.
    turned = np.r_[strain, np.mean(strain[-2:])]
    detector = FKMDetector(LoopValueRecorder()).process(turned)
    loops = memory_loops(strain)
    assert loops.opening.tolist() == list(detector.recorder.values_from)
    assert loops.turning.tolist() == list(detector.recorder.values_to)
    assert loops.residue.tolist() == list(detector.residuals)[:-1]


@given(st.lists(st.integers(-6, 6), max_size=50), st.integers(1, 7), st.integers(0, 3))
def test_blocks_and_early_results_change_nothing(strain, size, gate):
    counter = MemoryCounter(gate)
    for start in range(0, len(strain), size):
        counter.feed(strain[start : start + size])
        counter.result()
    streamed, whole = counter.result(), memory_loops(strain, gate)
    for name, value in vars(whole).items():
        assert np.array_equal(getattr(streamed, name), value)
    for name in ("opening", "turning", "residue"):
        samples = getattr(whole, f"{name}_index")
        assert [strain[at] for at in samples] == getattr(whole, name).tolist()
    assert pairs(whole) == [[a, b] for a, b in pairs(memory_loops(strain)) if abs(a - b) > gate]


def test_the_matrix_is_opening_by_turning():
    loops = memory_loops([0, 4, 1, 6, -6, 6, -7, 3, -2, 8, 0])
    assert np.argwhere(loops.matrix(4, (-8, 8))).tolist() == [[2, 1], [3, 0], [3, 2]]
    assert (loops.limits, loops.matrix().sum()) == ((-7, 8), 3)
    assert not memory_loops([]).matrix().any()


def test_gaps_are_skipped_with_a_warning():
    with pytest.warns(RuntimeWarning, match="2 NaN"):
        loops = memory_loops([np.nan, 4, np.inf, 1, 6])
    assert (pairs(loops), loops.turning_index.tolist()) == ([[4, 1]], [3])


def test_the_play_operator():
    centres = play_operator([0.5, 3, 2, np.nan, 0, -4, -3], gate=2)
    np.testing.assert_array_equal(centres, [0, 2, 2, np.nan, 1, -3, -3])
    assert play_operator([5, 9], gate=4, start=6).tolist() == [6, 7]
