"""The longest chord of a set of points, without trying every pair."""

import math

import numpy as np

from rainwire.basics.arrays import Floats, Ints
from rainwire.basics.jit import compiled

# Squared distances whose ratio is within this count as equal.
TIE = 1 + 1e-12


def longest_chord(points: Floats) -> tuple[int, float]:
    """Return the row of the chord's end that is farther from the origin, and its squared length.

    Of equal chords, the one with the farthest end is taken; of equal ends, the first.
    """
    far = points[np.linalg.norm(points - points[0], axis=1).argmax()]
    known = np.linalg.norm(points - far, axis=1).max()
    radii = np.linalg.norm(points - (points.min(axis=0) + points.max(axis=0)) / 2, axis=1)
    rows = np.flatnonzero(radii + radii.max() >= known * (1 - 1e-9))
    rows = rows[np.argsort(-np.linalg.norm(points[rows], axis=1), kind="stable")]
    ends = points[rows]
    boxes = _boxes(ends, max(16, math.isqrt(len(ends))))
    end, square = _search(
        ends,
        np.concatenate(boxes),
        np.cumsum([0, *map(len, boxes)]),
        np.array([box.min(axis=0) for box in boxes]),
        np.array([box.max(axis=0) for box in boxes]),
    )
    return int(rows[end]), square


def _boxes(points: Floats, size: int) -> list[Floats]:
    """Halve the points across their widest side, until no part has more than `size`."""
    if len(points) <= size:
        return [points]
    half = len(points) // 2
    order = np.argpartition(points[:, np.ptp(points, axis=0).argmax()], half)
    return _boxes(points[order[:half]], size) + _boxes(points[order[half:]], size)


@compiled
def _search(
    ends: Floats, boxed: Floats, bounds: Ints, lows: Floats, highs: Floats
) -> tuple[int, float]:
    """Try each end against the boxes whose far corner could beat the longest chord so far."""
    best, longest = 0, 0.0
    for end in range(len(ends)):
        for box in range(len(lows)):
            corner = 0.0
            for axis in range(ends.shape[1]):
                value = ends[end, axis]
                corner += max(value - lows[box, axis], highs[box, axis] - value) ** 2
            if corner <= longest * TIE:
                continue
            for row in range(bounds[box], bounds[box + 1]):
                square = 0.0
                for axis in range(ends.shape[1]):
                    square += (boxed[row, axis] - ends[end, axis]) ** 2
                if square > longest * TIE:
                    best, longest = end, square
    return best, longest
