"""The count of a longer run, with the larger loads that it would hold.

The measured run is followed by its repeats, in which the peaks above a high level and the valleys
below a low one are drawn anew, and keep their order of size (Johannesson, 2006). A cycle's partners
follow from that order alone, so no history is made: it is enough to draw how many of all the
repeats' peaks reach each class, and to deal those out by rank. The cost is that of the classes.
"""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from rainwire.basics.arrays import Ints, as_finite
from rainwire.counting.classes import MAX_CLASSES, Limits
from rainwire.counting.joining import check_total, settle_directions
from rainwire.counting.rainflow import Rainflow
from rainwire.counting.tally import Tally
from rainwire.reconstruction.history import as_seed, check_count
from rainwire.reconstruction.tails import (
    ENOUGH_PEAKS,
    CycleCells,
    Tail,
    Unfitted,
    busiest_class,
    fit_tail,
)
from rainwire_core.classing import MAX_CLASSES as BOARD_CLASSES

# No draw goes further than this many times the measured span beyond it.
_FARTHEST_SPANS = 100
_ENOUGH_CLASSES = 16


def extrapolate(
    rainflow: Rainflow,
    times: float,
    seed: int | None = None,
    *,
    bounds: tuple[float, float] | None = None,
) -> Rainflow:
    """Return the count of a run `times` as long, with the larger loads that such a run would hold.

    No new load passes the `bounds`. Classes are added as needed. A `seed` makes it repeatable.
    A RuntimeWarning tells of a run that has too few peaks, or was clipped.
    """
    extension = Extension.fit(rainflow, times, bounds)
    for doubt in extension.doubts:
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return extension.draw(as_seed(seed))


def as_times(times: Any) -> float:
    number = as_finite(times, "the number of times")
    if number < 1:
        raise ValueError(f"a run can only grow: the number of times must be 1 or more, not {times}")
    return number


def as_bounds(bounds: Any) -> Limits:
    """Return the least and the greatest load, of which either may be infinite."""
    try:
        low, high = (-math.inf, math.inf) if bounds is None else map(float, bounds)
    except (TypeError, ValueError, OverflowError):
        low = high = math.nan
    if not low < high:
        raise ValueError(f"the bounds must be two numbers, the lower one first, not {bounds!r}")
    return low, high


@dataclass(frozen=True, eq=False)
class Extension:
    """A count with its fitted tails, from which longer runs are drawn.

    `repeat` holds the cycles that each repeat adds. `tails` are those of its peaks and of its
    mirrored valleys, or none if it has no cycle.
    """

    measured: Rainflow
    times: float
    bounds: Limits
    repeat: CycleCells
    tails: tuple[Tail, ...]

    @classmethod
    def fit(cls, rainflow: Rainflow, times: float, bounds: Limits | None = None) -> "Extension":
        check_count(rainflow)
        times, bounds = as_times(times), as_bounds(bounds)
        _check_bounds(rainflow, bounds)
        repeat = _cells(Tally(rainflow.matrix, np.tile(rainflow.residue, 2)).matrix)
        check_total(total := times * float(repeat.cycles.sum()))
        if not total:
            return cls(rainflow, times, bounds, repeat, ())
        middle, clipped = busiest_class(repeat), bool(rainflow.clipped)
        peaks = fit_tail(repeat, middle, rainflow.classes - 1 if clipped else None)
        valleys = fit_tail(repeat.mirrored(), 1 - middle, 0 if clipped else None)
        return cls(rainflow, times, bounds, repeat, (peaks, valleys))

    @property
    def doubts(self) -> list[str]:
        """What makes the result less than it seems."""
        if not self.tails:
            return ["the run has no cycle, so there are too few peaks to extrapolate"]
        doubts = []
        if self.measured.clipped:
            doubts.append(
                "the run was clipped, so its largest loads are only inferred from the others; "
                "measure with wider limits"
            )
        for tail, points in zip(self.tails, ("peaks", "valleys"), strict=True):
            if tail.unfitted is Unfitted.PILED_UP:
                doubts.append(
                    f"the {points} pile up in their last class, so they are only repeated: "
                    "the load is bounded there, or was clipped"
                )
            elif tail.unfitted:
                doubts.append(f"too few {points} to fit ({tail.peaks}), so they are only repeated")
            elif tail.peaks < ENOUGH_PEAKS:
                doubts.append(
                    f"too few {points} for a sure fit ({tail.peaks}, and {ENOUGH_PEAKS} are "
                    "wanted); measure for longer"
                )
            if tail.outlier:
                doubts.append(
                    f"the largest of the {points} lies far beyond the fit, so it is only repeated: "
                    "it is a spike, or of a kind that the run holds too seldom"
                )
        if (used := int(np.ptp(self.measured.residue)) + 1) < _ENOUGH_CLASSES:
            doubts.append(f"the load spans only {used} classes, which is coarse for a fit")
        return doubts

    def repeated(self) -> Rainflow:
        """Return the count of plain repeats."""
        return self._joined(self._repeats(np.random.default_rng(0)))

    def draw(self, seed: int, unsure: bool = False) -> Rainflow:
        """Return a longer run. If `unsure`, each tail's law is drawn too, from the likely ones."""
        random = np.random.default_rng(seed)
        cells = self._repeats(random)
        # Once for the peaks, and once mirrored.
        for tail, last in zip(self.tails, self._last_classes(), strict=False):
            onward = tail.onward
            if unsure and onward:
                onward **= random.gamma(tail.peaks) / tail.peaks
            cells = _redrawn(cells, tail.first, onward, max(last, tail.top), random).mirrored()
        return self._joined(cells)

    def _repeats(self, random: "np.random.Generator") -> CycleCells:
        """Return the cycles after the first run. Part of a repeat has the largest, and a sample."""
        cells, (whole, part) = self.repeat, divmod(self.times - 1, 1)
        cycles = cells.cycles * int(whole)
        if part and len(cycles):
            sample = random.binomial(cells.cycles, part)
            largest = np.argmax(cells.high - cells.low)
            sample[largest] = max(sample[largest], not whole)
            cycles = cycles + sample
        return cells._replace(cycles=cycles).pick(cycles > 0)

    def _last_classes(self) -> tuple[int, int]:
        """Return the highest class that lies wholly within the bounds, and the mirrored lowest."""
        count = self.measured
        farthest = count.classes * _FARTHEST_SPANS
        low, high = (
            min(max((bound / 2 - count.limits[0] / 2) / count.width * 2, -farthest), farthest)
            for bound in self.bounds
        )
        return math.floor(high + 1e-9) - 1, -math.ceil(low - 1e-9)

    def _joined(self, added: CycleCells) -> Rainflow:
        """Return the measured run with these cycles, of which the largest goes into the residue."""
        count, points = self.measured, self.measured.residue.tolist()
        if len(added.cycles):
            largest = int(np.argmax(added.high - added.low))
            added = added._replace(cycles=added.cycles - (np.arange(len(added.low)) == largest))
            swing = [int(added.high[largest]), int(added.low[largest])]
            at = int(np.argmax(np.abs(np.diff(points))))
            points[at + 1 : at + 1] = swing if points[at] < points[at + 1] else swing[::-1]
        first, spanned, classes = _new_classes(count, points)
        matrix = np.zeros((classes, classes), np.int64)
        for own in (_cells(count.matrix), added):
            cells = _reclassed(
                own._replace(low=own.low - first, high=own.high - first), spanned, classes
            )
            rising, low, high = cells.rising, cells.low, cells.high
            ends = np.where(rising, low, high), np.where(rising, high, low)
            np.add.at(matrix, ends, cells.cycles)
        np.fill_diagonal(matrix, 0)
        tally = Tally(
            matrix, (2 * (np.array(points, np.int64) - first) + 1) * classes // (2 * spanned)
        )
        beyond = first + spanned - count.classes
        limits = count.limits[0] + first * count.width, count.limits[1] + beyond * count.width
        if not all(map(math.isfinite, limits)):
            raise ValueError("the longer run passes the largest float; scale the load down")
        return settle_directions(
            Rainflow(
                tally.matrix,
                tally.residue,
                limits,
                count.symmetric,
                gate=count.gate,
                samples=None if count.samples is None else self._times(count.samples),
                skipped=self._times(count.skipped),
                clipped=self._times(count.clipped),
            )
        )

    def _times(self, number: int) -> int:
        above, below = self.times.as_integer_ratio()
        return int(number) * above // below


def _check_bounds(rainflow: Rainflow, bounds: Limits) -> None:
    if not len(rainflow.residue):
        return
    lowest, highest = rainflow.residue.min(), rainflow.residue.max()
    if rainflow.edges[lowest + 1] <= bounds[0] or rainflow.edges[highest] > bounds[1]:
        raise ValueError(
            f"the measured load, {rainflow.centres[lowest]:g} to {rainflow.centres[highest]:g}, "
            f"already passes the bounds {bounds[0]:g} to {bounds[1]:g}"
        )


def _cells(matrix: Ints) -> CycleCells:
    starts, turns = np.nonzero(matrix)
    rising = (starts < turns).astype(np.int64)
    low, high = np.minimum(starts, turns), np.maximum(starts, turns)
    return CycleCells(low, high, rising, matrix[starts, turns])


def _redrawn(
    cells: CycleCells, first: int, onward: float, last: int, random: "np.random.Generator"
) -> CycleCells:
    """Give the excursions into class `first` new heights, up to class `last`, in their order.

    None is made lower than it was, so no result is milder than repeating.
    """
    crossing = cells.crossing(first)
    if not onward or not crossing.any():
        return cells
    old = cells.pick(crossing)
    old = old.pick(np.lexsort((old.low, -old.high)))
    ends = old.cycles.cumsum()
    reaching = [int(ends[-1])]
    while reaching[-1] and first + len(reaching) <= last:
        reaching.append(int(random.binomial(reaching[-1], onward)))
    # Ranks run from the highest peak. Between two cuts, they share a cell and a new class.
    cuts = np.unique(np.concatenate([[0], ends, reaching]))
    new = old.pick(np.searchsorted(ends, cuts[:-1], side="right"))
    drawn = first - 1 + len(reaching) - np.searchsorted(reaching[::-1], cuts[:-1], side="right")
    new = new._replace(high=np.maximum(new.high, drawn), cycles=np.diff(cuts))
    return CycleCells(*map(np.concatenate, zip(cells.pick(~crossing), new, strict=True)))


def _new_classes(count: Rainflow, points: list[int]) -> tuple[int, int, int]:
    """Return the old number of the first class, the old classes spanned, and the new classes.

    Where it can, a class stays as it is, so that counts which shared theirs can still be joined.
    But what a board could play keeps to a board's number of classes.
    """
    most = BOARD_CLASSES if count.classes <= BOARD_CLASSES else MAX_CLASSES
    first, last = min([0, *points]), max([count.classes - 1, *points])
    if last - first >= most:
        first, last = min(points), max(points)
    return first, last - first + 1, min(last - first + 1, most)


def _reclassed(cells: CycleCells, old: int, new: int) -> CycleCells:
    """Move cycles from `old` classes to as many or fewer `new` ones between the same limits.

    Rounding each end could take a class from the range of every cycle of a steady load. So a cell
    is shared between the ranges on either side of its own, which keeps their mean. Damage is
    convex in the range, so it does not fall, but for a swing beyond the outer classes' centres.
    """
    if old == new:
        return cells
    shorter, rest = np.divmod((cells.high - cells.low) * new, old)
    longer = np.minimum(np.ceil(cells.cycles * (rest / old)).astype(np.int64), cells.cycles)
    ranges = np.minimum(np.concatenate([shorter, shorter + 1]), new - 1)
    middles = np.tile((cells.low + cells.high + 1) * new / old - 1, 2) / 2
    low = np.clip(np.floor(middles - ranges / 2 + 0.5).astype(np.int64), 0, new - 1 - ranges)
    cycles = np.concatenate([cells.cycles - longer, longer])
    return CycleCells(low, low + ranges, np.tile(cells.rising, 2), cycles)
