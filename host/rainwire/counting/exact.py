"""Turning points and four-point cycles of the values as they are, with no classes."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rainwire.arrays import Floats, Ints, Reals, as_gate, as_signal
from rainwire.counting.gate import Gate
from rainwire.jit import compiled


@dataclass(frozen=True, eq=False)
class Cycles:
    """Closed cycles in the order that they closed, and the points that closed none.

    `skipped` is the number of NaN and infinite samples that were left out.
    """

    from_value: Reals
    to_value: Reals
    from_index: Ints
    to_index: Ints
    residue: Reals
    residue_index: Ints
    skipped: int

    def __len__(self) -> int:
        return len(self.from_index)

    @property
    def range(self) -> Floats:
        """Peak minus valley: twice the amplitude."""
        ranges: Floats = np.abs(self.to_value - self.from_value).astype(np.float64, copy=False)
        return ranges

    @property
    def mean(self) -> Floats:
        means: Floats = (self.from_value / 2 + self.to_value / 2).astype(np.float64, copy=False)
        return means


def turning_points(x: ArrayLike, gate: float = 0) -> Ints:
    """Return the indices of the first and last sample and of each extreme that passes the gate.

    Swings of at most `gate` go. NaN and infinite samples are skipped, with a warning.
    """
    samples, _, skipped = find_points(as_signal(x), as_gate(gate))
    if skipped:
        warnings.warn(f"skipped {skipped:,} NaN or infinite samples", RuntimeWarning, stacklevel=2)
    return samples


def cycles(x: ArrayLike, gate: float = 0) -> Cycles:
    """Return the four-point rainflow cycles of `x` whose range exceeds `gate`."""
    samples, values, skipped = find_points(as_signal(x), as_gate(gate))
    starts, turns = np.empty((2, len(values) // 2), np.int64)
    stack = np.empty(len(values), np.int64)
    pair: Any = _pair_points if values.dtype == object else compiled(_pair_points)
    closed, depth = pair(values, stack, starts, turns)
    starts, turns, stack = starts[:closed], turns[:closed], stack[:depth]
    return Cycles(
        values[starts],
        values[turns],
        samples[starts],
        samples[turns],
        values[stack],
        samples[stack],
        skipped,
    )


def find_points(signal: Reals, gate: float) -> tuple[Ints, Reals, int]:
    """Return the turning points' indices and values, and the number of samples skipped."""
    exact = not _fits_float64(signal)
    racetrack = Gate(gate, exact=exact)
    # Pages of these that are never written cost no memory.
    samples = np.empty(len(signal), np.int64)
    values = np.empty(len(signal), object if exact else np.float64)
    found = 0

    def keep(new_samples: Ints, new_values: Reals) -> int:
        end = found + len(new_samples)
        samples[found:end], values[found:end] = new_samples, new_values
        return end

    for points in racetrack.feed(signal):
        found = keep(*points)
    found = keep(*racetrack.tail())
    samples.resize(found, refcheck=False)
    return samples, values[:found], racetrack.skipped


def _fits_float64(signal: Reals) -> bool:
    """Tell whether the samples, and for integers their differences too, are exact as float64."""
    if signal.dtype.kind == "f":
        return signal.dtype.itemsize <= 8
    if signal.dtype.itemsize < 8 or not len(signal):
        return True
    return max(-int(signal.min()), int(signal.max())) <= 2**52


def _pair_points(values: Reals, stack: Ints, starts: Ints, turns: Ints) -> tuple[int, int]:
    """Apply the four-point rule to alternating `values`; return (cycles, residue length).

    This is the core's rule on point numbers. It compares and never subtracts, so no magnitude
    can overflow it.
    """
    closed = depth = 0
    for point in range(len(values)):
        d = values[point]
        while depth > 2:
            a, b, c = values[stack[depth - 3]], values[stack[depth - 2]], values[stack[depth - 1]]
            if min(b, c) < min(a, d) or max(b, c) > max(a, d):
                break
            starts[closed], turns[closed] = stack[depth - 2], stack[depth - 1]
            closed += 1
            depth -= 2
        stack[depth] = point
        depth += 1
    return closed, depth
