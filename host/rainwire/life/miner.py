"""Miner's sum of a count on an S-N curve."""

import math
from dataclasses import dataclass, field

import numpy as np

from rainwire.basics.arrays import Floats, as_finite, as_positive
from rainwire.counting.exact import Cycles
from rainwire.counting.rainflow import Rainflow
from rainwire.life.mean_stress import FKM, Goodman
from rainwire.life.piecewise import Curve
from rainwire.life.sn_curve import SNCurve
from rainwire.life.spectrum import (
    ResidueRule,
    Spectrum,
    load_spectrum,
    residue_spectrum,
    residue_values,
)

DEFAULT_SLOPE = 5.0
EQUIVALENT_CYCLES = 1e6


@dataclass(frozen=True)
class MinerSum:
    """The `total` damage of one run of `cycles` cycles; failure is expected at `allowed`.

    `residue_damage` is the part of it that the residue holds, counted by the rule `residue`.
    A `pseudo` damage only compares runs. A run that `breaks` the part reaches its ultimate
    strength, and leaves no life.
    """

    total: float
    cycles: float
    residue: ResidueRule
    residue_damage: float
    pseudo: bool
    allowed: float = field(default=1.0, kw_only=True)
    breaks: bool = field(default=False, kw_only=True)

    @property
    def residue_share(self) -> float:
        return self.residue_damage / self.total if self.total else 0.0

    @property
    def repeats(self) -> float | None:
        """The life in repeats of the run: infinite without damage, None for a pseudo-damage."""
        if self.pseudo:
            return None
        if self.breaks:
            return 0.0
        return self.allowed / self.total if self.total else math.inf

    def hours(self, seconds: float | None) -> float | None:
        """Return the life in hours, if one run lasts `seconds` and that is known."""
        if self.repeats is None or seconds is None:
            return None
        return self.repeats * (as_positive(seconds, "the run's duration") / 3600)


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


class RunningSum:
    """Miner's sum over cycles that come in batches, in fixed memory. A copy goes on by itself.

    `peak` and `trough` are the extremes that it has seen, in the curve's unit.
    """

    def __init__(self, curve: Curve, mean_stress: Goodman | FKM | None, scale: float) -> None:
        self._curve, self._mean_stress, self._scale = curve, mean_stress, scale
        self._total = self._in_residue = self._cycles = 0.0
        # The sum of amplitude ** slope is `_powers * _largest ** slope`, which could overflow.
        self._largest = self._powers = 0.0
        self.peak, self.trough = -math.inf, math.inf

    @property
    def breaks(self) -> bool:
        correction = self._mean_stress
        return isinstance(correction, Goodman) and self.peak >= correction.ultimate_strength

    @property
    def pseudo_damage(self) -> float | None:
        """The sum of amplitude to the power of the first slope, unless that overflows."""
        with np.errstate(over="ignore"):
            total = float(self._powers * np.float64(self._largest) ** self._curve.slope)
        return total if math.isfinite(total) else None

    def reach(self, values: Floats) -> None:
        """Take note of loads that the run reaches, whether or not a counted cycle has them."""
        if len(values):
            ends = float(values.min()) * self._scale, float(values.max()) * self._scale
            self.peak, self.trough = max(self.peak, *ends), min(self.trough, *ends)

    def add(self, rows: Spectrum) -> Floats:
        """Add cycles, and return the damage of each row."""
        self.reach(rows.low)
        self.reach(rows.high)
        # Goodman's line ends where the part breaks.
        correction = None if self.breaks else self._mean_stress
        amplitude = reversed_amplitudes(rows.low, rows.high, correction, self._scale)
        slope, largest = self._curve.slope, max(self._largest, float(amplitude.max(initial=0.0)))
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            parts: Floats = rows.count / self._curve.cycles_to_failure(amplitude=amplitude)
            self._total += float(parts.sum())
            self._cycles += float(rows.count.sum())
        if not math.isfinite(self._total + self._cycles):
            raise ValueError(
                f"the damage overflows with a slope of {slope:g} and amplitudes up to "
                f"{largest:g}; scale the load down"
            )
        self._in_residue += float(parts[rows.in_residue].sum())
        if largest:
            self._powers *= (self._largest / largest) ** slope
            self._powers += float((rows.count * (amplitude / largest) ** slope).sum())
            self._largest = largest
        return parts

    def result(self, residue: ResidueRule, equivalent_cycles: float, miner_sum: float) -> Damage:
        """Return the sum so far, whose residue was counted by that rule."""
        with np.errstate(over="ignore"):
            share = np.float64(self._powers / equivalent_cycles) ** (1 / self._curve.slope)
        if not math.isfinite(2 * (equivalent := self._largest * float(share))):
            raise ValueError("the damage-equivalent load overflows; scale the load down")
        breaks = self.breaks and not self._curve.pseudo
        return Damage(
            max(self._total, miner_sum) if breaks else self._total,
            self._cycles,
            residue,
            self._in_residue,
            self._curve.pseudo,
            equivalent,
            equivalent_cycles,
            allowed=miner_sum,
            breaks=breaks,
        )


def damage(
    count: Rainflow | Cycles,
    curve: Curve,
    *,
    residue: ResidueRule = "half",
    mean_stress: Goodman | FKM | None = None,
    scale: float = 1.0,
    equivalent_cycles: float = EQUIVALENT_CYCLES,
    miner_sum: float = 1.0,
) -> Damage:
    """Return the damage of a classed count, or of exact cycles.

    The residue counts as "half" cycles, as the cycles that it closes when the run is "repeated",
    or not at all ("none"). Loads are multiplied by `scale`, which takes them to the curve's unit.
    Life ends at a damage of `miner_sum`.
    """
    if not isinstance(curve, Curve):
        raise ValueError(f"the curve must be an SNCurve, such as SNCurve(slope=5), not {curve!r}")
    if not isinstance(mean_stress, Goodman | FKM | None):
        raise ValueError(f"mean_stress must be Goodman(...), FKM(...) or None, not {mean_stress!r}")
    scale, miner_sum = as_scale(scale), as_positive(miner_sum, "the allowed Miner sum")
    equivalent_cycles = as_positive(equivalent_cycles, "the number of equivalent cycles")
    closed, points = load_spectrum(count, "none"), residue_values(count)
    running = RunningSum(curve, mean_stress, scale)
    running.reach(points)
    for rows in (closed, residue_spectrum(points, residue)):
        if isinstance(mean_stress, Goodman):
            # A mean past the strength is refused: that is a slip of units sooner than a load.
            reversed_amplitudes(rows.low, rows.high, mean_stress, scale)
        running.add(rows)
    return running.result(residue, equivalent_cycles, miner_sum)


def reversed_amplitudes(
    start: Floats, turn: Floats, mean_stress: Goodman | FKM | None, scale: float
) -> Floats:
    """Return the fully reversed amplitude, in the curve's unit, of cycles between these ends."""
    with np.errstate(over="ignore", invalid="ignore"):
        amplitude: Floats = np.abs(turn / 2 - start / 2) * abs(scale)
        if mean_stress is not None:
            amplitude = mean_stress.reversed_amplitude(amplitude, (turn / 2 + start / 2) * scale)
    if not np.isfinite(amplitude).all():
        raise ValueError("the scaled load overflows; scale it down")
    return amplitude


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
