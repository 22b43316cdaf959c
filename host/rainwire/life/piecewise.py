"""S-N curves of any number of straight pieces."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, as_positive
from rainwire.life.sn_curve import ON_THE_KNEE, SNCurve, as_amplitudes


@dataclass(frozen=True)
class PiecewiseCurve:
    """Lines of the `slopes` in turn, which meet at the `knees`, given in cycles.

    The first line passes through `cycles` to failure at an `amplitude` or a `range`. A cycle that
    would last more than `cut_off` cycles does no damage. `unit` is that of the load, if known.
    """

    slopes: Sequence[float]
    knees: Sequence[float] = ()
    _: KW_ONLY
    cycles: float
    amplitude: float | None = None
    range: float | None = None
    cut_off: float | None = None
    name: str = ""
    unit: str = ""

    def __post_init__(self) -> None:
        for name in ("slopes", "knees"):
            values = np.atleast_1d(getattr(self, name)).tolist()
            checked = tuple(as_positive(value, f"each of the curve's {name}") for value in values)
            object.__setattr__(self, name, checked)
        for name in ("cycles", "amplitude", "range", "cut_off"):
            if name == "cycles" or getattr(self, name) is not None:
                value = as_positive(getattr(self, name), f"the S-N curve's {name}")
                object.__setattr__(self, name, value)
        if len(self.slopes) != len(self.knees) + 1:
            raise ValueError(
                f"a curve has one slope more than it has knees, not {len(self.slopes)} slopes "
                f"and {len(self.knees)} knees"
            )
        if (self.amplitude is None) == (self.range is None):
            raise ValueError("give the S-N curve's point as an amplitude or as a range")
        ends = self._ends
        if sorted(set(ends)) != ends:
            raise ValueError(f"the knees and the cut-off must rise, not {ends}")
        if ends and self.cycles > ends[0]:
            raise ValueError(
                f"the curve's point must lie on its first piece, which ends at {ends[0]:g} "
                f"cycles, not at {self.cycles:g}"
            )
        if not all(amplitude > 0 for amplitude, _ in [self.point, *self.corners]):
            raise ValueError("the S-N curve falls too steeply to be worked out; check its slopes")

    @property
    def slope(self) -> float:
        """The first slope, which the damage-equivalent load takes."""
        return self.slopes[0]

    @property
    def pseudo(self) -> bool:
        return False

    @property
    def point(self) -> tuple[float, float]:
        """The (amplitude, cycles) that the first line passes through."""
        return self.amplitude or (self.range or 0.0) / 2, self.cycles

    @property
    def corners(self) -> list[tuple[float, float]]:
        """The (amplitude, cycles) of each knee, and then of the cut-off."""
        corners = [self.point]
        for slope, end in zip(self.slopes, self._ends, strict=False):
            amplitude, cycles = corners[-1]
            corners.append((amplitude * (cycles / end) ** (1 / slope), end))
        return corners[1:]

    def cycles_to_failure(self, *, amplitude: ArrayLike) -> Floats:
        """Return the life at each amplitude. A cycle right on the cut-off does damage."""
        given = as_amplitudes(amplitude)
        starts, lives = np.array([self.point, *self.corners]).T
        piece = np.searchsorted(-starts[1:] * ON_THE_KNEE, -given)
        slopes = np.array([*self.slopes, math.inf])
        with np.errstate(divide="ignore", over="ignore"):
            found: Floats = lives[piece] * (given / starts[piece]) ** -slopes[piece]
        return found

    @property
    def _ends(self) -> list[float]:
        return [*self.knees, *filter(None, [self.cut_off])]


Curve = SNCurve | PiecewiseCurve
