import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import rainwire
from rainwire.multiaxial.chord import longest_chord
from support.shared import shared_cases

RECTANGLE = np.array([[0, 0], [100, 0], [100, 50], [0, 50], [0, 0]])
PHASE = np.linspace(0, 2 * np.pi, 2001)
CIRCLE = np.column_stack([np.cos(PHASE), np.sin(PHASE)])

grid_paths = st.lists(st.tuples(*[st.integers(-4, 4)] * 3), min_size=1, max_size=25).map(np.array)


@pytest.mark.parametrize(
    ("path", "size", "mean", "perimeter"),
    [
        (RECTANGLE, 150, [50, 25], 300),
        (RECTANGLE + 1e12, 150, [1e12 + 50, 1e12 + 25], 300),
        ([[0, 0, 0], [1, 2, 2], [3, 6, 6]], 9, [1.5, 3, 3], 9),
        ([2, 10, 2], 8, [6], 16),
        (CIRCLE, math.sqrt(12), [0, 0], 2 * math.pi),
        ([[3, 4], [3, 4]], 0, [3, 4], 0),
    ],
)
def test_worked_shapes(path, size, mean, perimeter):
    found = rainwire.path_equivalent(path)
    assert (found.range, found.perimeter) == pytest.approx((size, perimeter), rel=1e-6)
    assert_allclose(found.mean, mean, rtol=0, atol=1e-9)


def test_shared_cases():
    for case in shared_cases("path_equivalent"):
        found = rainwire.path_equivalent(case["path"])
        assert [found.range, *found.mean] == pytest.approx([case["range"], *case["mean"]])


def test_a_rectangle_outranks_a_cross_of_the_same_extent():
    cross = [[0, 0], [50, 0], [-50, 0], [0, 0], [0, 25], [0, -25], [0, 0]]
    assert rainwire.path_equivalent(cross).range == pytest.approx(math.sqrt(7500))
    assert rainwire.path_equivalent(cross).range < rainwire.path_equivalent(RECTANGLE).range


def test_rotating_a_path_changes_no_range():
    random = np.random.default_rng(3)
    path, turn = random.normal(size=(60, 5)), np.linalg.qr(random.normal(size=(5, 5)))[0]
    plain, turned = rainwire.path_equivalent(path), rainwire.path_equivalent(path @ turn)
    assert_allclose([turned.range, *turned.mean], [plain.range, *(plain.mean @ turn)])
    assert_allclose(*([half.range for half in rainwire.wang_brown(p)] for p in (path, path @ turn)))


def test_the_mean_normal_is_weighted_by_length():
    assert rainwire.path_equivalent([[0, 0], [3, 0], [3, 1]], [0, 8, 16]).mean_normal == 6
    assert rainwire.path_equivalent([[1, 1], [1, 1]], [2, 4]).mean_normal == 3


def test_a_rectangle_is_two_open_halves():
    first, second = rainwire.wang_brown(RECTANGLE)
    assert first.path.tolist() == [[100, 50], [0, 50], [0, 0]]
    assert second.path.tolist() == [[0, 0], [100, 0], [100, 50]]
    assert [first.range, second.range] == pytest.approx([125.83, 125.83], abs=0.01)


def test_a_count_resumes_where_the_path_crosses_its_reach():
    # From (-6, 0), the count has reached 10 at (4, 0), and is that far again at (2, 6).
    halves = rainwire.wang_brown([[11, 6], [-6, 0], [4, 0], [0, 6]])
    assert_allclose(halves[1].path, [[-6, 0], [4, 0], [2, 6], [11, 6]])
    assert_allclose(halves[1].pieces, [[1, 2], [3 + 2 / 11, 4]])


@given(grid_paths)
def test_every_piece_of_a_history_is_counted_once(path):
    steps = np.linalg.norm(np.roll(path, -1, axis=0) - path, axis=1)
    reached = np.zeros(len(path))
    halves = rainwire.wang_brown(path)
    for start, end in sorted(tuple(piece) for half in halves for piece in half.pieces):
        assert start % 1 == pytest.approx(reached[int(start)]) and end > start
        reached[int(start)] = end - int(start)
    assert reached.tolist() == (steps > 0).tolist()
    for half in halves:
        found = rainwire.path_equivalent(half.path)
        assert half.range > 1e-6
        assert [half.range, *half.mean] == pytest.approx([found.range, *found.mean])


@given(st.lists(st.integers(-6, 6), min_size=1, max_size=30))
def test_a_proportional_history_gives_the_repeated_uniaxial_count(values):
    top = int(np.argmax(values))
    cycles = rainwire.cycles([*values[top:], *values[: top + 1]])
    expected = [*cycles.range, *cycles.range, *np.abs(np.diff(cycles.residue))]
    halves = rainwire.wang_brown(np.outer(values, [0.6, -0.8]))
    assert sorted(half.range for half in halves) == pytest.approx(sorted(expected))


@pytest.mark.parametrize("shape", ["cloud", "circle"])
def test_the_longest_chord_is_the_longest_of_all_pairs(shape):
    noise = np.random.default_rng(5).normal(size=(667, 2))
    points = noise if shape == "cloud" else CIRCLE[::3] + 1e-4 * noise + [0.3, 0]
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    ends = np.unravel_index(squares.argmax(), squares.shape)
    farther = max(ends, key=lambda row: points[row] @ points[row])
    assert longest_chord(points) == (farther, pytest.approx(squares.max()))


@pytest.mark.parametrize("function", [rainwire.path_equivalent, rainwire.wang_brown])
def test_bad_paths_are_refused(function):
    with pytest.raises(ValueError, match="NaN or infinite at sample 1"):
        function([[0, 0], [np.nan, 1]])
    with pytest.raises(ValueError, match="no samples"):
        function([])
