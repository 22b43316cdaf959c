"""The modified Wang-Brown count. docs/multiaxial.md states its rules."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints
from rainwire.basics.jit import compiled
from rainwire.multiaxial.chord import TIE, longest_chord
from rainwire.multiaxial.farther import BoxTree, box_tree, leave_behind, next_beyond
from rainwire.multiaxial.inertia import wire_moments
from rainwire.multiaxial.paths import as_finite_path, squaring_scale

# A crossing this near a segment's start is at its start: what it would leave is rounding.
_SLIVER = 1e-9
# Counts may try this many segments for each of the path's before a tree is built. With the tree,
# a count asks it once it has tried so many in a row for nothing.
_TRIES_A_SEGMENT, _TRIES_IN_A_ROW = 48, 16
# Halfway to a tie, so that rounding cannot hide a segment from the tree that a count would take.
# Squares below `_TINY` are rounded more coarsely than that.
_NO_FARTHER, _TINY = (1 + TIE) / 2, 1e-290
_NO_LIMIT = 2**62


@dataclass(frozen=True, eq=False)
class HalfCycle:
    """One count: its `path`, and that path's `range` and `mean` by the moment of inertia.

    Each row of `pieces` is a stretch of the history that it took, from one fractional sample
    number to another; the last sample leads back to the first. The path joins those stretches
    with straight lines, across the inner cycles that lie between them.
    """

    path: Floats
    range: float
    mean: Floats
    pieces: Floats


def wang_brown(path: ArrayLike) -> list[HalfCycle]:
    """Return the half cycles of an (n, m) history that repeats, in the order that they start."""
    points = as_finite_path(path)
    counts = HalfCycleArrays(points)
    corners = counts.along(points)
    places = (counts.segments[:, None] + counts.fractions).ravel()
    moves = np.append(True, (corners[1:] != corners[:-1]).any(axis=1))
    halves = []
    for number, (first, stop) in enumerate(zip(counts.bounds, counts.bounds[1:], strict=False)):
        moves[first] = True
        halves.append(
            HalfCycle(
                corners[first:stop][moves[first:stop]],
                float(counts.ranges[number]),
                counts.means[number],
                places[first:stop].reshape(-1, 2),
            )
        )
    return halves


class HalfCycleArrays:
    """The half cycles of a history as arrays.

    Piece k is `fractions[k]` of the segment from sample `segments[k]` to the next, and has corners
    2k and 2k + 1. Half cycle j has the corners from `bounds[j]` up to `bounds[j + 1]`.
    """

    def __init__(self, points: Floats) -> None:
        scale = squaring_scale(points)
        points = points * scale
        start, longest = longest_chord(points)
        # A repeated point makes no segment, so each segment is named by the last of its repeats.
        order = np.roll(np.arange(len(points)), -start)
        order = order[(points != np.roll(points, -1, axis=0)).any(axis=1)[order]]
        owners, segments, fractions = _pieces(points[np.append(order, start)], longest)
        self.segments: Ints = order[segments]
        self.fractions: Floats = fractions
        self.bounds: Ints = 2 * np.flatnonzero(np.diff(owners, prepend=-1, append=-1))
        if not len(owners):
            self.bounds = np.zeros(1, np.int64)
        ranges, means, _ = wire_moments(self.along(points), self.bounds)
        self.ranges: Floats = ranges / scale
        self.means: Floats = means / scale

    def along(self, values: Floats) -> Floats:
        """Interpolate (n, m) values, one row for each sample of the history, at the corners."""
        start, end = values[self.segments, None], values[(self.segments + 1) % len(values), None]
        share = self.fractions[:, :, None]
        corners: Floats = np.where(share == 1, end, start + share * (end - start))
        return corners.reshape(-1, values.shape[1])


def _pieces(points: Floats, longest: float) -> tuple[Ints, Ints, Floats]:
    """Count a closed path. Where it decays, every count would search all the rest in vain."""
    done, (owners, segments, fractions) = _count(
        points, longest, _TRIES_A_SEGMENT * len(points), None
    )
    if not done:
        _, (owners, segments, fractions) = _count(points, longest, _NO_LIMIT, box_tree(points))
    return owners, segments, fractions


@compiled
def _count(
    points: Floats, longest: float, tries: int, tree: BoxTree | None
) -> tuple[bool, tuple[Ints, Ints, Floats]]:
    """Tell whether so many tries were enough; give each piece's count, segment and two fractions.

    Segment k is uncounted up to the fraction `free[k]`. A count takes at most one piece of a
    segment that another has touched, so there are at most two pieces for each segment. A `tree`
    only skips segments that the count would pass: not those in `touched`, whose top is the next.
    """
    total, channels = len(points) - 1, points.shape[1]
    free = np.ones(total)
    owners, segments = np.empty(2 * total, np.int64), np.empty(2 * total, np.int64)
    fractions = np.empty((2 * total, 2))
    touched, top = np.full(2 * total + 1, total), 0
    found = behind = 0
    for start in range(total):
        if tries < 0:
            break
        while touched[top] < start:
            top -= 1
        reach, segment, in_vain, earlier = 0.0, start, 0, found
        while segment < total:
            end = free[segment]
            # At fraction t, the squared distance from the start is near + 2 slope t + step t^2.
            near = slope = step = far = 0.0
            for axis in range(channels):
                offset = points[segment, axis] - points[start, axis]
                side = points[segment + 1, axis] - points[segment, axis]
                near += offset * offset
                slope += offset * side
                step += side * side
                far += (offset + end * side) ** 2
            in_vain = 0 if far > reach * TIE else in_vain + 1
            if end > 0 and far > reach * TIE:
                short = max(reach - near, 0.0)
                root = math.sqrt(slope * slope + step * short)
                if slope > 0:
                    crossing = short / (root + slope)
                else:  # Far down a decay, the square of a step can be too small for a float.
                    crossing = (root - slope) / step if step else 0.0
                if crossing < _SLIVER or (slope >= 0 and reach <= near * TIE):
                    crossing = 0.0
                if crossing < end:
                    owners[found], segments[found] = start, segment
                    fractions[found, 0], fractions[found, 1] = crossing, end
                    found += 1
                    free[segment], reach = crossing, far
            # Past the longest chord there is nothing left to reach.
            if end < 1 or reach >= longest / TIE:
                break
            tries -= 1
            segment += 1
            if tree is not None and in_vain >= _TRIES_IN_A_ROW and reach > _TINY:
                leave_behind(tree, points, behind, start)
                within, stop = reach * _NO_FARTHER, touched[top] + 1
                segment = next_beyond(tree, points, start, within, segment + 1, stop) - 1
                behind, in_vain = start, 0
        for piece in range(found - 1, earlier - 1, -1):
            top += 1
            touched[top] = segments[piece]
    return tries >= 0, (owners[:found], segments[:found], fractions[:found])
