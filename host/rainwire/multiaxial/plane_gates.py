"""What a gate does to the damage on the critical plane.

Findley's parameter does not vanish with the range, so under a high normal stress each wiggle of
noise does damage, and only a gate settles the life.
"""

import math
from dataclasses import dataclass

import numpy as np

from rainwire.material import Material
from rainwire.multiaxial.one_plane import Loaded
from rainwire.multiaxial.surface import SurfaceLoad

MATTERS = 1.05
# Swings up to this share of the load's span may be noise. Gates are tried down to the second.
_MAY_BE_NOISE, _LEAST_TRIED = 0.2, 1e-4
# Swings are real where they count even on a curve of this slope, which vanishes with the range.
_SLOPE = 5


@dataclass(frozen=True, eq=False)
class Gating:
    material: Material
    load: SurfaceLoad
    model: str
    angle: float
    tilt: float

    def settling_gate(self, gate: float, damage: float) -> float | None:
        """Return the least round gate past which the damage stays, if that is not `gate`'s."""
        span = float(np.linalg.norm(np.ptp(self.load.path(self.material.youngs_modulus), axis=0)))
        if not 1e-300 < span < 1e300:
            return None
        top = math.ceil(math.log10(span))
        rounds = (float(f"{m}e{e}") for e in range(top, top - 6, -1) for m in (5, 2, 1))
        gates = [g for g in rounds if max(gate, _LEAST_TRIED * span) < g <= _MAY_BE_NOISE * span]
        if not gates or damage <= (settled := self._damage(gates[0])) * MATTERS:
            return None
        least = gates[0]
        for smaller in gates[1:]:
            if self._damage(smaller) > settled * MATTERS:
                break
            least = smaller
        return None if self._takes_real_swings(least, gate) else least

    def ungated_damage(self, gate: float, damage: float) -> float | None:
        """Return the damage with no gate, if `gate` takes out more than noise."""
        if not self._takes_real_swings(gate, 0):
            return None
        ungated = self._damage(0)
        return ungated if ungated > damage * MATTERS else None

    def _damage(self, gate: float) -> float:
        loaded = Loaded.of(self.material, self.load, gate)
        return loaded.on_plane(self.model, self.angle, self.tilt)[0]

    def _takes_real_swings(self, wider: float, narrower: float) -> bool:
        plane = self.model, self.angle, self.tilt
        fewer, more = (
            Loaded.of(self.material, self.load, g).events(*plane)[0] for g in (wider, narrower)
        )
        largest = more.max(initial=0.0) or 1.0
        return bool(
            ((more / largest) ** _SLOPE).sum() > MATTERS * ((fewer / largest) ** _SLOPE).sum()
        )
