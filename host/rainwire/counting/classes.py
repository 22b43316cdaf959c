"""Equal classes between two limits."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rainwire.basics.arrays import Floats, Reals, as_finite, as_whole

MAX_CLASSES = 1024
DEFAULT_CLASSES = 64
# Of all the matrices of one source together. A cell takes 8 bytes.
MAX_CELLS = 100_000_000

Limits = tuple[float, float]


def as_classes(classes: Any) -> int:
    return as_whole(classes, "the number of classes", 2, MAX_CLASSES)


def check_cells(classes: Sequence[int]) -> None:
    """Refuse to make matrices of these sizes if they would take too much memory."""
    if sum(own**2 for own in classes) > MAX_CELLS:
        most = max(classes)
        raise ValueError(
            f"{len(classes):,} channels are too many for {most:,} classes, which allow "
            f"{MAX_CELLS // most**2:,}; pick some with --channel, or give fewer --classes"
        )


def as_limits(limits: Any) -> Limits:
    try:
        low, high = limits
    except (TypeError, ValueError):
        raise ValueError(f"limits must be two numbers, low and high, not {limits!r}") from None
    low, high = as_finite(low, "the lower limit"), as_finite(high, "the upper limit")
    if low >= high:
        raise ValueError(f"the lower limit ({low:g}) must be below the upper limit ({high:g})")
    return low, high


def class_edges(classes: int, limits: Limits) -> Floats:
    """Return the `classes + 1` edges, each the float nearest to its exact place.

    Integer arithmetic keeps an edge such as 0.3 where it is written, and cannot overflow.
    """
    (low, low_unit), (high, high_unit) = (limit.as_integer_ratio() for limit in limits)
    low, high, unit = low * high_unit, high * low_unit, low_unit * high_unit * classes
    return np.array([(low * (classes - k) + high * k) / unit for k in range(classes + 1)])


def class_width(classes: int, limits: Limits) -> float:
    low, high = limits
    span = high - low
    return span / classes if math.isfinite(span) else high / classes - low / classes


def extremes(signal: Reals) -> Limits | None:
    """Return the lowest and highest finite sample, or None if there is none."""
    if not len(signal):
        return None
    low, high = signal.min(), signal.max()
    if not (np.isfinite(low) and np.isfinite(high)):
        return extremes(signal[np.isfinite(signal)])
    return float(low), float(high)


def widened(span: Limits | None, signal: Reals) -> Limits | None:
    """Return the extremes of what `span` covers and of `signal` together."""
    return extremes(np.array([*(span or ()), *(extremes(signal) or ())]))


def default_limits(span: Limits | None, what: str = "the signal") -> Limits:
    """Return the limits for data with these extremes. A constant gets room on either side."""
    if span is None:
        raise ValueError(f"{what} has no finite sample to take limits from")
    low, high = span
    if low == high:
        room, largest = max(0.5, abs(low) / 2), float(np.finfo(np.float64).max)
        return max(low - room, -largest), min(high + room, largest)
    return low, high


def class_digits(value: float, width: float) -> int:
    """Return the digits, at least 4, that tell classes of that width apart near `value`."""
    return max(4, math.ceil(math.log10(max(abs(value) / max(width, math.ulp(0)), 1))) + 2)
