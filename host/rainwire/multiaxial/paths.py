"""Checks of the paths that callers pass in."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Reals, as_real

MAX_CHANNELS = 64


def as_path(values: ArrayLike, what: str = "the path") -> Reals:
    """Return `values` with a row for each sample and a column for each channel."""
    array = as_real(values, what)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2:
        raise ValueError(f"{what} must have the shape (samples, channels), not {array.shape}")
    check_channels(array.shape[1], what)
    return array


def check_channels(channels: int, what: str) -> None:
    if not 1 <= channels <= MAX_CHANNELS:
        raise ValueError(
            f"{what} must have 1 to {MAX_CHANNELS} channels, one in each column, not {channels:,}"
        )


def as_finite_path(values: ArrayLike, what: str = "the path") -> Floats:
    """Return a path of at least one sample as finite floats."""
    path = np.ascontiguousarray(as_path(values, what), np.float64)
    if not len(path):
        raise ValueError(f"{what} has no samples")
    if not np.isfinite(path).all():
        row = np.flatnonzero(~np.isfinite(path).all(axis=1))[0]
        raise ValueError(f"{what} is NaN or infinite at sample {row}")
    return path


def squaring_scale(path: Floats) -> float:
    """Return a power of two, nearly always 1, that keeps the path's fourth powers in range."""
    size = max(path.max(initial=0.0), -path.min(initial=0.0))
    if size == 0 or 1e-40 < size < 1e40:
        return 1.0
    return math.ldexp(1.0, min(-math.frexp(size)[1], 1000))
