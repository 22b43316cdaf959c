"""Curves, rules and lives in words, for a terminal or a page."""

import math

from rainwire.life.design import Service
from rainwire.life.mean_stress import FKM, Goodman
from rainwire.life.piecewise import Curve, PiecewiseCurve
from rainwire.life.rules import DamageRules
from rainwire.life.spectrum import ResidueRule

RESIDUE_WORDS: dict[ResidueRule, str] = {
    "half": "counted as half cycles",
    "repeated": "closed by repeating the run",
    "none": "not counted",
}


def rule_words(curve: Curve, rules: DamageRules, service: Service) -> dict[str, str]:
    """Return how damage is summed, under a title for each matter."""
    loads = "in each channel's unit" + f", times {rules.scale:g}" * (rules.scale != 1)
    words = {
        "S-N curve": curve_words(curve),
        "Loads": loads + f", taken as {curve.unit}" * bool(curve.unit),
        "Mean stress": correction_words(rules.mean_stress),
        "Residue": RESIDUE_WORDS[rules.residue],
        "Equivalent load": f"at {rules.equivalent_cycles:,.10g} cycles, slope {curve.slope:g}",
        "Allowed Miner sum": "" if curve.pseudo else f"{rules.miner_sum:g}",
        "Distance of a run": f"{service.distance:,.10g} km" if service.distance else "",
        "Design life": service.design_life,
    }
    return {title: text for title, text in words.items() if text}


def curve_words(curve: Curve) -> str:
    if curve.pseudo:
        return f"slope only, so pseudo-damage = sum of amplitude^{curve.slope:g}"
    first = f"slope {curve.slope:g} through {_at(*curve.point)}"
    if isinstance(curve, PiecewiseCurve):
        later = [*(f"slope {slope:g}" for slope in curve.slopes[1:]), "no damage"]
        pieces = [f"{how} beyond {_at(*at)}" for how, at in zip(later, curve.corners, strict=False)]
        title = ", in ".join(filter(None, [curve.name, curve.unit]))
        return f"{title}: " * bool(title) + "; ".join([first, *pieces])
    below = {
        "same": "no knee",
        "endurance": f"no damage beyond {_at(*curve.knee)}",
        "haibach": f"slope {2 * curve.slope - 1:g} beyond {_at(*curve.knee)}",
    }
    return f"{first}; {below[curve.below_knee]}"


def correction_words(correction: Goodman | FKM | None) -> str:
    if isinstance(correction, Goodman):
        return f"Goodman, ultimate strength {correction.ultimate_strength:g}"
    return f"FKM, sensitivity {correction.sensitivity:g}" if correction else "not corrected"


def life_words(life: float) -> str:
    return "infinite" if life == math.inf else f"{life:.4g}"


def _at(amplitude: float, life: float) -> str:
    return f"{life:,.10g} cycles at amplitude {amplitude:g} (range {2 * amplitude:g})"
