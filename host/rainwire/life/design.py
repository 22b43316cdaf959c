"""Holding a run to a design life: the damage at that life, and the load that just meets it."""

import math
from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import as_positive
from rainwire.life.mean_stress import Goodman
from rainwire.life.miner import reversed_amplitudes
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.life.summation import Summed

# The load factor is looked for between 2 to the minus and the plus this, in so many halvings.
_OCTAVES, _HALVINGS = 200, 40


@dataclass(frozen=True)
class Service:
    """How far one run goes, and how long the part must last. Each field is the flag of its name."""

    distance: float | None = None
    design_hours: float | None = None
    design_km: float | None = None

    def __post_init__(self) -> None:
        for flag, value in self.given.items():
            as_positive(value, flag)
        if self.design_hours and self.design_km:
            raise ValueError("give one design life: --design-hours or --design-km")
        if self.design_km and not self.distance:
            raise ValueError("--design-km needs the run's own --distance")

    @property
    def given(self) -> dict[str, float]:
        named = {f"--{name.replace('_', '-')}": value for name, value in vars(self).items()}
        return {flag: value for flag, value in named.items() if value is not None}

    @property
    def design_life(self) -> str:
        """The design life in words, or "" if there is none."""
        if self.design_km:
            return f"{self.design_km:,.10g} km"
        return f"{self.design_hours:,.10g} h" if self.design_hours else ""

    def repeats(self, seconds: float | None, km: float | None) -> float | None:
        """Return the design life in repeats of a run that long, or None if there is none."""
        if self.design_km and km:
            return self.design_km / km
        if self.design_hours and not seconds:
            raise ValueError(
                "--design-hours needs the run's duration; give --sample-rate, "
                "or --distance with --design-km"
            )
        return self.design_hours * 3600 / seconds if self.design_hours and seconds else None


@dataclass(frozen=True)
class DesignCheck:
    """The `damage` after the design life, which is `repeats` runs, and whether that is `met`.

    All loads, means too, times `load_factor` just meet it. That is None if there is no load.
    """

    repeats: float
    damage: float
    met: bool
    load_factor: float | None


def check_design(summed: Summed, curve: Curve, rules: DamageRules, repeats: float) -> DesignCheck:
    assert summed.sketch is not None
    amplitude, mean, count, _ = summed.sketch.rows()
    correction = rules.mean_stress
    strength = correction.ultimate_strength if isinstance(correction, Goodman) else math.inf

    def lasts(factor: float) -> bool:
        if summed.peak * factor >= strength:
            return False
        try:
            ends = mean - amplitude, mean + amplitude
            scaled = reversed_amplitudes(*ends, correction, rules.scale * factor)
        except ValueError:
            return False
        with np.errstate(divide="ignore", over="ignore"):
            total = float((count / curve.cycles_to_failure(amplitude=scaled)).sum())
        return total * repeats <= rules.miner_sum

    low, high = -float(_OCTAVES), float(_OCTAVES)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if lasts(2**middle) else (low, middle)
    result = summed.damage
    damage = result.total * (max(repeats, 1) if result.breaks else repeats)
    if not math.isfinite(damage):
        raise ValueError("the damage at the design life overflows; check that life and the loads")
    met = damage <= rules.miner_sum and not result.breaks
    return DesignCheck(repeats, damage, met, None if high == _OCTAVES else 2**low)
