"""Runs of one value in a signal that was moving: a clipped top, or a gauge that dropped out."""

import math
from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.basics.jit import adaptive

_SHORTEST, _SHORTEST_AFTER_A_JUMP, _SHORTEST_DROPOUT = 3, 4, 10
# How many steps beside a run tell how the signal moved.
_BESIDE = 8
REACH = _BESIDE + _SHORTEST + 1
# A run is suspect if the signal meets it by this many of its own least steps,
_OVER_RESOLUTION = 6
# and if a peak of that slope and length would have had this share of the span.
_LEAST_HIDDEN = 0.005
# A crest that is met by a least step at each sample stays on its last for under half as long.
_LONGEST_CREST = 24
_JUMP = 6
# Fewer equal samples than this may be at an extreme by chance.
_FEWEST_FLAT = 5
_MOST_KEPT = 4096

# `slope` is the step by which the signal meets a run, or 0 where it eases into it. `lively` tells
# that it moves at nearly every sample there, and `jump` that the last step dwarfs the others.
_RUN = np.dtype(
    [
        ("start", np.int64),
        ("length", np.int64),
        ("value", np.float64),
        ("slope", np.float64),
        ("lively", np.bool_),
        ("jump", np.bool_),
    ]
)


class Runs(NamedTuple):
    """The longest of them has `value` from sample `start` on; if `alike`, so have the others."""

    runs: int
    samples: int
    value: float
    start: int
    alike: bool


class Plateaus:
    """Gathers runs from the windows of a signal, and keeps those that hide the most."""

    def __init__(self) -> None:
        self._runs, self._open = np.zeros(0, _RUN), np.zeros((0, 5))

    def feed(self, signal: Floats, origin: int, centre: slice) -> None:
        ends = np.empty((centre.stop - centre.start, 5))
        ends = ends[: _find_ends(signal, centre.start, centre.stop, ends)]
        if not len(ends):
            return
        ends[:, 0] += origin
        ends = np.concatenate([self._open, ends])
        whole = len(ends) // 2 * 2
        first, last, self._open = ends[:whole:2], ends[1:whole:2], ends[whole:]
        runs = np.empty(len(first), _RUN)
        runs["start"], runs["length"] = first[:, 0], last[:, 0] - first[:, 0] + 1
        runs["value"] = first[:, 1]
        for column, name in enumerate(("slope", "lively", "jump"), 2):
            runs[name] = np.maximum(first[:, column], last[:, column])
        runs = np.concatenate([self._runs, runs[runs["slope"] > 0]])
        if len(runs) > _MOST_KEPT:
            runs = runs[np.sort(np.argpartition(-_hidden(runs), _MOST_KEPT)[:_MOST_KEPT])]
        self._runs = runs

    def sorted_out(
        self, low: float, high: float, resolution: float, samples: int
    ) -> tuple[list[Runs], Runs | None]:
        """Return the flat tops and bottoms of a signal with these extremes, and its dropouts."""
        runs = self._runs
        extreme = (runs["value"] == low) | (runs["value"] == high)
        slow_top = extreme & runs["lively"] & (runs["length"] >= _LONGEST_CREST)
        runs = runs[
            ((runs["slope"] > _OVER_RESOLUTION * resolution) | slow_top)
            & (_hidden(runs) > _LEAST_HIDDEN * high - _LEAST_HIDDEN * low)
        ]
        value, length, jump = runs["value"], runs["length"], runs["jump"]
        at_an_end = (runs["start"] == 0) | (runs["start"] + length == samples)
        flats, extreme = [], (value == low) | (value == high)
        for level in (high, low):
            own = runs[(value == level) & ~jump & ~at_an_end]
            # A load that often rests at 0 is unloaded there, and not clipped.
            rests = level == 0 and (len(own) < 3 or own["length"].sum() > samples / 4)
            if own["length"].sum() >= _FEWEST_FLAT and not rests:
                flats.append(_summed(own))
        frozen = ~extreme & (length >= _SHORTEST_DROPOUT) & (runs["start"] > 0)
        frozen &= ~(at_an_end & (value == 0))
        dropped = runs[runs["lively"] & (frozen | (jump & (length >= _SHORTEST_AFTER_A_JUMP)))]
        return flats, _summed(dropped) if len(dropped) else None


def _hidden(runs: Reals) -> Floats:
    hidden: Floats = runs["slope"] / 4 * runs["length"]
    return hidden


def _summed(runs: Reals) -> Runs:
    lengths: Ints = runs["length"]
    longest = runs[lengths.argmax()]
    value, start = float(longest["value"]), int(longest["start"])
    return Runs(len(runs), int(lengths.sum()), value, start, bool((runs["value"] == value).all()))


@adaptive
def _find_ends(signal: Floats, start: int, stop: int, ends: Floats) -> int:
    """Write each run's first and last sample in turn: place, value, slope, lively, jump."""
    size, found = len(signal), 0
    for at in range(start, stop):
        value = signal[at]
        before = at > 0 and signal[at - 1] == value
        after = at + 1 < size and signal[at + 1] == value
        if before == after:
            continue
        out = 1 if before else -1
        far = at - out * (_SHORTEST - 1)
        if not (0 <= far < size and signal[far] == value):
            continue
        nearest = slope = total = 0.0
        steps = moving = 0
        for away in range(_BESIDE):
            near, next_one = at + out * away, at + out * (away + 1)
            if not 0 <= next_one < size or math.isnan(signal[next_one]):
                break
            step = abs(signal[next_one] - signal[near])
            nearest = nearest if away else step
            slope = max(slope, step) if away < 2 else slope
            total += step
            steps += 1
            moving += step > 0
        ends[found, 0], ends[found, 1] = at, value
        ends[found, 2] = slope if 2 * slope * steps >= total else 0.0
        ends[found, 3] = moving >= _BESIDE - 2
        ends[found, 4] = steps > 2 and nearest * (steps - 1) > _JUMP * (total - nearest)
        found += 1
    return found
