"""Miner's sum of a count on an S-N curve."""

import math
from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import Floats, as_finite, as_positive
from rainwire.counting.exact import Cycles
from rainwire.counting.rainflow import Rainflow
from rainwire.life.mean_stress import FKM, Goodman
from rainwire.life.sn_curve import SNCurve
from rainwire.life.spectrum import ResidueRule, load_spectrum

DEFAULT_SLOPE = 5.0
EQUIVALENT_CYCLES = 1e6


@dataclass(frozen=True)
class MinerSum:
    """The `total` damage of one run of `cycles` cycles; failure is expected at 1.

    `residue_damage` is the part of it that the residue holds, counted by the rule `residue`.
    A `pseudo` damage only compares runs.
    """

    total: float
    cycles: float
    residue: ResidueRule
    residue_damage: float
    pseudo: bool

    @property
    def residue_share(self) -> float:
        return self.residue_damage / self.total if self.total else 0.0

    @property
    def repeats(self) -> float | None:
        """The life in repeats of the run: infinite without damage, None for a pseudo-damage."""
        if self.pseudo:
            return None
        return 1 / self.total if self.total else math.inf

    def hours(self, seconds: float | None) -> float | None:
        """Return the life in hours, if one run lasts `seconds` and that is known."""
        if self.repeats is None or seconds is None:
            return None
        return self.repeats * as_positive(seconds, "the run's duration") / 3600


@dataclass(frozen=True)
class Damage(MinerSum):
    """Miner's sum on an S-N curve, and the damage-equivalent load.

    `equivalent_cycles` cycles of `equivalent_amplitude` do the run's damage on a line of the
    curve's first slope.
    """

    equivalent_amplitude: float
    equivalent_cycles: float

    @property
    def equivalent_range(self) -> float:
        return 2 * self.equivalent_amplitude


def damage(
    count: Rainflow | Cycles,
    curve: SNCurve,
    *,
    residue: ResidueRule = "half",
    mean_stress: Goodman | FKM | None = None,
    scale: float = 1.0,
    equivalent_cycles: float = EQUIVALENT_CYCLES,
) -> Damage:
    """Return the damage of a classed count, or of exact cycles.

    The residue counts as "half" cycles, as the cycles that it closes when the run is "repeated",
    or not at all ("none"). Loads are multiplied by `scale`, which takes them to the curve's unit.
    """
    if not isinstance(curve, SNCurve):
        raise ValueError(f"the curve must be an SNCurve, such as SNCurve(slope=5), not {curve!r}")
    if not isinstance(mean_stress, Goodman | FKM | None):
        raise ValueError(f"mean_stress must be Goodman(...), FKM(...) or None, not {mean_stress!r}")
    scale = as_scale(scale)
    equivalent_cycles = as_positive(equivalent_cycles, "the number of equivalent cycles")
    rows = load_spectrum(count, residue)
    amplitude = (rows.high / 2 - rows.low / 2) * abs(scale)
    if mean_stress is not None:
        mean = (rows.high / 2 + rows.low / 2) * scale
        amplitude = mean_stress.reversed_amplitude(amplitude, mean)
    with np.errstate(divide="ignore", over="ignore"):
        parts = rows.count / curve.cycles_to_failure(amplitude=amplitude)
        total = float(parts.sum())
    if not math.isfinite(total):
        raise ValueError(
            f"the damage overflows with a slope of {curve.slope:g} and amplitudes up to "
            f"{amplitude.max():g}; scale the load down"
        )
    return Damage(
        total,
        float(rows.count.sum()),
        residue,
        float(parts[rows.in_residue].sum()),
        curve.pseudo,
        _power_mean(amplitude, rows.count / equivalent_cycles, curve.slope),
        equivalent_cycles,
    )


def pseudo_damage(
    count: Rainflow | Cycles, slope: float = DEFAULT_SLOPE, residue: ResidueRule = "half"
) -> float:
    """Return the sum of amplitude ** slope over all cycles, in the signal's units."""
    return damage(count, SNCurve(slope), residue=residue).total


def as_scale(scale: object) -> float:
    factor = as_finite(scale, "the scale")
    if not factor:
        raise ValueError("the scale cannot be 0")
    return factor


def _power_mean(values: Floats, weights: Floats, power: float) -> float:
    largest = values.max(initial=0.0)
    if not largest:
        return 0.0
    return float(largest * (weights * (values / largest) ** power).sum() ** (1 / power))
