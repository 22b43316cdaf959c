"""S-N curves: cycles to failure against the load's amplitude."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, as_positive, as_real

BelowKnee = Literal["same", "endurance", "haibach"]
BELOW_KNEE: tuple[BelowKnee, ...] = get_args(BelowKnee)

# This share of a knee's amplitude is still on it, so that rounding takes no cycle below.
ON_THE_KNEE = 1 - 1e-12


@dataclass(frozen=True)
class SNCurve:
    """A line of `slope` k through one point: `cycles` to failure at an `amplitude` or a `range`.

    The knee is at `knee_cycles`, by default the given point. `below_knee` tells what smaller
    cycles do: keep to the "same" slope, no damage ("endurance"), or follow the slope 2k - 1
    ("haibach").

    With a slope alone, the line passes through one cycle at amplitude 1. The sum on it is then a
    pseudo-damage, which compares runs and gives no life.
    """

    slope: float
    _: KW_ONLY
    amplitude: float | None = None
    range: float | None = None
    cycles: float | None = None
    below_knee: BelowKnee = "same"
    knee_cycles: float | None = None

    def __post_init__(self) -> None:
        for name in ("slope", "amplitude", "range", "cycles", "knee_cycles"):
            if name == "slope" or getattr(self, name) is not None:
                value = as_positive(getattr(self, name), f"the S-N curve's {name}")
                object.__setattr__(self, name, value)
        if self.amplitude is not None and self.range is not None:
            raise ValueError("give the S-N curve's point as an amplitude or as a range, not both")
        if (self.amplitude is None and self.range is None) != (self.cycles is None):
            raise ValueError("a point of the S-N curve needs cycles, and an amplitude or a range")
        if self.below_knee not in BELOW_KNEE:
            raise ValueError(f"below_knee must be one of {BELOW_KNEE}, not {self.below_knee!r}")
        if self.below_knee != "same" and self.pseudo:
            raise ValueError("a knee needs a point of the curve: cycles, and an amplitude or range")
        if self.below_knee == "same" and self.knee_cycles is not None:
            raise ValueError("say what holds below the knee: 'endurance' or 'haibach'")
        if self.below_knee == "haibach" and self.slope < 1:
            raise ValueError(f"Haibach's rule needs a slope of 1 or more, not {self.slope:g}")
        try:
            usable = 0 < self.knee[0] < np.inf
        except OverflowError:
            usable = False
        if not usable:
            raise ValueError("the S-N curve's knee is out of range; check its slope and cycles")

    @property
    def pseudo(self) -> bool:
        """Whether the curve has only a slope."""
        return self.cycles is None

    @property
    def unit(self) -> str:
        """That of the load, which such a curve does not name."""
        return ""

    @property
    def point(self) -> tuple[float, float]:
        """The (amplitude, cycles) that the line passes through."""
        return self.amplitude or (self.range or 2.0) / 2, self.cycles or 1.0

    @property
    def knee(self) -> tuple[float, float]:
        """The (amplitude, cycles) at which `below_knee` takes over."""
        amplitude, cycles = self.point
        knee_cycles = self.knee_cycles or cycles
        return amplitude * (cycles / knee_cycles) ** (1 / self.slope), knee_cycles

    def cycles_to_failure(self, *, amplitude: ArrayLike) -> Floats:
        """Return the life at each amplitude. A cycle right on the knee does damage."""
        knee_amplitude, knee_cycles = self.knee
        with np.errstate(over="ignore"):
            ratio = as_amplitudes(amplitude) / knee_amplitude
        lower_slope = {"same": self.slope, "endurance": np.inf, "haibach": 2 * self.slope - 1}
        slope = np.where(ratio >= ON_THE_KNEE, self.slope, lower_slope[self.below_knee])
        with np.errstate(divide="ignore", over="ignore"):
            lives: Floats = knee_cycles * ratio**-slope
        return lives


def as_amplitudes(amplitude: ArrayLike) -> Floats:
    amplitudes = as_real(amplitude, "the amplitude").astype(np.float64)
    if not (amplitudes >= 0).all():
        raise ValueError("an amplitude cannot be negative or NaN")
    return amplitudes
