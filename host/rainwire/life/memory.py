r"""Counting hysteresis loops by the material's memory, from the unstrained state.

   a     /      a -> b closes when the strain reaches a again (M1, M2). A lone open
  / \   /       point is released when the strain passes it in magnitude (M3).
 /   \ /
0     b
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, as_gate, as_signal
from rainwire.basics.jit import adaptive
from rainwire.counting.classes import (
    DEFAULT_CLASSES,
    Limits,
    as_classes,
    as_limits,
    class_edges,
    default_limits,
    extremes,
)
from rainwire.counting.gate import Gate

CYCLIC_CURVE = -1

_POINT = np.dtype([("sample", np.int64), ("strain", np.float64)])


@dataclass(frozen=True, eq=False)
class MemoryLoops:
    """The `opening` and `turning` strains of the loops, in the order that they closed.

    The `residue` is the released turning points, then the open ones. Each `_index` gives the
    sample numbers, and `skipped` is the number of NaN and infinite samples left out.
    """

    opening: Floats
    turning: Floats
    residue: Floats
    opening_index: Ints
    turning_index: Ints
    residue_index: Ints
    skipped: int

    def __len__(self) -> int:
        return len(self.opening)

    @property
    def limits(self) -> Limits:
        """The extremes of the turning points: the default limits of `matrix`."""
        points = np.concatenate([self.opening, self.turning, self.residue])
        return default_limits(extremes(points) or (0.0, 0.0))

    def matrix(self, classes: int = DEFAULT_CLASSES, limits: Limits | None = None) -> Ints:
        """Return the loops as `matrix[opening, turning]`. Outliers go to the outer classes."""
        classes = as_classes(classes)
        inner = class_edges(classes, self.limits if limits is None else as_limits(limits))[1:-1]
        rows, columns = np.searchsorted(inner, [self.opening, self.turning], side="right")
        return np.bincount(rows * classes + columns, minlength=classes**2).reshape(classes, -1)


class MemoryCounter:
    """A memory count that takes its strain in blocks, and keeps only loops and residue.

    Swings of at most `gate` go. No result depends on how the strain is cut into blocks.
    """

    def __init__(self, gate: float = 0) -> None:
        self._racetrack = Gate(as_gate(gate))
        self._loops = [np.empty((0, 2), _POINT)]
        self._released = [np.empty(0, _POINT)]
        # The open points and the latest one. Followed from 0 again, they restore the memory.
        self._memory = np.empty(0, _POINT)
        self.feed([0.0])

    def feed(self, block: ArrayLike) -> None:
        """Count the next samples."""
        for samples, values in self._racetrack.feed(as_signal(block, "the strain")):
            if len(values):
                points, walk = self._continue(samples, values)
                self._loops.append(points[walk.loops])
                self._released.append(points[walk.released])
                self._memory = np.concatenate([points[walk.open], points[-1:]])

    def result(self) -> MemoryLoops:
        """Return the count as if the strain ended here. Feeding can go on afterwards."""
        points, walk = self._continue(*self._racetrack.tail())
        loops = np.concatenate([*self._loops, points[walk.loops]])
        residue = np.concatenate([*self._released, points[walk.released], points[walk.open]])
        parts = loops[:, 0], loops[:, 1], residue
        opening, turning, left = (part["strain"].copy() for part in parts)
        opening_at, turning_at, left_at = (part["sample"].copy() for part in parts)
        return MemoryLoops(
            opening, turning, left, opening_at, turning_at, left_at, self._racetrack.skipped
        )

    def _continue(self, samples: Ints, values: Floats) -> tuple[np.ndarray, "Walk"]:
        new = np.empty(len(values), _POINT)
        # The racetrack's sample 0 is the unstrained state.
        new["sample"], new["strain"] = samples - 1, values
        points = np.concatenate([self._memory, new])
        return points, follow(points["strain"])


def memory_loops(strain: ArrayLike, gate: float = 0) -> MemoryLoops:
    """Return the hysteresis loops of a strain history that starts from the unstrained state.

    The last sample can close loops, but it is no turning point, so the residue lacks it.
    NaN and infinite samples are skipped, with a warning.
    """
    counter = MemoryCounter(gate)
    counter.feed(strain)
    loops = counter.result()
    if loops.skipped:
        message = f"skipped {loops.skipped:,} NaN or infinite samples"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return loops


@dataclass(frozen=True, eq=False)
class Walk:
    """What the memory rules make of a history, as positions in it.

    `loops` has a row of (opening, turning) for each loop. `origins` gives, for each sample, the
    turning point at which its branch began, or CYCLIC_CURVE.
    """

    loops: Ints
    released: Ints
    open: Ints
    origins: Ints


def follow(strain: Floats) -> Walk:
    """Apply the memory rules to a history, passing over NaN."""
    loops = np.empty((len(strain) // 2, 2), np.int64)
    released, stack, origins = np.empty((3, len(strain)), np.int64)
    closed, gone, depth = _follow(np.ascontiguousarray(strain), loops, released, stack, origins)
    return Walk(loops[:closed], released[:gone], stack[:depth], origins)


@adaptive
def _follow(
    strain: Floats, loops: Ints, released: Ints, stack: Ints, origins: Ints
) -> tuple[int, int, int]:
    """Fill the arrays of a Walk; return the numbers of loops, released points and open points.

    Invariant: `stack[:depth]` holds the open turning points. The first lies on the cyclic curve,
    and each later one within the branch before it. A sample is pushed at most once, and a loop
    takes two, so no array can overflow.
    """
    closed = gone = depth = direction = latest = 0
    level = 0.0
    for at in range(len(strain)):
        value = strain[at]
        step = int(value > level) - int(value < level)
        if step:
            if step == -direction:
                stack[depth] = latest
                depth += 1
            direction, level, latest = step, value, at
            while depth > 1 and value * step >= strain[stack[depth - 2]] * step:
                loops[closed, 0], loops[closed, 1] = stack[depth - 2], stack[depth - 1]
                closed += 1
                depth -= 2
            if depth == 1 and abs(value) > abs(strain[stack[0]]):
                released[gone] = stack[0]
                gone += 1
                depth = 0
        origins[at] = stack[depth - 1] if depth else CYCLIC_CURVE
    return closed, gone, depth
