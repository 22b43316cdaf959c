"""How far a filtered path strays from the samples that it dropped."""

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, as_signal
from rainwire.multiaxial.paths import as_finite_path, squaring_scale
from rainwire.multiaxial.two_step import Rows


def largest_deviation(path: ArrayLike, kept: ArrayLike) -> float:
    """Return the greatest distance of a sample from the kept segment that spans it."""
    points, index = as_finite_path(path), as_signal(kept, "the kept indices")
    spans = len(index) and index[0] == 0 and index[-1] == len(points) - 1
    if index.dtype.kind not in "iu" or not spans or (index[1:] <= index[:-1]).any():
        raise ValueError("the kept indices must rise from the path's first sample to its last")
    return deviation_of((np.arange(len(points)), points), (index.astype(np.int64), points[index]))


def deviation_of(rows: Rows, kept: Rows) -> float:
    """As `largest_deviation`, for a stretch of rows and kept ones that span it."""
    scale = min(squaring_scale(rows[1]), squaring_scale(kept[1]))
    corners = kept[1] * scale
    before = np.searchsorted(kept[0], rows[0], side="right") - 1
    offset = rows[1] * scale - corners[before]
    chord = np.diff(corners, axis=0, append=corners[-1:])[before]
    square = _dot(chord, chord)
    share = np.divide(_dot(offset, chord), square, out=np.zeros(len(square)), where=square > 0)
    offset -= share.clip(0, 1)[:, None] * chord
    return float(np.sqrt(_dot(offset, offset).max()) / scale)


def _dot(left: Floats, right: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", left, right)
    return products
