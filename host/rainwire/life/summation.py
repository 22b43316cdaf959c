"""The damage of one channel, summed as its points or its cycles stream by."""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from rainwire.basics.arrays import Floats, Ints
from rainwire.counting.exact import CycleStream
from rainwire.life.miner import Damage, RunningSum
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.life.sketch import Sketch
from rainwire.life.spectrum import (
    ResidueRule,
    Spectrum,
    closed_spectrum,
    residue_pairs,
    residue_spectrum,
)


@dataclass(frozen=True, eq=False)
class Summed:
    """The `damage`, what it is if the run is `repeated`, and at the `worst` edges of its classes.

    `trough` and `peak` are in the curve's unit. `by_span` is the damage between the edges that
    were asked for. A cycle's falls at that of its ends which is farther from the mean so far.
    """

    damage: Damage
    repeated: Damage
    worst: Damage | None
    pseudo_damage: float | None
    trough: float
    peak: float
    sketch: Sketch | None
    by_span: Floats | None


class Summation:
    """`edges` are rising sample numbers. Cycles that are classed have a class `width`."""

    def __init__(
        self,
        curve: Curve,
        rules: DamageRules,
        *,
        sketch: bool = False,
        edges: Ints | None = None,
        width: float | None = None,
    ) -> None:
        self.width, self._rules, self._edges = width, rules, edges
        self._sum, self._worst = (RunningSum(curve, rules.mean_stress, rules.scale) for _ in "ab")
        self._cycles = CycleStream()
        self._points, self._mean = 0, 0.0
        self._sketch = Sketch() if sketch else None
        self._by_span = None if edges is None else np.zeros(len(edges) - 1)

    def add(self, index: Ints, values: Floats) -> None:
        """Take the next turning points."""
        if self._edges is not None and len(values):
            self._points += len(values)
            self._mean += (
                float((values / self._points).sum()) - self._mean * len(values) / self._points
            )
        if len(closed := self._cycles.feed(index, values)):
            parts = self.add_cycles(closed_spectrum(closed.from_value, closed.to_value))
            self._place(
                parts, (closed.from_index, closed.to_index), (closed.from_value, closed.to_value)
            )

    def add_cycles(self, rows: Spectrum) -> Floats:
        """Take cycles that are counted already, and return the damage of each row."""
        parts = self._sum.add(rows)
        if self.width:
            self._worst.add(self._widened(rows))
        if self._sketch:
            self._sketch.add(rows, parts)
        return parts

    def finish(self, residue: Floats | None = None) -> Summed:
        """Add the residue of the points, or the one that goes with the counted cycles."""
        points, rule = self._cycles.residue if residue is None else residue, self._rules.residue
        self._sum.reach(points)
        repeated = copy.copy(self._sum)
        repeated.add(residue_spectrum(points, "repeated"))
        parts = self.add_cycles(residue_spectrum(points, rule))
        if residue is None:
            starts, turns, _ = residue_pairs(points, rule)
            index = self._cycles.residue_index
            self._place(parts, (index[starts], index[turns]), (points[starts], points[turns]))
        if self.width:
            self._worst.reach(np.concatenate([points - self.width / 2, points + self.width / 2]))
        return Summed(
            self._result(self._sum, rule),
            self._result(repeated, "repeated"),
            self._result(self._worst, rule) if self.width else None,
            self._sum.pseudo_damage,
            self._sum.trough,
            self._sum.peak,
            self._sketch,
            self._by_span,
        )

    def _result(self, running: RunningSum, residue: ResidueRule) -> Damage:
        return running.result(residue, self._rules.equivalent_cycles, self._rules.miner_sum)

    def _widened(self, rows: Spectrum) -> Spectrum:
        """With either correction, half a class more of amplitude outweighs that much of mean."""
        half = (self.width or math.nan) / 2
        with np.errstate(over="ignore"):
            return replace(rows, low=rows.low - half, high=rows.high + half)

    def _place(self, parts: Floats, index: tuple[Ints, Ints], ends: tuple[Floats, Floats]) -> None:
        if self._edges is not None and self._by_span is not None:
            first, second = (np.abs(values - self._mean) for values in ends)
            spans = np.searchsorted(self._edges[1:-1], np.where(first > second, *index), "right")
            self._by_span += np.bincount(spans, parts, len(self._by_span))
