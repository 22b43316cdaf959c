"""An S-N curve and its rules, in the form that the methods for rigs take."""

from functools import partial

from rainwire.basics.arrays import Floats
from rainwire.life.doubts import strength_notes
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.reconstruction.damage_model import DamageModel


def damage_model(
    curve: Curve, rules: DamageRules, unit: str, reached: Floats
) -> tuple[DamageModel, list[str]]:
    """Return the model for a channel in `unit`, and notes on that and on the loads it `reached`."""
    own, notes = rules.for_unit(curve, unit)
    if loads := [load * own.scale for load in reached.tolist()]:
        notes += strength_notes(min(loads), max(loads), own)
    model = DamageModel(partial(own.cycle_damage, curve), lambda x: own.damage(x, curve).total)
    return model, notes
