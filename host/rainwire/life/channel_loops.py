"""A strain channel with its loops."""

from dataclasses import dataclass

from rainwire.basics.arrays import Floats
from rainwire.basics.units import Unit
from rainwire.counting.channels import ChannelPoints
from rainwire.life.loops import StressStrainLoops


@dataclass(frozen=True, eq=False)
class ChannelLoops:
    """A channel's turning points in the `unit` that they are read in, and its loops by sample.

    `strain` is the local one in m/m at each point, and for a run that repeats at each of a second
    pass too. Strains are shown in the `strain_unit`.
    """

    points: ChannelPoints
    unit: Unit
    strain_unit: Unit
    strain: Floats
    loops: StressStrainLoops
    doubts: tuple[str, ...] = ()

    @property
    def caveats(self) -> list[str]:
        return [*self.unit.notes, *self.points.notes, *self.doubts]
