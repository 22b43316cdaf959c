"""The damage of each channel of SOURCEs on an S-N curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rainwire.counting.exact import Cycles, cycles
from rainwire.counting.rainflow import Rainflow
from rainwire.life.miner import Damage
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.sources.loading import load_counts, load_points
from rainwire.sources.selection import Selection
from rainwire.workflows.curves import make_curve
from rainwire.workflows.fleet import Outcome, run_on_sources

__all__ = ["ChannelDamage", "DamageRules", "assess_sources", "make_curve"]


@dataclass(frozen=True)
class ChannelDamage:
    name: str
    unit: str
    seconds: float | None
    caveats: list[str]
    damage: Damage


def assess_sources(
    sources: Sequence[Path],
    curve: Curve,
    rules: DamageRules,
    selection: Selection,
    scheduler: str | None = None,
) -> list[Outcome[list[ChannelDamage]]]:
    return run_on_sources(partial(_assess, curve, rules, selection), sources, scheduler)


def _assess(
    curve: Curve, rules: DamageRules, selection: Selection, path: Path
) -> list[ChannelDamage]:
    def channel(
        name: str, unit: str, seconds: float | None, caveats: list[str], count: Rainflow | Cycles
    ) -> ChannelDamage:
        try:
            if not len(count.residue) and not (isinstance(count, Rainflow) and count.matrix.any()):
                caveats = [*caveats, "nothing was counted"]
            own, notes = rules.for_unit(curve, unit)
            return ChannelDamage(name, unit, seconds, notes + caveats, own.damage(count, curve))
        except ValueError as error:
            raise ValueError(f"channel {name!r} of {path}: {error}") from error

    if not rules.exact:
        counts = load_counts(path, selection)
        return [channel(c.name, c.unit, c.seconds, c.caveats, c.rainflow) for c in counts]
    return [
        channel(p.name, p.unit, p.seconds, list(p.notes), cycles(p.values))
        for p in load_points(path, selection)
    ]
