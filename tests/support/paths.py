"""The multiaxial racetrack filter as its definition reads, and paths to try it on."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
from hypothesis import strategies as st

import signals

CASES = [
    ([[0, 0], [100, 0], [85, 0]], 20, [0, 1, 2]),
    ([[0, 0], [50, 1], [100, 0], [100, 50], [0, 50], [0, 0]], 10, [0, 2, 3, 4, 5]),
    ([[0, 0], [40, 1], [34, -1], [38, 1], [10, 0], [100, 0]], 10, [0, 1, 4, 5]),
]


def road_codes(samples, lanes=3):
    return np.column_stack([signals.unsigned(signals.road(samples, seed)) for seed in range(lanes)])


@st.composite
def code_paths(draw):
    """Paths of 16-bit codes: full-scale, or close to one long line; some closed, some stalling."""
    lanes = draw(st.integers(2, 6))
    code = st.sampled_from([0, 1, 32768, 65534, 65535]) | st.integers(0, 65535)
    point = st.lists(code, min_size=lanes, max_size=lanes)
    path = np.array(draw(st.lists(point, min_size=1, max_size=24)))
    if draw(st.booleans()):
        shares = path[:, -1:] / 65535
        line = path[0] + shares * (path[-1] - path[0])
        path = np.clip(np.rint(line) + path % 7 - 3, 0, 65535).astype(int)
    repeats = draw(st.lists(st.integers(1, 3), min_size=len(path), max_size=len(path)))
    path = path.repeat(repeats, axis=0)
    return np.vstack([path, path[:1]]) if draw(st.booleans()) else path


def deviation(path, kept):
    """The largest distance of a sample from its kept segment, in exact arithmetic."""
    kept = list(kept)
    assert kept[0] == 0 and kept[-1] == len(path) - 1
    assert all(a < b for a, b in pairwise(kept))
    points = np.array([[Fraction(value) for value in row] for row in np.asarray(path).tolist()])
    worst = 0
    for first, last in pairwise(kept):
        chord = points[last] - points[first]
        for offset in points[first + 1 : last] - points[first]:
            share = min(max(offset @ chord / (chord @ chord), 0), 1) if chord.any() else 0
            worst = max(worst, (offset - share * chord) @ (offset - share * chord))
    return math.sqrt(worst)


def two_step(path, gate, window=None):
    path = np.asarray(path, float)

    def projected(first, last):
        offsets = path[first : last + 1] - path[first]
        unit = offsets[-1] / (np.linalg.norm(offsets[-1]) or 1)
        along = offsets @ unit
        return along, np.linalg.norm(offsets - np.outer(along, unit), axis=1)

    def pieces(first, last):
        aside = projected(first, last)[1][:-1]
        if aside.max() <= gate / 2:
            return [(first, last)]
        split = first + int(aside.argmax())
        return pieces(first, split) + pieces(split, last)

    def slot(first, last):
        centre, moves = 0, []
        for row, value in enumerate(projected(first, last)[0], first):
            if abs(value - centre) > gate / 2 + 1e-9:
                way = math.copysign(1, value - centre)
                centre = value - way * gate / 2
                moves.append((row, way))
        return {row for (row, way), (_, then) in pairwise([*moves, (0, 0)]) if way != then}

    kept, start = {0}, 0
    while start < len(path) - 1:
        full = window and start + window <= len(path)
        found = pieces(start, start + window - 1 if full else len(path) - 1)
        if full and found[-1][0] - start >= window / 4:
            found.pop()
        for first, last in found:
            kept |= slot(first, last) | {last}
        start = found[-1][1]
    return sorted(kept)
