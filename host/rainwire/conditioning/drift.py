"""Drift: a mean that moves one way through a whole recording, by much of the signal's size."""

import math

import numpy as np

from rainwire.basics.arrays import Floats, median
from rainwire.basics.jit import adaptive

_BINS, _PARTS = 256, 16
_FEWEST_TURNS = 2 * _PARTS
# Strong drift is this share of the swing within a part, and this share of the whole span.
_OF_A_PART, _OF_THE_SPAN = 0.5, 0.2
_STEADY = 0.9
# Sums are of samples times this, so that none overflows.
_SMALL = 2.0**-64


class Profile:
    """A signal's course in a few hundred bins, which double in length as it goes on.

    `resolution` is its least step, or change of step, that is more than rounding.
    """

    def __init__(self) -> None:
        self._bins, self._width = _empty(_BINS), 1
        self.samples = self.moves = self.turns = 0
        self.resolution = math.inf

    @property
    def extremes(self) -> tuple[float, float]:
        return float(self._bins[2].min()), float(self._bins[3].max())

    @property
    def envelope(self) -> tuple[Floats, Floats]:
        """The lowest and the highest value of each bin that has any."""
        _, _, lows, highs = self._bins[:, self._bins[0] > 0]
        return lows, highs

    def feed(self, signal: Floats, centre: slice) -> None:
        while self.samples + centre.stop - centre.start > _BINS * self._width:
            self._bins = np.hstack([_merged(self._bins, 2), _empty(_BINS // 2)])
            self._width *= 2
        moves, turns, self.resolution = _gather(
            signal,
            centre.start,
            centre.stop,
            self.samples,
            self._width,
            self._bins,
            self.resolution,
        )
        self.samples += centre.stop - centre.start
        self.moves += moves
        self.turns += turns

    def drift(self) -> float:
        """Return how far the mean moves from start to end if that is strong and steady, or 0."""
        used = -(-self.samples // self._width)
        if used < _BINS // 2 or self.turns < _FEWEST_TURNS:
            return 0.0
        each = used // _PARTS
        parts = _merged(self._bins[:, : used // each * each], each)
        places = np.flatnonzero(parts[0])
        low, high = self.extremes
        if len(places) < _PARTS // 2 or not 0 < high - low < math.inf:
            return 0.0
        counts, sums, lows, highs = parts[:, places]
        means = (sums / counts / _SMALL - low) / (high - low)
        moved = float(means[-1] - means[0]) * used / each / float(places[-1] - places[0])
        swing = median((highs - lows) / (high - low))
        if abs(moved) < max(_OF_A_PART * swing, _OF_THE_SPAN):
            return 0.0
        ranks = np.argsort(np.argsort(means))
        steady = max(abs(np.corrcoef(places, course)[0, 1]) for course in (means, ranks))
        return moved * (high - low) if steady > _STEADY else 0.0


def _empty(bins: int) -> Floats:
    """Rows of counts, sums, lowest and highest values."""
    return np.tile([[0.0], [0.0], [np.inf], [-np.inf]], bins)


def _merged(bins: Floats, each: int) -> Floats:
    counts, sums, lows, highs = bins.reshape(4, -1, each)
    return np.array([counts.sum(axis=1), sums.sum(axis=1), lows.min(axis=1), highs.max(axis=1)])


@adaptive
def _gather(
    signal: Floats, start: int, stop: int, number: int, width: int, bins: Floats, least: float
) -> tuple[int, int, float]:
    """Add samples to their bins; return how many move, how many turn, and the least step."""
    moves = turns = 0
    last, heading = signal[start - 1] if start else np.nan, 0.0
    while start < stop:
        own = number // width
        part = signal[start : min(stop, start + width - number % width)]
        count, total, low, high = bins[0, own], bins[1, own], bins[2, own], bins[3, own]
        for value in part:
            if value == value:
                count += 1
                total += value * _SMALL
                low, high = min(low, value), max(high, value)
                step = value - last
                if abs(step) > 0:
                    moves += 1
                    turns += step * heading < 0
                    change = abs(step - heading)
                    if change < least and change > 1e-6 * abs(step) + 1e-13 * abs(value):
                        least = change
                    least, heading = min(least, abs(step)), step
                last = value
        bins[0, own], bins[1, own], bins[2, own], bins[3, own] = count, total, low, high
        start += len(part)
        number += len(part)
    return moves, turns, least
