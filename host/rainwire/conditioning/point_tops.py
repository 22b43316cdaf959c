"""The extremes among turning points: flat tops, and lone peaks far beyond the rest."""

import numpy as np

from rainwire.basics.arrays import Floats, Ints

# The top is held against the values next below it, which are within this share of the span.
_COMPARED, _NEAR = 8, 0.25
# It has this many times the points of any of them, and so many more. An unclipped sine has 2.4.
_TIMES, _MORE = 3, 2


class Tops:
    """Keeps the highest and the lowest few values of points that stream by, and their counts."""

    def __init__(self) -> None:
        self._values, self._counts = np.zeros(0), np.zeros(0)
        # Where the highest value (-1) and the lowest (1) are first reached.
        self._samples = {-1: 0, 1: 0}

    def feed(self, index: Ints, values: Floats) -> None:
        for way in self._samples if len(values) else ():
            at = int((way * values).argmin())
            if way * values[at] < (way * self._values).min(initial=np.inf):
                self._samples[way] = int(index[at])
        if len(self._values) == 2 * _COMPARED:
            low, high = self._values[_COMPARED - 1 : _COMPARED + 1]
            values = values[(values <= low) | (values >= high)]
        distinct, own = np.unique(np.append(self._values, values), return_inverse=True)
        counts = np.bincount(own, np.append(self._counts, np.ones(len(values))))
        inner = slice(_COMPARED, -_COMPARED)
        self._values, self._counts = np.delete(distinct, inner), np.delete(counts, inner)

    def flat(self) -> list[tuple[float, int]]:
        """Return each extreme at which points pile up, and how many do."""
        if len(self._values) < 2 * _COMPARED:
            return []
        near, found = _NEAR * (self._values[-1] - self._values[0]), []
        for way in (-1, 1):
            values, counts = self._values[::way][:_COMPARED], self._counts[::way][:_COMPARED]
            if np.ptp(values) < near and counts[0] >= _TIMES * counts[1:].max() + _MORE:
                found.append((float(values[0]), int(counts[0])))
        return found

    def lone(self) -> list[tuple[float, int]]:
        """Return each extreme that a gap as wide as all the rest parts from it, and its sample."""
        if len(self._values) < 2 * _COMPARED:
            return []
        found = []
        for way, sample in self._samples.items():
            values, counts = self._values[::way] / 2, self._counts[::way][:_COMPARED]
            gaps, rests = np.diff(values[:_COMPARED]), values[-_COMPARED] - values[1:_COMPARED]
            if ((np.abs(gaps) > np.abs(rests)) & (counts.cumsum()[:-1] < _COMPARED)).any():
                found.append((float(2 * values[0]), sample))
        return found
