"""The stress-strain loops of a strain history, and their strain-life damage."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.counting.exact import turning_points
from rainwire.life.masing import as_strain, loop_energy, stress_along
from rainwire.life.memory import follow
from rainwire.life.miner import MinerSum
from rainwire.life.neuber import elastic_load, notch_strain_along
from rainwire.life.spectrum import ResidueRule, as_residue_rule
from rainwire.material import Material
from rainwire.material.strain_life import morrow_reversals, swt_reversals

Model = Literal["swt", "morrow"]
MODELS: tuple[Model, ...] = get_args(Model)


@dataclass(frozen=True, eq=False)
class StressStrainLoops:
    """One row for each closed loop (`count` 1) and each open branch of the residue (0.5).

    Stresses are in MPa. `energy` is a loop's area in MJ/m^3, and 0 for an open branch. `damage`
    is what the row adds to the sum, `miner`. `in_residue` marks the rows that the residue rule
    added. The two indices are sample numbers.
    """

    opening_index: Ints
    turning_index: Ints
    count: Floats
    in_residue: Reals
    strain_range: Floats
    mean_strain: Floats
    stress_range: Floats
    mean_stress: Floats
    energy: Floats
    damage: Floats
    miner: MinerSum

    def __len__(self) -> int:
        return len(self.count)


def stress_strain_loops(
    strain: ArrayLike, material: Material, *, model: Model = "swt", residue: ResidueRule = "half"
) -> StressStrainLoops:
    """Return the loops of a strain history in m/m, with damage by "swt" or "morrow".

    With the residue "repeated", the loops are those of every pass after the first: the largest
    strain has then shifted the mean stress of the loops that come before it in the history, too.
    NaN and infinite samples are skipped, with a warning.
    """
    return _loops(as_strain(strain), material, model, residue, notched=False)


def notch_loops(
    nominal: ArrayLike,
    material: Material,
    kt: float,
    *,
    model: Model = "swt",
    residue: ResidueRule = "half",
) -> StressStrainLoops:
    """As `stress_strain_loops`, for a notch of factor `kt` under a nominal stress in MPa."""
    return _loops(elastic_load(nominal, kt), material, model, residue, notched=True)


def _loops(
    history: Floats, material: Material, model: Model, residue: ResidueRule, *, notched: bool
) -> StressStrainLoops:
    if model not in MODELS:
        raise ValueError(f"the model must be 'swt' or 'morrow', not {model!r}")
    if np.isinf(history).any():
        raise ValueError("the stress in the notch overflows; is the unit right?")
    samples = turning_points(history)
    points = history[samples]
    if as_residue_rule(residue) == "repeated":
        pairs, in_residue = _second_pass(points)
        points, samples, count = np.tile(points, 2), np.tile(samples, 2), np.ones(len(pairs))
    else:
        pairs, in_residue = _first_pass(points, with_halves=residue == "half")
        count = np.where(in_residue, 0.5, 1.0)
    walk = follow(points)
    local = notch_strain_along(points, walk, material) if notched else points
    strains, stresses = local[pairs], stress_along(local, walk, material)[pairs]
    strain_range, stress_range = np.ptp(strains, axis=1), np.ptp(stresses, axis=1)
    if model == "swt":
        reversals = swt_reversals(material, stresses.max(axis=1) * strain_range / 2)
    else:
        reversals = morrow_reversals(material, strain_range / 2, stresses.mean(axis=1))
    damage = count * 2 / reversals
    total, residue_damage = float(damage.sum()), float(damage[in_residue].sum())
    return StressStrainLoops(
        samples[pairs[:, 0]],
        samples[pairs[:, 1]],
        count,
        in_residue,
        strain_range,
        strains.mean(axis=1),
        stress_range,
        stresses.mean(axis=1),
        np.where(count == 1, loop_energy(material, stress_range), 0.0),
        damage,
        MinerSum(total, float(count.sum()), residue, residue_damage, pseudo=False),
    )


def _first_pass(points: Floats, *, with_halves: bool) -> tuple[Ints, Reals]:
    """Return the closed loops, then the branches left between the first and the last point."""
    walk = follow(points)
    pairs = walk.loops
    if with_halves and len(points):
        ends = np.concatenate([[0], walk.released, walk.open, [len(points) - 1]])
        branches = np.column_stack([ends[:-1], ends[1:]])
        pairs = np.concatenate([pairs, branches[np.diff(points[ends]) != 0]])
    return pairs, np.arange(len(pairs)) >= len(walk.loops)


def _second_pass(points: Floats) -> tuple[Ints, Reals]:
    """Return the loops that a second pass closes, and which of them the first left open.

    The memory is the same at the end of every pass, so all later passes close these too.
    """
    first = follow(points).loops
    pairs = follow(np.tile(points, 2)).loops[len(first) :]
    partner = np.full(2 * len(points), -1)
    partner[first[:, 0] + len(points)] = first[:, 1] + len(points)
    return pairs, partner[pairs[:, 0]] != pairs[:, 1]
