"""Spikes: a few samples that leave a signal and return, in steps that it takes nowhere near.

A real shock, sampled fast enough to be measured, rises over several samples and rings afterwards.
"""

import math
from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.basics.jit import adaptive

WIDEST = 3
# A spike is this many times each of the two steps on either side of it,
_OVER_NEXT = 4.0
# and this many times nine in ten of the steps within `_NEARBY` samples, which are at least so many.
_OVER_NEARBY, _NEARBY, _FEWEST_NEARBY = 6.0, 32, 12
REACH = _NEARBY + 2 * WIDEST + 2


class Spikes(NamedTuple):
    """Each is `widths` samples from `starts` on, and `heights` beyond both of its neighbours."""

    starts: Ints
    widths: Ints
    heights: Floats

    def chosen(self, which: Reals) -> "Spikes":
        return Spikes(self.starts[which], self.widths[which], self.heights[which])

    def within(self, rows: slice) -> "Spikes":
        return self.chosen((self.starts >= rows.start) & (self.starts < rows.stop))


def find_spikes(signal: Floats) -> Spikes:
    """Return what looks like a spike where it stands, in a signal with NaN in its gaps."""
    rows, heights = np.empty((2, len(signal) // 2 + 1), np.int64), np.empty(len(signal) // 2 + 1)
    found = _find(signal, rows, heights)
    return Spikes(rows[0, :found].copy(), rows[1, :found].copy(), heights[:found].copy())


def without(signal: Floats, spikes: Spikes) -> Floats:
    """Return the signal with a straight line in place of each spike."""
    if not len(spikes.starts):
        return signal
    beside = np.pad(signal, 1, constant_values=np.nan)
    left, right = beside[spikes.starts], beside[spikes.starts + spikes.widths + 1]
    left, right = np.where(np.isnan(left), right, left), np.where(np.isnan(right), left, right)
    mended = signal.copy()
    for away in range(WIDEST):
        wide, share = spikes.widths > away, (away + 1) / (spikes.widths + 1)
        mended[spikes.starts[wide] + away] = (left * (1 - share) + right * share)[wide]
    return mended


@adaptive
def _find(signal: Floats, rows: Ints, heights: Floats) -> int:
    """Write each spike's start, width and height; return their number.

    Every comparison with NaN is false, so a gap, like an end, sets no bound.
    """
    size = len(signal)
    x = np.full(size + 2 * REACH, np.nan)
    x[REACH:-REACH] = signal
    sudden = np.empty(size, np.uint8)
    third, second, last, here = x[REACH - 3 :], x[REACH - 2 :], x[REACH - 1 :], x[REACH:]
    for at in range(size):
        limit = abs(here[at] - last[at]) / _OVER_NEXT
        calm = (abs(last[at] - second[at]) >= limit) | (abs(second[at] - third[at]) >= limit)
        sudden[at] = (not calm) & (here[at] == here[at])
    found = free = 0
    for start in range(size):
        if not sudden[start] or start < free:
            continue
        at = start + REACH
        for width in range(1, WIDEST + 1):
            end = at + width
            left, right = x[at - 1], x[end]
            if math.isnan(x[end - 1]):
                break
            if math.isnan(left) or math.isnan(right):
                # With one side to go by, a 0 is the unloaded state that a history starts from.
                if width > 1 or x[at] == 0:
                    break
                left = right = right if math.isnan(left) else left
            height = np.inf
            for inner in range(at, end):
                height = min(height, max(x[inner] - max(left, right), min(left, right) - x[inner]))
            limit = height / _OVER_NEXT
            if (
                not limit > abs(right - left) / (width + 1)
                or abs(x[end + 1] - x[end]) >= limit
                or abs(x[end + 2] - x[end + 1]) >= limit
                or abs(x[at - 1] - x[at - 2]) >= limit
                or abs(x[at - 2] - x[at - 3]) >= limit
            ):
                continue
            steps = large = 0
            for away in range(_NEARBY):
                for first in (at - 2 - away, end + away):
                    step = abs(x[first + 1] - x[first])
                    steps += step == step
                    large += step >= height / _OVER_NEARBY
            if steps >= _FEWEST_NEARBY and 10 * large <= steps:
                rows[0, found], rows[1, found], heights[found] = start, width, height
                found += 1
                free = start + width + 1
                break
    return found
