"""Damage in the form that the methods for rigs take, and which count of a SOURCE has it all."""

from functools import partial
from pathlib import Path

from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.reconstruction.damage_model import DamageModel
from rainwire.sources.selection import Kind, Selection, kind_of


def damage_model(curve: Curve, rules: DamageRules, unit: str) -> tuple[DamageModel, list[str]]:
    """Return the model for a channel in `unit`, and what must be said of that unit."""
    own, notes = rules.for_unit(curve, unit)
    model = DamageModel(partial(own.cycle_damage, curve), lambda x: own.damage(x, curve).total)
    return model, notes


def has_every_point(source: Path, selection: Selection) -> bool:
    """Tell whether a SOURCE's turning points do all of its damage, and not only its count."""
    if (kind := kind_of(source, selection)) is not Kind.ARCHIVE:
        return kind is Kind.RECORDING
    from rainwire.sources.archived import whole_channels

    return all(whole_channels(source, selection).values())
