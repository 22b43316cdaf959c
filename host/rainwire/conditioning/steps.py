"""What is to be done to a signal, and the two simplest steps: cutting and zeroing."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Reals, as_finite, as_history, as_positive, as_signal

Zero = Literal["first", "mean"] | float


@dataclass(frozen=True)
class Conditioning:
    """The steps, in the order that they are taken. Each field is the flag of its name."""

    between: tuple[float, float] | None = None
    despike: bool = False
    zero: Zero | None = None
    high_pass: float | None = None
    low_pass: float | None = None

    def __post_init__(self) -> None:
        if self.between is not None:
            object.__setattr__(self, "between", as_stretch(*self.between))
        if self.zero is not None:
            object.__setattr__(self, "zero", as_zero(self.zero))
        for name in ("high_pass", "low_pass"):
            if getattr(self, name) is not None:
                as_positive(getattr(self, name), f"--{name.replace('_', '-')}")
        if self.high_pass and self.low_pass and self.high_pass >= self.low_pass:
            raise ValueError(
                f"--high-pass {self.high_pass:g} and --low-pass {self.low_pass:g} leave nothing; "
                "the high-pass takes the lower frequency"
            )

    @property
    def flags(self) -> list[str]:
        """The flags of the steps that are asked for."""
        asked = [f.name for f in fields(self) if getattr(self, f.name) is not f.default]
        return [f"--{name.replace('_', '-')}" for name in asked]

    def document(self) -> dict[str, Any]:
        """Return the steps for JSON, in which an open end is null."""
        ends = self.between and [end if math.isfinite(end) else None for end in self.between]
        return vars(self) | {"between": ends}

    @property
    def filters(self) -> bool:
        return bool(self.high_pass or self.low_pass)


def as_zero(value: Any) -> Zero:
    if isinstance(value, str) and value.lower() in ("first", "mean"):
        return "first" if value.lower() == "first" else "mean"
    return as_finite(value, "the zero, unless it is 'first' or 'mean',")


def as_stretch(start: float, stop: float) -> tuple[float, float]:
    """Either end may be infinite."""
    if not start < stop:
        raise ValueError(f"a stretch must start before it stops, but it is {start:g} to {stop:g}")
    return float(start), float(stop)


def between(x: ArrayLike, start: float, stop: float, rate: float) -> Reals:
    """Return the samples from `start` up to `stop`, in seconds from the first."""
    signal, (start, stop) = as_signal(x), as_stretch(start, stop)
    time = np.arange(len(signal)) / as_positive(rate, "the sample rate")
    return signal[(time >= start) & (time < stop)]


def zero(x: ArrayLike, at: Zero = "first") -> Floats:
    """Return `x` less its "first" finite sample, its "mean", or the value `at`."""
    signal, level = as_history(x, "the signal"), as_zero(at)
    if isinstance(level, str):
        finder = Level()
        finder.feed(signal)
        level = finder.first if level == "first" else finder.mean
    return signal - level


class Level:
    """The `first` finite sample of a signal that comes in blocks, and the `mean` of them all."""

    def __init__(self) -> None:
        self.first = self.mean = math.nan
        self._weight = 0.0

    def feed(self, samples: Floats, weights: Floats | None = None) -> None:
        finite = np.isfinite(samples)
        samples = samples[finite]
        weights = np.ones(len(samples)) if weights is None else weights[finite]
        if not (weight := float(weights.sum())):
            return
        if not self._weight:
            self.first = self.mean = float(samples[0])
        self._weight += weight
        own = float((samples * (weights / weight)).sum())
        self.mean += own * (weight / self._weight) - self.mean * (weight / self._weight)
