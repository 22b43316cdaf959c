"""The loops of one channel of a SOURCE."""

from dataclasses import dataclass, replace

import numpy as np

from rainwire.arrays import Floats
from rainwire.channels import ChannelPoints
from rainwire.life.loops import Model, StressStrainLoops, stress_strain_loops
from rainwire.life.spectrum import ResidueRule
from rainwire.material import Material
from rainwire.units import Unit, is_strain, strain_unit


@dataclass(frozen=True, eq=False)
class ChannelLoops:
    """A channel's turning points, their `strain` in m/m, and its loops by sample number."""

    points: ChannelPoints
    unit: Unit
    strain: Floats
    loops: StressStrainLoops

    @property
    def caveats(self) -> list[str]:
        return [*self.unit.notes, *self.points.notes]


def channel_loops(
    points: ChannelPoints,
    material: Material,
    given_unit: str | None,
    model: Model,
    residue: ResidueRule,
) -> ChannelLoops:
    try:
        if not len(points.values):
            raise ValueError("it has no finite sample")
        unit = strain_unit(given_unit, points.unit, float(np.abs(points.values).max()))
        strain = points.values / unit.per_base
        loops = stress_strain_loops(strain, material, model=model, residue=residue)
    except ValueError as error:
        raise ValueError(f"channel {points.name!r}: {error}") from error
    loops = replace(
        loops,
        opening_index=points.index[loops.opening_index],
        turning_index=points.index[loops.turning_index],
    )
    return ChannelLoops(points, unit, strain, loops)


def strain_channels(found: list[ChannelPoints]) -> tuple[list[ChannelPoints], list[str]]:
    """Return the channels whose unit is a strain, and the others' names. With none, take all."""
    strains = [points for points in found if is_strain(points.unit)] or found
    return strains, [points.name for points in found if points not in strains]
