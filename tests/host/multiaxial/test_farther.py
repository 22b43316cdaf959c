"""Wang-Brown's tree against trying every point."""

import numpy as np
import pytest

from rainwire.multiaxial import half_cycles
from rainwire.multiaxial.farther import box_tree, leave_behind, next_beyond


@pytest.mark.parametrize(("size", "channels"), [(1, 1), (16, 2), (17, 1), (333, 3), (1024, 6)])
def test_the_tree_finds_the_first_point_beyond(size, channels):
    random = np.random.default_rng(size)
    points = random.integers(-9, 10, (size, channels)).astype(float)
    tree = box_tree(points)
    for centre in range(size):
        squares = ((points - points[centre]) ** 2).sum(axis=1)
        first, stop = sorted(random.integers(centre, size + 1, 2).tolist())
        square = np.quantile(squares, random.random() ** 0.1, method="nearest")
        beyond = [row for row in range(first, stop) if squares[row] > square]
        assert next_beyond(tree, points, centre, square, first, stop) == [*beyond, stop][0]
        leave_behind(tree, points, max(centre - 1, 0), centre)
        assert np.array_equal(tree.lows[1], [*points[centre:].min(axis=0), centre])


def decaying(size, seed):
    random, steps = np.random.default_rng(seed), np.arange(size)
    fall = np.linspace(1, 0.01, size)[:, None]
    phase = steps * 2 * np.pi / (20, 7, 28.3)[seed % 3]
    circle = np.column_stack([np.cos(phase), np.sin(phase)])
    return {
        "spiral": fall * circle,
        "ellipse off the origin": fall * circle * [1, 0.4] + 3,
        "zigzag": fall * np.outer((-1.0) ** steps, [0.6, -0.8]),
        "three tones": fall * np.sin(np.outer(phase, [1, 1.37, 0.61])),
        "noise": fall**4 * random.normal(size=(size, 5)),
        "whole numbers": np.rint(9 * fall * circle),
        "near ties": np.vstack([[3, 0], circle * (1 + 4e-13 * random.normal(size=(size, 1)))]),
        "knocks": np.tile(fall[::5] * circle[: size // 5], (5, 1)) * (1 + fall * np.sin(seed)),
        "into underflow": 10 ** (200 * fall - 200) * circle,
    }


@pytest.mark.parametrize("seed", range(6))
def test_the_tree_changes_no_piece(seed, monkeypatch):
    for name, path in decaying(2000, seed).items():
        found = []
        for tries in (-1, 10**9):
            monkeypatch.setattr(half_cycles, "_TRIES_A_SEGMENT", tries)
            arrays = vars(half_cycles.HalfCycleArrays(path))
            found.append([array.tobytes() for array in arrays.values()])
        assert found[0] == found[1], name


def test_with_the_tree_a_decaying_path_takes_few_tries():
    path = decaying(20_000, 2)["spiral"]
    closed, tries = np.vstack([path, path[:1]]), 10 * len(path)
    assert not half_cycles._count(closed, 4.0, 20 * tries, None)[0]
    assert half_cycles._count(closed, 4.0, tries, box_tree(closed))[0]
