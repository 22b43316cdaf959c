"""A strain channel with its loops."""

from dataclasses import dataclass

from rainwire.basics.arrays import Floats
from rainwire.basics.units import Unit
from rainwire.counting.channels import ChannelPoints
from rainwire.life.loops import StressStrainLoops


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
