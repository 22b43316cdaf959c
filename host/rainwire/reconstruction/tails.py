"""How a count's highest peaks thin out: an exponential law for their excess over a high level.

A count tells its excursions above a level: they are the cycles that cross it. So the ripples on
one high wave are one peak. Valleys are the peaks of the mirrored count.
"""

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Ints

# A fit to fewer peaks than these is none, or a poor one.
FEWEST_PEAKS, ENOUGH_PEAKS = 5, 20


class CycleCells(NamedTuple):
    """Each row is `cycles` cycles between two class numbers. A `rising` one starts at `low`."""

    low: Ints
    high: Ints
    rising: Ints
    cycles: Ints

    def mirrored(self) -> "CycleCells":
        return CycleCells(-self.high, -self.low, 1 - self.rising, self.cycles)

    def pick(self, rows: np.ndarray) -> "CycleCells":
        return CycleCells(*(column[rows] for column in self))

    def crossing(self, level: int) -> np.ndarray:
        """Mark the rows that reach this class from below it."""
        return (self.low < level) & (self.high >= level)


class Unfitted(Enum):
    """Why a tail is only repeated."""

    FEW = "few"
    PILED_UP = "piled up"


@dataclass(frozen=True, eq=False)
class Tail:
    """`reaching[k]` of a run's excursions into class `first` go on to class `first + k`.

    By the fit, the share `onward` of those that reach a class reach the next too. It rests on
    `peaks` excursions whose heights are known.
    """

    first: int
    reaching: Ints
    peaks: int
    onward: float = 0.0
    unfitted: Unfitted | None = None

    @property
    def top(self) -> int:
        return self.first + len(self.reaching) - 1

    @property
    def outlier(self) -> bool:
        """Whether the fit gives fewer than one run in a hundred a peak as high as the highest."""
        expected = int(self.reaching[0]) * self.onward ** (len(self.reaching) - 1)
        return bool(self.onward) and expected < 0.01

    @property
    def mean_excess(self) -> float:
        """The scale of the exponential law, in classes."""
        return -1 / math.log(self.onward) if self.onward else 0.0


def fit_tail(cells: CycleCells, above: int, clipped_at: int | None) -> Tail:
    """Fit the largest `sqrt(n)` peaks of a repeating run of `n` cycles, from class `above` up.

    Of a peak in the class `clipped_at`, it is known only that it came that far.
    """
    top, wanted = int(cells.high.max()), math.sqrt(cells.cycles.sum(dtype=np.float64))
    censored, first = top == clipped_at, top
    while True:
        heights = _heights(cells, first, top)
        known = int(heights.sum() - censored * heights[-1])
        if first <= above or (known >= wanted and first < top):
            break
        first -= 1
    reaching = heights[::-1].cumsum()[::-1]
    if known < FEWEST_PEAKS:
        return Tail(first, reaching, known, unfitted=Unfitted.FEW)
    if not censored and _piles_up(heights):
        return Tail(first, reaching, known, unfitted=Unfitted.PILED_UP)
    # Exponential excesses in classes are geometric, and this is the likeliest ratio.
    steps = float(reaching[1:].sum(dtype=np.float64))
    return Tail(first, reaching, known, steps / (steps + known))


def busiest_class(cells: CycleCells) -> int:
    """Return the class that most cycles rise into, or the middle one of several."""
    lowest = int(cells.low.min())
    changes = np.zeros(int(cells.high.max()) - lowest + 2, np.int64)
    np.add.at(changes, cells.low + 1 - lowest, cells.cycles)
    np.add.at(changes, cells.high + 1 - lowest, -cells.cycles)
    crossings = changes.cumsum()
    busiest = np.flatnonzero(crossings == crossings.max())
    return lowest + int(busiest[len(busiest) // 2])


def _heights(cells: CycleCells, first: int, top: int) -> Ints:
    """Return how many excursions into class `first` end in each class from there up."""
    rows, heights = cells.crossing(first), np.zeros(top - first + 1, np.int64)
    np.add.at(heights, cells.high[rows] - first, cells.cycles[rows])
    return heights


def _piles_up(heights: Ints) -> bool:
    """Tell whether the last class holds more than chance would give after those before it."""
    before = float(heights[-4:-1].max(initial=0))
    return bool(heights[-1] >= FEWEST_PEAKS + before + 3 * math.sqrt(before))
