"""Array types, and checks of the arrays and numbers that callers pass in."""

import math
import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Reals = NDArray[Any]


def as_real(values: ArrayLike, what: str) -> Reals:
    """Return `values` as an array of a real dtype, uncopied if it is one. Masked means NaN."""
    if hasattr(values, "mask") and isinstance(values, np.ma.MaskedArray):
        values = as_real(values.data, what) + np.where(np.ma.getmaskarray(values), np.nan, 0.0)
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{what} must be an array of real numbers: {error}") from error
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{what} must hold real numbers, not {array.dtype.name}")
    return array


def as_signal(values: ArrayLike, what: str = "the signal") -> Reals:
    """Return `values` as one channel of real samples."""
    array = as_real(values, what)
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim != 1:
        raise ValueError(f"{what} must be one-dimensional, but its shape is {array.shape}")
    return array


def as_finite(value: Any, what: str) -> float:
    """Return `value` as a finite float."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"{what} must be a finite number, not {value!r}")
    return number


def as_whole(value: Any, what: str, low: int, high: int) -> int:
    """Return `value` as an int from `low` to `high`."""
    try:
        number = operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or not low <= number <= high:
        raise ValueError(f"{what} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return number


def as_gate(gate: Any) -> float:
    """Return `gate` as a range in the signal's units."""
    number = as_finite(gate, "the gate")
    if number < 0:
        raise ValueError(f"the gate is a range and cannot be negative, but it is {gate!r}")
    return number


def as_positive(value: Any, what: str) -> float:
    """Return `value` as a finite float above 0."""
    number = as_finite(value, what)
    if number <= 0:
        raise ValueError(f"{what} must be above 0, not {number:g}")
    return number


def as_history(values: ArrayLike, what: str) -> Floats:
    """Return one channel as float64, in which NaN stands for every sample that is not finite."""
    history = as_signal(values, what).astype(np.float64)
    history[~np.isfinite(history)] = np.nan
    return history


def median(values: Reals) -> float:
    """As `np.median` of numbers, whose first call spends milliseconds importing masked arrays."""
    ordered = np.sort(values)
    return float(ordered[(len(ordered) - 1) // 2 : len(ordered) // 2 + 1].mean())
