"""Turning points and four-point cycles of the values as they are, with no classes."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, Reals, as_gate, as_signal
from rainwire.basics.jit import adaptive, shortcut
from rainwire.counting.gate import NATIVE, Gate

_pair_extremes = shortcut("rainwire.counting.shortcuts:pair_extremes")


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


class CycleStream:
    """Four-point cycles of alternating turning points that come in batches.

    It holds only the `residue`, and the sample numbers of that in `residue_index`.
    """

    def __init__(self) -> None:
        self._stack, self._samples, self._depth = np.empty(0), np.empty(0, np.int64), 0

    @property
    def residue(self) -> Floats:
        return self._stack[: self._depth].copy()

    @property
    def residue_index(self) -> Ints:
        return self._samples[: self._depth].copy()

    def feed(self, index: Ints, values: Floats) -> Cycles:
        """Take the next points; return the cycles that they close, with no residue."""
        if (most := self._depth + len(values)) > len(self._stack):
            room = most + self._depth
            self._stack, self._samples = (
                np.resize(self._stack, room),
                np.resize(self._samples, room),
            )
        ends, at = np.empty((2, most // 2)), np.empty((2, most // 2), np.int64)
        points = np.ascontiguousarray(values, np.float64), np.ascontiguousarray(index, np.int64)
        self._depth, count = adaptive(_pair_points)(
            *points, self._stack, self._samples, self._depth, *ends, *at, 0
        )
        ends, at = ends[:, :count], at[:, :count]
        return Cycles(ends[0], ends[1], at[0], at[1], np.empty(0), np.empty(0, np.int64), 0)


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
    signal, gate = as_signal(x), as_gate(gate)
    exact = not _fits_float64(signal)
    # Pages of these that are never written cost no memory. The shortcut's stack needs three more.
    kinds = (object if exact else np.float64, np.int64)
    stack = [np.empty(len(signal) + 3, kind) for kind in kinds]
    closed = [np.empty(len(signal) // 2, kind) for kind in kinds for _ in range(2)]
    is_simple = not gate and signal.dtype in NATIVE and signal.flags.c_contiguous
    if is_simple and (found := _pair_extremes(signal, *stack, *closed)):
        depth, count, skipped = found
    else:
        racetrack = Gate(gate, exact=exact)
        pair: Any = _pair_points if exact else adaptive(_pair_points)
        depth = count = 0
        for samples, values in racetrack.whole(signal):
            depth, count = pair(values, samples, *stack, depth, *closed, count)
        skipped = racetrack.skipped
    for arrays, length in ((stack, depth), (closed, count)):
        for array in arrays:
            array.resize(length, refcheck=False)
    from_value, to_value, from_index, to_index = closed
    return Cycles(from_value, to_value, from_index, to_index, stack[0], stack[1], skipped)


def find_points(signal: Reals, gate: float) -> tuple[Ints, Reals, int]:
    """Return the turning points' indices and values, and the number of samples skipped."""
    exact = not _fits_float64(signal)
    racetrack = Gate(gate, exact=exact)
    samples = np.empty(len(signal), np.int64)
    values = np.empty(len(signal), object if exact else np.float64)
    found = 0
    for new_samples, new_values in racetrack.whole(signal):
        start, found = found, found + len(new_samples)
        samples[start:found], values[start:found] = new_samples, new_values
    samples.resize(found, refcheck=False)
    return samples, values[:found], racetrack.skipped


def _fits_float64(signal: Reals) -> bool:
    """Tell whether the samples, and for integers their differences too, are exact as float64."""
    if signal.dtype.kind == "f":
        return signal.dtype.itemsize <= 8
    if signal.dtype.itemsize < 8 or not len(signal):
        return True
    return max(-int(signal.min()), int(signal.max())) <= 2**52


def _pair_points(
    values: Reals,
    samples: Ints,
    stack: Reals,
    stack_samples: Ints,
    depth: int,
    from_value: Reals,
    to_value: Reals,
    from_index: Ints,
    to_index: Ints,
    count: int,
) -> tuple[int, int]:
    """Apply the four-point rule to alternating `values`; return the new `depth` and `count`.

    This is the core's rule, for values that keep their sample numbers. It compares and never
    subtracts, so no magnitude can overflow it.
    """
    # Unsigned indices spare numba its test for negative ones.
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    top, closed = np.uint64(depth), np.uint64(count)
    for point in range(len(values)):
        d = values[point]
        while top > two:
            a, b, c = stack[top - three], stack[top - two], stack[top - one]
            if ((b > c) & ((b > d) | (a > c))) | ((b < c) & ((b < d) | (a < c))):
                break
            from_value[closed], from_index[closed] = b, stack_samples[top - two]
            to_value[closed], to_index[closed] = c, stack_samples[top - one]
            closed += one
            top -= two
        stack[top], stack_samples[top] = d, samples[point]
        top += one
    return int(np.int64(top)), int(np.int64(closed))
