"""An S-N curve and its rules, in the form that the methods for rigs take."""

from functools import partial

from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.reconstruction.damage_model import DamageModel


def damage_model(curve: Curve, rules: DamageRules, unit: str) -> tuple[DamageModel, list[str]]:
    """Return the model for a channel in `unit`, and what must be said of that unit."""
    own, notes = rules.for_unit(curve, unit)
    model = DamageModel(partial(own.cycle_damage, curve), lambda x: own.damage(x, curve).total)
    return model, notes
