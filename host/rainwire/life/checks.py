"""Checks of the numbers that life calculations take."""

import numpy as np
from numpy.typing import ArrayLike

from rainwire.arrays import Floats, as_finite, as_signal


def as_positive(value: object, what: str) -> float:
    number = as_finite(value, what)
    if number <= 0:
        raise ValueError(f"{what} must be above 0, not {number:g}")
    return number


def as_history(values: ArrayLike, what: str) -> Floats:
    """Return one channel as float64, in which NaN stands for every sample that is not finite."""
    history = as_signal(values, what).astype(np.float64)
    history[~np.isfinite(history)] = np.nan
    return history
