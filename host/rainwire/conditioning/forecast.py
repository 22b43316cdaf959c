"""Continuing a signal past its end, as a filter of some period would expect it to go on."""

import math

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.basics.jit import adaptive

# The signal is averaged down to at least this many steps a period. Faster swings move no filter.
_STEPS_A_PERIOD = 48
_PERIODS, _FEWEST_LOOKED_AT, _FEWEST_FOR_A_TREND = 5, 64, 8
_ORDER = 32


def forecast(signal: Floats, period: float, length: int) -> Floats:
    """Return `length` more samples: the trend of the last few periods, and the swings about it."""
    step = max(1, int(period / _STEPS_A_PERIOD))
    steps = min(len(signal) // step, max(int(_PERIODS * period / step), _FEWEST_LOOKED_AT))
    if steps < _FEWEST_FOR_A_TREND:
        return np.full(length, signal.mean())
    recent = signal[len(signal) - steps * step :].reshape(steps, step).mean(axis=1)
    size = np.abs(recent).max() or 1.0
    ahead = size * _continued(recent / size, length // step + 2, min(_ORDER, steps // 3))
    centres = np.arange(-1, len(ahead)) * step + (step - 1) / 2
    samples: Floats = np.interp(np.arange(length), centres, np.append(recent[-1], ahead))
    return samples


@adaptive
def _continued(recent: Floats, more: int, order: int) -> Floats:
    """Fit a line, and predict what it leaves by Burg's method, whose predictions never grow."""
    size = len(recent)
    middle = (size - 1) / 2
    weights = level = slope = spread = 0.0
    for at in range(size):
        weight = math.sin(math.pi * (at + 0.5) / size)
        weight *= weight
        weights += weight
        level += weight * recent[at]
        slope += weight * recent[at] * (at - middle)
        spread += weight * ((at - middle) * (at - middle))
    level, slope = level / weights, slope / spread
    rest = np.zeros(size + more)
    for at in range(size):
        rest[at] = recent[at] - level - slope * (at - middle)

    forward, backward = rest[:size].copy(), rest[:size].copy()
    terms = np.zeros(order + 1)
    terms[0] = 1.0
    for stage in range(1, order + 1):
        cross = power = 0.0
        for at in range(stage, size):
            # A taper keeps the phase at the ends from biasing the frequencies.
            weight = (at - stage + 1.0) * (size - at)
            ahead, behind = forward[at], backward[at - 1]
            cross += weight * ahead * behind
            power += weight * (ahead * ahead + behind * behind)
        if power < 1e-14:
            break
        reflection = -2 * cross / power
        for at in range(size - 1, stage - 1, -1):
            ahead, behind = forward[at], backward[at - 1]
            forward[at], backward[at] = ahead + reflection * behind, behind + reflection * ahead
        earlier = terms.copy()
        for lag in range(1, stage + 1):
            terms[lag] += reflection * earlier[stage - lag]

    result = np.empty(more)
    for at in range(size, size + more):
        for lag in range(1, order + 1):
            rest[at] -= terms[lag] * rest[at - lag]
        result[at - size] = rest[at] + level + slope * (at - middle)
    return result
