"""A spectrum of any length in bounded memory, for questions that are asked after it has passed."""

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.life.spectrum import Spectrum

# Up to this many rows are kept as they came. Then rows of nearly one amplitude and mean merge.
_MOST_ROWS = 1 << 15
# Bins in an octave, and how many octaves below the largest value are told apart.
_AMPLITUDE_BINS, _MEAN_BINS, _OCTAVES = 128, 8, 24


class Sketch:
    """Rows of `amplitude`, `mean`, `count` and `damage`. Counts and damages add up exactly.

    Merged cycles lie within 0.55% of their row's amplitude, and within 9% of its mean.
    """

    def __init__(self) -> None:
        self._rows, self._new = np.zeros((4, 0)), list[Floats]()
        self._waiting = 0

    def add(self, rows: Spectrum, damage: Floats) -> None:
        amplitude, mean = rows.high / 2 - rows.low / 2, rows.high / 2 + rows.low / 2
        real = (amplitude > 0) & (rows.count > 0)
        self._new.append(np.array([amplitude, mean, rows.count, damage])[:, real])
        self._waiting += len(amplitude)
        if self._waiting > max(_MOST_ROWS, self._rows.shape[1]):
            self._rows, self._new, self._waiting = _merged(self.rows()), [], 0

    def rows(self) -> Floats:
        return np.hstack([self._rows, *self._new])


def _merged(rows: Floats) -> Floats:
    amplitude, mean, count, damage = rows
    if not len(count):
        return rows
    means = _bins(np.abs(mean), _MEAN_BINS)
    keys = (_bins(amplitude, _AMPLITUDE_BINS) * (means.max() + 1) + means) * 2 + (mean > 0)
    _, own = np.unique(keys, return_inverse=True)
    counts = np.bincount(own, count)
    shares = count / counts[own]
    centres = (np.bincount(own, values * shares) for values in (amplitude, mean))
    return np.array([*centres, counts, np.bincount(own, damage)])


def _bins(sizes: Floats, each: int) -> Floats:
    bins = np.floor(np.log2(np.maximum(sizes, np.finfo(np.float64).tiny)) * each)
    from_the_lowest: Floats = np.maximum(bins - bins.max() + _OCTAVES * each, 0)
    return from_the_lowest
