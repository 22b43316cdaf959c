"""The block programme of each channel of a SOURCE, as a table."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files.results import Table
from rainwire.files.tables import Column
from rainwire.life.miner import DEFAULT_SLOPE
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.life.sn_curve import SNCurve
from rainwire.reconstruction.blocks import DEFAULT_LEVELS, as_levels, block_programme
from rainwire.sources.assessed import Assessor, ChannelDamage
from rainwire.sources.assessment import assess
from rainwire.sources.selection import Selection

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
    blocks, told = [], []
    for channel in assess(source, selection, Assessor(how.curve, how.rules, sketch=True)):
        told.append((channel.name, notes := list(channel.caveats)))
        if levels := _levels(channel, how, notes):
            labels = (np.full(len(levels[0]), text) for text in (channel.name, channel.unit))
            blocks.append([*labels, *levels])
    if not blocks:
        raise ValueError(f"{source} does no damage on this curve, so it has no blocks")
    return Table([Column(name) for name in _COLUMNS], blocks), told


def _levels(channel: ChannelDamage, how: BlockRules, notes: list[str]) -> list[Reals]:
    """Return the columns from `level` on, or none, and add to the `notes`."""
    assert channel.summed.sketch is not None
    amplitude, mean, counts, parts = channel.summed.sketch.rows()
    if not (whole := parts.sum()):
        notes.append("it does no damage on this curve, so it has no blocks")
        return []
    if channel.damage.breaks:
        raise ValueError(f"channel {channel.name!r} has no blocks, since {notes[0]}")
    of_cycles = partial(replace(how.rules, scale=channel.scale).cycle_damage, how.curve)
    low, high, repeats, damage = block_programme(
        mean - amplitude, mean + amplitude, counts, parts, how.levels, of_cycles
    )
    notes.append(
        f"{repeats.sum():,} cycles in {len(low)} level{'s' * (len(low) > 1)} do "
        f"{damage.sum() / whole:.1%} of its damage, at slope {how.curve.slope:g}"
    )
    if len(low) < how.levels:
        notes.append(f"it has too few different ranges that do damage for {how.levels} levels")
    amplitude, mean = high / 2 - low / 2, high / 2 + low / 2
    return [np.arange(1, len(low) + 1), amplitude, mean, low, high, repeats, damage / whole]
