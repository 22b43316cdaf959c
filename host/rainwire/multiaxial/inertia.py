"""The moment-of-inertia method: a load path as a uniform wire."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, as_signal
from rainwire.basics.jit import compiled
from rainwire.multiaxial.paths import as_finite_path, squaring_scale


@dataclass(frozen=True, eq=False)
class PathEquivalent:
    """The wire's length `perimeter`, its centroid `mean`, and `range` = sqrt(12 * polar moment).

    `mean_normal` is the mean of the normal stress or strain along the wire, if one was given.
    """

    range: float
    mean: Floats
    perimeter: float
    mean_normal: float | None = None


def path_equivalent(path: ArrayLike, normal: ArrayLike | None = None) -> PathEquivalent:
    """Return the equivalent range and mean of an (n, m) path, taken as drawn.

    To close a loop, repeat its first point. `normal` is a stress or strain at each point.
    """
    points = as_finite_path(path)
    scale = squaring_scale(points)
    ranges, means, lengths = wire_moments(points * scale, np.array([0, len(points)]))
    mean_normal = None
    if normal is not None:
        values = as_finite_path(as_signal(normal, "the normal"), "the normal")[:, 0]
        if len(values) != len(points):
            raise ValueError(f"the path has {len(points):,} points, and the normal {len(values):,}")
        if lengths[0]:
            shares = np.linalg.norm(np.diff(points * scale, axis=0), axis=1) / lengths[0]
            mean_normal = float(shares @ (values[:-1] / 2 + values[1:] / 2))
        else:
            mean_normal = float(values.mean())
    return PathEquivalent(
        float(ranges[0] / scale), means[0] / scale, float(lengths[0] / scale), mean_normal
    )


@compiled
def wire_moments(points: Floats, bounds: Ints) -> tuple[Floats, Floats, Floats]:
    """Return the range, mean and length of each wire `points[bounds[k]:bounds[k + 1]]`.

    Positions are taken from a wire's first point and then from its centroid, so that a large
    mean costs no digits.
    """
    wires, channels = len(bounds) - 1, points.shape[1]
    ranges, means, lengths = np.zeros(wires), np.zeros((wires, channels)), np.zeros(wires)
    steps = np.zeros(len(points))
    for wire in range(wires):
        first, last = bounds[wire], bounds[wire + 1] - 1
        for row in range(first, last):
            for axis in range(channels):
                steps[row] += (points[row + 1, axis] - points[row, axis]) ** 2
            steps[row] = math.sqrt(steps[row])
            lengths[wire] += steps[row]
        moment = 0.0
        for axis in range(channels):
            origin, centre = points[first, axis], 0.0
            if lengths[wire]:
                for row in range(first, last):
                    middle = (points[row, axis] - origin + (points[row + 1, axis] - origin)) / 2
                    centre += steps[row] * middle
                centre /= lengths[wire]
                for row in range(first, last):
                    start = points[row, axis] - origin - centre
                    end = points[row + 1, axis] - origin - centre
                    moment += steps[row] * 4 * (start * start + start * end + end * end)
            means[wire, axis] = origin + centre
        if lengths[wire]:
            ranges[wire] = math.sqrt(moment / lengths[wire])
    return ranges, means, lengths
