"""The cycles on one plane of a history that repeats, each with its largest normal stress."""

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.basics.jit import compiled
from rainwire.multiaxial.half_cycles import HalfCycleArrays

# Each event's range, its largest normal stress, and what share of a cycle an event is.
Events = tuple[Floats, Floats, float]


def plane_events(counted: Floats, normal: Floats) -> Events:
    """Count one column by rainflow, in cycles, or two by Wang-Brown, in half cycles."""
    if counted.shape[1] == 1:
        order = np.arange(len(counted) + 1) + counted.argmax()
        ranges, peaks = _rainflow(counted.take(order, mode="wrap"), normal.take(order, mode="wrap"))
        return ranges, peaks, 1.0
    counts = HalfCycleArrays(counted)
    peaks = np.maximum.reduceat(counts.along(normal[:, None])[:, 0], counts.bounds[:-1])
    return counts.ranges, peaks, 0.5


@compiled
def _rainflow(signal: Floats, normal: Floats) -> tuple[Floats, Floats]:
    """Count a signal that starts and ends at its maximum, and so leaves no residue.

    A cycle lasts from its first reversal until the signal is back at that level. `turns[:depth]`
    are the open reversals, and `highest[k]` is the largest normal from reversal k to the next.
    `resting` is the largest since the signal last moved.
    """
    ranges, peaks = np.empty(len(signal) // 2), np.empty(len(signal) // 2)
    turns, highest = np.empty(len(signal)), np.empty(len(signal))
    found = depth = 0
    heading, resting = 1.0, normal[0]
    for row in range(1, len(signal)):
        before, value = signal[row - 1], signal[row]
        if value == before:
            resting = max(resting, normal[row])
            continue
        if depth:
            highest[depth - 1] = max(highest[depth - 1], resting)
        if (value - before) * heading < 0:
            turns[depth], highest[depth] = before, resting
            depth += 1
            heading = -heading
        while depth > 1 and (value - turns[depth - 2]) * heading >= 0:
            depth -= 2
            share = (turns[depth] - before) / (value - before)
            closing = normal[row - 1] + share * (normal[row] - normal[row - 1])
            peak = max(highest[depth], highest[depth + 1], closing)
            ranges[found], peaks[found] = abs(turns[depth + 1] - turns[depth]), peak
            found += 1
            if depth:
                highest[depth - 1] = max(highest[depth - 1], peak)
        resting = normal[row]
    if found:
        # The history may end at rest, on the level from which its first cycle starts.
        peaks[found - 1] = max(peaks[found - 1], resting)
    return ranges[:found], peaks[:found]
