"""The rules by which loads are summed on a curve."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, as_positive
from rainwire.basics.units import same_unit, stress_factor
from rainwire.counting.exact import Cycles
from rainwire.counting.rainflow import Rainflow
from rainwire.life.mean_stress import FKM, Goodman
from rainwire.life.miner import EQUIVALENT_CYCLES, Damage, as_scale, damage, reversed_amplitudes
from rainwire.life.piecewise import Curve
from rainwire.life.spectrum import ResidueRule


@dataclass(frozen=True)
class DamageRules:
    """Each field is the command-line flag of its name."""

    goodman: float | None = None
    fkm: float | None = None
    scale: float = 1.0
    equivalent_cycles: float = EQUIVALENT_CYCLES
    residue: ResidueRule = "half"
    exact: bool = False
    miner_sum: float = 1.0

    def __post_init__(self) -> None:
        if self.goodman is not None and self.fkm is not None:
            raise ValueError("give one mean-stress correction: --goodman or --fkm")
        _ = self.mean_stress
        as_scale(self.scale)
        as_positive(self.equivalent_cycles, "--equivalent-cycles")
        as_positive(self.miner_sum, "--miner-sum")

    @property
    def mean_stress(self) -> Goodman | FKM | None:
        if self.goodman is not None:
            return Goodman(self.goodman)
        return None if self.fkm is None else FKM(self.fkm)

    def converts(self, curve: Curve) -> bool:
        """Tell whether each channel's unit is held against the curve's."""
        return self.scale == 1 and bool(curve.unit)

    def for_unit(self, curve: Curve, unit: str) -> tuple["DamageRules", list[str]]:
        """Return the rules for a channel in `unit`, and what must be said of that unit.

        With no scale given, one unit of stress is converted to the curve's.
        """
        own = curve.unit
        if not self.converts(curve) or unit.strip() in ("", "-") or same_unit(unit, own):
            return self, []
        if factor := stress_factor(unit, own):
            return replace(self, scale=factor), [f"converted from {unit} to the curve's {own}"]
        return self, [
            f"the curve is in {own} and this channel in {unit}, so the result means nothing "
            f"until --scale gives the {own} for one {unit}"
        ]

    def damage(self, count: Rainflow | Cycles, curve: Curve) -> Damage:
        return damage(
            count,
            curve,
            residue=self.residue,
            mean_stress=self.mean_stress,
            scale=self.scale,
            equivalent_cycles=self.equivalent_cycles,
            miner_sum=self.miner_sum,
        )

    def cycle_damage(self, curve: Curve, start: ArrayLike, turn: ArrayLike) -> Floats:
        """Return the damage of one whole cycle between each pair of values."""
        ends = np.asarray(start, np.float64), np.asarray(turn, np.float64)
        amplitude = reversed_amplitudes(*ends, self.mean_stress, self.scale)
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / curve.cycles_to_failure(amplitude=amplitude)
