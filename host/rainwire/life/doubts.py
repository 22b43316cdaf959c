"""What must be said beside a life: all that can move it by more than a twentieth."""

import math
from dataclasses import replace

from rainwire.life.mean_stress import Goodman
from rainwire.life.miner import MinerSum
from rainwire.life.rules import DamageRules
from rainwire.life.wording import life_words

MATTERS = 1.05
# Of welds and of plain metal. A loss is told at these where no curve is given.
USUAL_SLOPES = 3.0, 5.0


def shortens(result: float, other: float) -> bool:
    """Tell whether the `other` damage is more than the `result` by enough to matter."""
    return other > result * MATTERS


def moves(result: float, other: float) -> bool:
    return shortens(result, other) or shortens(other, result)


def figure(result: MinerSum) -> str:
    """Say what a sum gives, to follow words such as "with --despike"."""
    if result.repeats is None:
        return f"the pseudo-damage is {result.total:.4g}"
    return life_figure(result.repeats)


def life_figure(repeats: float) -> str:
    return f"the life is {life_words(repeats)}{' repeats' * (repeats < math.inf)}"


def strength_notes(trough: float, peak: float, rules: DamageRules) -> list[str]:
    """The extremes are in the curve's unit."""
    if not isinstance(correction := rules.mean_stress, Goodman):
        return []
    strength = correction.ultimate_strength
    if peak >= strength:
        return [
            f"it breaks on the first load: the peak of {peak:g} reaches the ultimate "
            f"strength of {strength:g}, if both are in one unit"
        ]
    if -trough >= strength:
        return [
            f"the trough of {trough:g} passes the ultimate strength of {strength:g} in "
            "compression, where no S-N curve holds: it may fail on the first load"
        ]
    return []


def residue_notes(result: MinerSum, repeated: MinerSum) -> list[str]:
    if result.pseudo or not shortens(result.total, repeated.total):
        return []
    return [f"if the run repeats, its residue closes: with --residue repeated {figure(repeated)}"]


def gap_notes(result: MinerSum, valid_share: float) -> list[str]:
    if not result.total or not 0 < valid_share < 1 / MATTERS:
        return []
    more = f"; if the rest did as much damage, {_filled(result, valid_share)}" * (not result.breaks)
    return [
        f"{1 - valid_share:.0%} of the samples are missing, and hours count only the others{more}"
    ]


def dropout_notes(result: MinerSum, held_share: float) -> list[str]:
    """Tell what a gauge may have missed while it held one value. Hours count that time too."""
    if not result.total or result.breaks or not 0 < 1 - held_share < 1 / MATTERS:
        return []
    return [
        f"it holds a constant for {held_share:.0%} of the time; if the load went on meanwhile, "
        f"{_filled(result, 1 - held_share)}"
    ]


def stored_gate_notes(result: MinerSum, gate: float | None, under_the_gate: float) -> list[str]:
    """Tell of the most damage that the swings can have done which a stored gate took."""
    if result.breaks or not shortens(result.total, most := result.total + under_the_gate):
        return []
    return [
        f"swings up to the gate of {gate:.4g} were not kept; if every sample made one, "
        f"{figure(replace(result, total=most))}. Only a recording, or a run with a smaller gate, "
        "settles it"
    ]


def _filled(result: MinerSum, share: float) -> str:
    return figure(replace(result, total=result.total / share))
