"""Half-cosine ramps between turning points."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import Floats, as_finite, as_positive

DEFAULT_STEPS = 10
_MAX_STEPS = 10**9
_MAX_RATE = 1e12
_BLOCK = 1 << 16


def as_rate(rate: float) -> float:
    if not 1 / _MAX_RATE <= as_positive(rate, "the rate") <= _MAX_RATE:
        raise ValueError(f"the rate must be {1 / _MAX_RATE:g} to {_MAX_RATE:g} Hz, not {rate:g}")
    return float(rate)


@dataclass(frozen=True)
class Ramps:
    """Ramps of `steps` samples each, at `rate` samples a second.

    A ramp is a whole number of samples, so that every turning point is one, and no peak is cut.
    """

    rate: float
    steps: int

    @classmethod
    def nearest(cls, rate: float, frequency: float | None = None) -> "Ramps":
        """Return the ramps that come nearest to `frequency` cycles, of two ramps, a second."""
        rate = as_rate(rate)
        if frequency is None:
            return cls(rate, DEFAULT_STEPS)
        if not 0 < as_finite(frequency, "the frequency") <= rate / 2:
            raise ValueError(
                f"the frequency must be above 0 and at most half the rate ({rate / 2:g} Hz), "
                f"not {frequency:g}"
            )
        steps = rate / frequency / 2
        if steps > _MAX_STEPS:
            raise ValueError(f"a ramp can have {_MAX_STEPS:,} samples; raise the frequency")
        return cls(rate, math.floor(steps + 0.5))

    @classmethod
    def lasting(cls, rate: float, seconds: float) -> "Ramps":
        """Return the ramps that come nearest to lasting this long each."""
        if rate * seconds > _MAX_STEPS:
            raise ValueError(f"a ramp can have {_MAX_STEPS:,} samples; make it shorter")
        return cls(rate, max(round(rate * seconds), 1))

    @property
    def frequency(self) -> float:
        return self.rate / (2 * self.steps)

    def samples(self, points: int) -> int:
        """Return how many samples join this many turning points."""
        return (points - 1) * self.steps + 1 if points else 0

    def join(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        """Yield the samples through the turning points in `blocks`, a bounded number at a time.

        Blocks of rows by channels give such blocks, in which all channels ramp together.
        """
        points = np.empty(0)
        for block in blocks:
            points = np.concatenate([points[-1:], block]) if len(points) else block
            samples = (len(points) - 1) * self.steps
            for start in range(0, samples, _BLOCK):
                ramp, step = np.divmod(np.arange(start, min(start + _BLOCK, samples)), self.steps)
                share = (1 - np.cos(np.pi / self.steps * step)) / 2
                share = share.reshape(-1, *[1] * (points.ndim - 1))
                # In halves, since the whole rise between limits of any size could overflow.
                half_rise = (points[ramp + 1] / 2 - points[ramp] / 2) * share
                yield points[ramp] + half_rise + half_rise
        if len(points):
            yield points[-1:]
