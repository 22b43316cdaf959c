"""The classical counts, from a rainflow matrix and its residue alone."""

from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import Floats, Ints
from rainwire.counting.rainflow import Rainflow, check_rainflow
from rainwire.life.spectrum import ResidueRule, class_spectrum


@dataclass(frozen=True, eq=False)
class RangeMean:
    """`counts[i, j]` cycles have the range `ranges[i]` and the mean `means[j]`."""

    ranges: Floats
    means: Floats
    counts: Floats


@dataclass(frozen=True, eq=False)
class RangeCounts:
    """`counts[i]` cycles have the range `ranges[i]`, which is `i` class widths."""

    ranges: Floats
    counts: Floats

    @property
    def cumulative(self) -> Floats:
        """How many cycles have at least each range."""
        return np.cumsum(self.counts[::-1])[::-1]


@dataclass(frozen=True, eq=False)
class LevelCrossings:
    """How often the signal passed each of the `levels`, the edges between classes."""

    levels: Floats
    rising: Ints
    falling: Ints


@dataclass(frozen=True, eq=False)
class PeakCounts:
    """How often the signal turned in each class, whose centres are the `levels`."""

    levels: Floats
    peaks: Ints
    valleys: Ints


def range_mean(rainflow: Rainflow, residue: ResidueRule = "half") -> RangeMean:
    """Return the range-mean matrix.

    Means go in steps of half a class, so that no cycle is rounded. An even range has its mean
    on a class centre and an odd one on an edge, which leaves every other cell empty.
    """
    rows, classes = class_spectrum(rainflow, residue), rainflow.classes
    counts = np.zeros((classes, 2 * classes - 1))
    np.add.at(counts, (rows.high - rows.low, rows.high + rows.low), rows.count)
    means = np.empty(2 * classes - 1)
    means[::2], means[1::2] = rainflow.centres, rainflow.edges[1:-1]
    return RangeMean(_ranges(rainflow), means, counts)


def range_counts(rainflow: Rainflow, residue: ResidueRule = "half") -> RangeCounts:
    """Return the rainflow cycles by range, whatever their mean: the load spectrum."""
    rows = class_spectrum(rainflow, residue)
    counts = np.zeros(rainflow.classes)
    np.add.at(counts, rows.high - rows.low, rows.count)
    return RangeCounts(_ranges(rainflow), counts)


def range_pairs(rainflow: Rainflow) -> RangeCounts:
    """Return the range-pair count: each range that the next one matches or passes is a cycle.

    That holds for every closed cycle. The residue is paired in the same way, forwards and then
    backwards, and a last range that is left over counts as half.
    """
    counts = range_counts(rainflow, "none").counts
    points = rainflow.residue.tolist()
    for _ in ("forwards", "backwards"):
        left: list[int] = []
        for point in points:
            while len(left) > 1 and abs(point - left[-1]) >= abs(left[-1] - left[-2]):
                counts[abs(left.pop() - left.pop())] += 1
            left.append(point)
        points = left[::-1]
    if len(points) == 2:
        counts[abs(points[1] - points[0])] += 0.5
    return RangeCounts(_ranges(rainflow), counts)


def level_crossings(rainflow: Rainflow) -> LevelCrossings:
    """Return how often the classed signal rose, and fell, through each inner class edge."""
    highs, lows = _cycle_ends(rainflow)
    closed = np.cumsum(lows - highs)[:-1]
    above = rainflow.residue[:, np.newaxis] > np.arange(rainflow.classes - 1)
    return LevelCrossings(
        rainflow.edges[1:-1],
        closed + (above[1:] & ~above[:-1]).sum(axis=0),
        closed + (above[:-1] & ~above[1:]).sum(axis=0),
    )


def peak_counts(rainflow: Rainflow) -> PeakCounts:
    """Return the peaks and valleys in each class. The signal's two ends are neither."""
    highs, lows = _cycle_ends(rainflow)
    turns = rainflow.residue[1:-1]
    is_peak = turns > rainflow.residue[2:]
    return PeakCounts(
        rainflow.centres,
        highs + np.bincount(turns[is_peak], minlength=rainflow.classes),
        lows + np.bincount(turns[~is_peak], minlength=rainflow.classes),
    )


def _ranges(rainflow: Rainflow) -> Floats:
    return np.arange(rainflow.classes, dtype=np.float64) * rainflow.width


def _cycle_ends(rainflow: Rainflow) -> tuple[Ints, Ints]:
    """Return how many closed cycles have their top, and their bottom, in each class."""
    check_rainflow(rainflow)
    if (total := rainflow.matrix.sum(dtype=np.float64)) >= 2**62:
        raise ValueError(f"the count has {total:.3g} cycles, too many to add up in 64 bits")
    cells = np.triu(rainflow.symmetrized().matrix, 1)
    return cells.sum(axis=0), cells.sum(axis=1)
