"""Classed rainflow counts of a signal, whole or block by block."""

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, Reals, as_gate, as_signal
from rainwire.basics.jit import adaptive
from rainwire.counting.classes import (
    DEFAULT_CLASSES,
    as_classes,
    as_limits,
    class_edges,
    class_width,
    default_limits,
    extremes,
)
from rainwire.counting.gate import Gate
from rainwire.counting.rainflow import Rainflow
from rainwire.counting.tally import Tally


class Counter:
    """A rainflow count that takes its signal in blocks, in fixed memory.

    `gate` is a range in the signal's units, one class width by default. No result depends on how
    the signal is cut into blocks.
    """

    def __init__(
        self, classes: int, limits: tuple[float, float], gate: float | None = None
    ) -> None:
        self.classes = as_classes(classes)
        self.limits = as_limits(limits)
        self.gate = class_width(self.classes, self.limits) if gate is None else as_gate(gate)
        self._edges = class_edges(self.classes, self.limits)
        self._racetrack = Gate(self.gate)
        self._tally = Tally.empty(self.classes)
        self._clipped = self._points = 0

    def feed(self, block: ArrayLike) -> None:
        """Count the next samples."""
        signal = as_signal(block)
        self._check_precision(signal)
        for values in self._racetrack.values(signal):
            self._clipped += self._count(values, self._tally)
            self._points += len(values)

    @property
    def points(self) -> int:
        """How many turning points the gate has passed, as if the signal ended here."""
        return self._points + len(self._racetrack.tail()[0])

    def result(self) -> Rainflow:
        """Return the count as if the signal ended here. Feeding can go on afterwards."""
        tally = Tally(self._tally.matrix, self._tally.residue)
        clipped = self._count(self._racetrack.tail()[1], tally)
        return Rainflow(
            tally.matrix,
            tally.residue,
            self.limits,
            gate=self.gate,
            samples=self._racetrack.samples,
            skipped=self._racetrack.skipped,
            clipped=self._clipped + clipped,
        )

    def _count(self, values: Floats, tally: Tally) -> int:
        levels = np.empty(len(values), np.int64)
        clipped: int = _classify(values, self._edges, levels)
        tally.add(levels)
        return clipped

    def _check_precision(self, signal: Reals) -> None:
        """Refuse samples whose conversion to float64 would change the count."""
        if signal.dtype.itemsize > 8:
            if (np.abs(signal[np.isfinite(signal)]) > np.finfo(np.float64).max).any():
                raise ValueError("the signal passes the range of float64; scale it down first")
        elif signal.dtype.itemsize == 8 and signal.dtype.kind in "iu":
            rounding = np.spacing(max(map(abs, self.limits)))
            if rounding > max(1, class_width(self.classes, self.limits) / 2**20):
                raise ValueError(
                    "integers this large lose their last digits as float64, and the classes are "
                    "narrow enough for that to matter; subtract the offset first"
                )


def count(
    x: ArrayLike,
    classes: int = DEFAULT_CLASSES,
    limits: tuple[float, float] | None = None,
    gate: float | None = None,
) -> Rainflow:
    """Return the rainflow count of `x`.

    `limits` default to the extremes of `x`, and `gate` to one class width.
    """
    signal = as_signal(x)
    if limits is None:
        span = extremes(signal)
        if span and signal.dtype.kind in "iu" and span[0] == span[1] and np.ptp(signal):
            raise ValueError("integers this large are all one float64; subtract the offset first")
        limits = default_limits(span)
    counter = Counter(classes, limits, gate)
    counter.feed(signal)
    return counter.result()


@adaptive
def _classify(values: Floats, edges: Floats, levels: Ints) -> int:
    """Write each value's class, guessed by scaling and settled by the edges; count the clipped."""
    last = len(edges) - 2
    low, high = edges[0], edges[-1]
    half_span = high / 2 - low / 2
    scale = min((last + 1) / half_span, 1e300) if half_span > 0 else 0.0
    for at in range(len(values)):
        guess = (values[at] * 0.5 - low * 0.5) * scale
        guess = guess if guess > 0 else 0.0
        levels[at] = int(guess if guess < last else last)
    clipped = 0
    uppers = edges[1:]
    for at in range(len(values)):
        value, guessed = values[at], np.uint64(levels[at])
        if (value < edges[guessed]) | (value >= uppers[guessed]):
            levels[at] = min(max(np.searchsorted(edges, value, side="right") - 1, 0), last)
            clipped += (value < low) | (value > high)
    return clipped
