"""Curves and lives as JSON has them, under the same keys in every command."""

import math
from typing import Any

from rainwire.life.miner import MinerSum
from rainwire.life.piecewise import Curve, PiecewiseCurve


def sum_document(miner: MinerSum, seconds: float | None) -> dict[str, Any]:
    return {
        "cycles": miner.cycles,
        "damage": miner.total,
        "pseudo": miner.pseudo,
        "residue": miner.residue,
        "residue_damage": miner.residue_damage,
        "residue_share": miner.residue_share,
        "seconds": seconds,
        **life_document(miner.repeats, miner.hours(seconds)),
    }


def life_document(repeats: float | None, hours: float | None) -> dict[str, Any]:
    """JSON has no infinity, so an infinite life is null, with "infinite_life" true."""
    return {
        "life_repeats": finite(repeats),
        "life_hours": finite(hours),
        "infinite_life": repeats == math.inf,
    }


def finite(value: float | None) -> float | None:
    return None if value == math.inf else value


def curve_document(curve: Curve) -> dict[str, Any]:
    amplitude = None if curve.pseudo else curve.point[0]
    document = {
        "slope": curve.slope,
        "amplitude": amplitude,
        "range": amplitude and 2 * amplitude,
        "cycles": curve.cycles,
    }
    if isinstance(curve, PiecewiseCurve):
        own = ("name", "unit", "slopes", "knees", "cut_off")
        pieces = {"below_knee": None, "knee_cycles": curve.knees[0] if curve.knees else None}
        return document | pieces | {key: getattr(curve, key) for key in own}
    knee_cycles = None if curve.below_knee == "same" else curve.knee[1]
    return document | {"below_knee": curve.below_knee, "knee_cycles": knee_cycles}
