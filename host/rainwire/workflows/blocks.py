"""The block programme of each channel of a SOURCE, as a table."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.counting.exact import Cycles, cycles
from rainwire.counting.rainflow import Rainflow
from rainwire.files.results import Table
from rainwire.files.tables import Column
from rainwire.life.miner import DEFAULT_SLOPE
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.life.sn_curve import SNCurve
from rainwire.life.spectrum import load_spectrum
from rainwire.reconstruction.blocks import DEFAULT_LEVELS, as_levels, block_programme
from rainwire.sources.loading import stream_every_point
from rainwire.sources.selection import Selection
from rainwire.sources.streams import Collector
from rainwire.workflows.damage_model import damage_model
from rainwire.workflows.rig_sources import counts_of, has_every_point, is_count

_COLUMNS = ("channel", "unit", "level", "amplitude", "mean", "min", "max", "cycles", "damage_share")


@dataclass(frozen=True)
class BlockRules:
    levels: int = DEFAULT_LEVELS
    curve: Curve = field(default_factory=lambda: SNCurve(DEFAULT_SLOPE))
    rules: DamageRules = field(default_factory=DamageRules)

    def __post_init__(self) -> None:
        as_levels(self.levels)


def block_table(
    source: Path, selection: Selection, how: BlockRules
) -> tuple[Table, list[tuple[str, list[str]]]]:
    """Return the table, and each channel's name and notes. Cycles are counted as for `damage`."""
    channels: list[tuple[str, str, list[str], Rainflow | Cycles]]
    if how.rules.exact and is_count(source, selection):
        raise ValueError("a count has only classes, so --exact does not apply to it")
    if how.rules.exact or (not selection.counting_flags and has_every_point(source, selection)):
        streamed = stream_every_point(source, selection, Collector)
        points = [each.sink.into(each.channel) for each in streamed]
        channels = [(p.name, p.unit, list(p.notes), cycles(p.values)) for p in points]
    else:
        channels = [(c.name, c.unit, c.caveats, c.rainflow) for c in counts_of(source, selection)]
    blocks = []
    for name, unit, notes, count in channels:
        try:
            levels = _levels(count, unit, how, notes)
        except ValueError as error:
            raise ValueError(f"channel {name!r} of {source}: {error}") from error
        if levels:
            blocks.append([*(np.full(len(levels[0]), text) for text in (name, unit)), *levels])
    if not blocks:
        raise ValueError(f"{source} does no damage on this curve, so it has no blocks")
    table = Table([Column(name) for name in _COLUMNS], blocks)
    return table, [(name, notes) for name, _, notes, _ in channels]


def _levels(count: Rainflow | Cycles, unit: str, how: BlockRules, notes: list[str]) -> list[Reals]:
    """Return the columns from `level` on, or none, and add to the `notes`."""
    model, on_unit = damage_model(how.curve, how.rules, unit)
    notes += on_unit
    if not (whole := model.of_count(count)):
        notes.append("it does no damage on this curve, so it has no blocks")
        return []
    rows = load_spectrum(count, how.rules.residue)
    low, high, repeats, damage = block_programme(
        rows.low, rows.high, rows.count, how.levels, model.of_cycles
    )
    notes.append(
        f"{repeats.sum():,} cycles in {len(low)} level{'s' * (len(low) > 1)} do "
        f"{damage.sum() / whole:.1%} of its damage, at slope {how.curve.slope:g}"
    )
    if len(low) < how.levels:
        notes.append(f"it has too few different ranges that do damage for {how.levels} levels")
    amplitude, mean = high / 2 - low / 2, high / 2 + low / 2
    return [np.arange(1, len(low) + 1), amplitude, mean, low, high, repeats, damage / whole]
