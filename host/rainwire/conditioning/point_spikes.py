"""Spikes among turning points, which are all that an archive has of a signal.

The samples between points are gone, so this is more wary than the search among samples: it takes
only a point that stands far outside its neighbours, and leaves those beside it in place.
"""

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, as_history, as_signal
from rainwire.basics.jit import adaptive

REACH = 16
_FEWEST_NEARBY = 6
# In spans of the points nearby: how far out a spike stands if one of its flanks is sudden,
# how far if neither is seen to be, and how far out the two points beside it may be.
_IF_SUDDEN, _IF_SLOW, _BESIDE = 0.5, 20.0, 0.25
# A sudden flank takes at most so many samples, and is this many times as steep as all but the
# steepest of the swings nearby.
_SUDDEN, _STEEPER = 2, 6.0


def despike_points(index: ArrayLike, values: ArrayLike) -> Floats:
    """Return the `values` of turning points at sample numbers `index`, with spikes levelled."""
    samples, points = (
        as_signal(index, "the index").astype(np.int64),
        as_history(values, "the values"),
    )
    if len(samples) != len(points):
        raise ValueError(f"there are {len(samples):,} sample numbers for {len(points):,} points")
    if np.isnan(points).any() or (np.diff(samples) <= 0).any():
        raise ValueError("turning points must be finite, and their sample numbers must rise")
    return levelled(samples, points)


def levelled(index: Ints, values: Floats) -> Floats:
    result = values.copy()
    _level(np.ascontiguousarray(index), np.ascontiguousarray(values), result)
    return result


@adaptive
def _level(index: Ints, values: Floats, result: Floats) -> None:
    size = len(values)
    for at in range(size):
        value = values[at]
        if size <= _FEWEST_NEARBY or (value == 0 and (at == 0 or at == size - 1)):
            continue
        left, right = at - 1 if at else 1, at + 1 if at + 1 < size else at - 1
        sign = 1.0 if value > values[left] else -1.0
        # Seen as a peak: the two highest and the two lowest points nearby, and the two steepest
        # swings. Taking the second of each allows for one more spike among them.
        top = higher = bottom = lower = -np.inf
        steep = steeper = 0.0
        nearby = beyond = 0
        for other in range(max(at - REACH, 0), min(at + REACH + 1, size)):
            if abs(other - at) > 1:
                point = sign * values[other]
                beyond += point >= sign * value
                if beyond > 1:
                    break
                nearby += 1
                top, higher = max(top, min(point, higher)), max(higher, point)
                bottom, lower = max(bottom, min(-point, lower)), max(lower, -point)
                inner = other + 1 if other < at else other - 1
                slope = abs(values[other] - values[inner]) / max(
                    abs(index[other] - index[inner]), 1
                )
                steep, steeper = max(steep, min(slope, steeper)), max(steeper, slope)
        span, out = top + bottom, sign * value - top
        if beyond > 1 or nearby < _FEWEST_NEARBY or not out > _IF_SUDDEN * span:
            continue
        beside = sign * values[left], sign * values[right]
        if min(beside) < -bottom - _BESIDE * span or max(beside) > top + _BESIDE * span:
            continue
        level = -np.inf
        for other in (left, right):
            samples = max(abs(index[other] - index[at]), 1)
            if samples <= _SUDDEN and abs(value - values[other]) > _STEEPER * steep * samples:
                level = max(level, sign * values[other])
        # A spike on a crest has slow flanks, though no slower than usual, and hides a real peak.
        usual = (index[min(at + REACH, size - 1)] - index[max(at - REACH, 0)]) / (nearby + 2)
        if level == -np.inf and out > _IF_SLOW * span and index[right] - index[left] <= 4 * usual:
            level = top
        if level > -np.inf:
            result[at] = sign * level
