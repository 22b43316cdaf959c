"""A count as a list of cycles in the signal's units, with its residue counted by a stated rule."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.counting.exact import Cycles, cycles
from rainwire.counting.rainflow import Rainflow, check_rainflow

ResidueRule = Literal["half", "repeated", "none"]
RESIDUE_RULES: tuple[ResidueRule, ...] = get_args(ResidueRule)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Each row is `count` cycles between `low` and `high`; `in_residue` marks the residue's."""

    low: Reals
    high: Reals
    count: Floats
    in_residue: Reals


def as_residue_rule(residue: object) -> ResidueRule:
    for rule in RESIDUE_RULES:
        if isinstance(residue, str) and residue == rule:
            return rule
    raise ValueError(f"residue must be 'half', 'repeated' or 'none', not {residue!r}")


def class_spectrum(rainflow: Rainflow, residue: ResidueRule) -> Spectrum:
    """Return the cycles of a count, between class numbers."""
    check_rainflow(rainflow)
    starts, turns = np.nonzero(rainflow.matrix)
    return _with_residue(starts, turns, rainflow.matrix[starts, turns], rainflow.residue, residue)


def load_spectrum(count: Rainflow | Cycles, residue: ResidueRule) -> Spectrum:
    """Return the cycles of a count in the signal's units. A class stands for its centre."""
    if isinstance(count, Rainflow):
        rows, centres = class_spectrum(count, residue), count.centres
        return Spectrum(centres[rows.low], centres[rows.high], rows.count, rows.in_residue)
    if not isinstance(count, Cycles):
        raise ValueError(
            "give a count from rainwire.count or rainwire.cycles, "
            f"not an object of type {type(count).__name__}"
        )
    starts, turns, points = (
        values.astype(np.float64) for values in (count.from_value, count.to_value, count.residue)
    )
    return _with_residue(starts, turns, np.ones(len(count), np.int64), points, residue)


def residue_values(count: Rainflow | Cycles) -> Floats:
    if isinstance(count, Rainflow):
        return count.centres[count.residue]
    return count.residue.astype(np.float64)


def closed_spectrum(starts: Floats, turns: Floats, counts: Reals | None = None) -> Spectrum:
    """Return closed cycles between these ends: one for each pair, unless `counts` are given."""
    counts = np.ones(len(starts)) if counts is None else counts
    return _with_residue(starts, turns, counts, starts[:0], "none")


def residue_pairs(points: Reals, residue: ResidueRule) -> tuple[Ints, Ints, float]:
    """Return where in `points` the residue's cycles start and turn, and what each counts for."""
    places = np.arange(len(points))
    if as_residue_rule(residue) == "half":
        return places[:-1], places[1:], 0.5
    if residue == "none" or not len(points):
        return places[:0], places[:0], 1.0
    seam = cycles(np.tile(points, 2))
    return seam.from_index % len(points), seam.to_index % len(points), 1.0


def residue_spectrum(points: Floats, residue: ResidueRule) -> Spectrum:
    return _with_residue(points[:0], points[:0], np.zeros(0), points, residue)


def _with_residue(
    starts: Reals, turns: Reals, counts: Reals, points: Reals, residue: ResidueRule
) -> Spectrum:
    first, second, weight = residue_pairs(points, residue)
    more_starts, more_turns = points[first], points[second]
    starts, turns = np.concatenate([starts, more_starts]), np.concatenate([turns, more_turns])
    return Spectrum(
        np.minimum(starts, turns),
        np.maximum(starts, turns),
        np.concatenate([counts, np.full(len(more_starts), weight)]),
        np.arange(len(starts)) >= len(counts),
    )
