"""The damage of each channel of SOURCEs on an S-N curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rainwire.basics.arrays import as_positive
from rainwire.counting.exact import Cycles, cycles
from rainwire.counting.rainflow import Rainflow
from rainwire.life.mean_stress import FKM, Goodman
from rainwire.life.miner import DEFAULT_SLOPE, EQUIVALENT_CYCLES, Damage, as_scale, damage
from rainwire.life.sn_curve import BelowKnee, SNCurve
from rainwire.life.spectrum import ResidueRule
from rainwire.sources.loading import load_counts, load_points
from rainwire.sources.selection import Selection
from rainwire.workflows.fleet import Outcome, run_on_sources


@dataclass(frozen=True)
class DamageRules:
    """How loads are summed on a curve. Each field is the command-line flag of its name."""

    goodman: float | None = None
    fkm: float | None = None
    scale: float = 1.0
    equivalent_cycles: float = EQUIVALENT_CYCLES
    residue: ResidueRule = "half"
    exact: bool = False

    def __post_init__(self) -> None:
        if self.goodman is not None and self.fkm is not None:
            raise ValueError("give one mean-stress correction: --goodman or --fkm")
        _ = self.mean_stress
        as_scale(self.scale)
        as_positive(self.equivalent_cycles, "--equivalent-cycles")

    @property
    def mean_stress(self) -> Goodman | FKM | None:
        if self.goodman is not None:
            return Goodman(self.goodman)
        return None if self.fkm is None else FKM(self.fkm)

    def damage(self, count: Rainflow | Cycles, curve: SNCurve) -> Damage:
        return damage(
            count,
            curve,
            residue=self.residue,
            mean_stress=self.mean_stress,
            scale=self.scale,
            equivalent_cycles=self.equivalent_cycles,
        )


@dataclass(frozen=True)
class ChannelDamage:
    name: str
    unit: str
    seconds: float | None
    caveats: list[str]
    damage: Damage


def make_curve(
    slope: float | None = None,
    amplitude: float | None = None,
    range_: float | None = None,
    cycles: float | None = None,
    below_knee: BelowKnee = "same",
    knee_cycles: float | None = None,
) -> SNCurve:
    """Return the curve of these options. Only a pseudo-damage has a default slope."""
    curve = SNCurve(
        DEFAULT_SLOPE if slope is None else slope,
        amplitude=amplitude,
        range=range_,
        cycles=cycles,
        below_knee=below_knee,
        knee_cycles=knee_cycles,
    )
    if slope is None and not curve.pseudo:
        raise ValueError("a life needs the S-N curve's own --slope")
    return curve


def assess_sources(
    sources: Sequence[Path],
    curve: SNCurve,
    rules: DamageRules,
    selection: Selection,
    scheduler: str | None = None,
) -> list[Outcome[list[ChannelDamage]]]:
    return run_on_sources(partial(_assess, curve, rules, selection), sources, scheduler)


def _assess(
    curve: SNCurve, rules: DamageRules, selection: Selection, path: Path
) -> list[ChannelDamage]:
    def channel(
        name: str, unit: str, seconds: float | None, caveats: list[str], count: Rainflow | Cycles
    ) -> ChannelDamage:
        try:
            if not len(count.residue) and not (isinstance(count, Rainflow) and count.matrix.any()):
                caveats = [*caveats, "nothing was counted"]
            return ChannelDamage(name, unit, seconds, caveats, rules.damage(count, curve))
        except ValueError as error:
            raise ValueError(f"channel {name!r} of {path}: {error}") from error

    if not rules.exact:
        counts = load_counts(path, selection)
        return [channel(c.name, c.unit, c.seconds, c.caveats, c.rainflow) for c in counts]
    return [
        channel(p.name, p.unit, p.seconds, list(p.notes), cycles(p.values))
        for p in load_points(path, selection)
    ]
