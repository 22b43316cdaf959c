"""The play operator, and the multi-slot model that sums several into a stress-strain law."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, as_finite, as_gate, as_history, as_positive, as_whole
from rainwire.basics.jit import compiled
from rainwire.life.masing import cyclic_strain, cyclic_stress
from rainwire.material import Material


def play_operator(x: ArrayLike, gate: float, start: float = 0) -> Floats:
    """Return the centre of a slot of width `gate` that `x` drags along from `start`.

    A sample that is not finite gives NaN and leaves the slot where it is.
    """
    radius, centre = as_gate(gate) / 2, as_finite(start, "the start")
    centres: Floats = _drag(
        as_history(x, "the signal"), np.array([radius]), np.ones(1), np.array([centre])
    )
    return centres


@dataclass(frozen=True, eq=False)
class MultiSlot:
    """Stress as the sum of play operators of the strain, of widths `gates`, times `weights`.

    The model holds for strains of up to `max_strain` in magnitude.
    """

    gates: Floats
    weights: Floats
    max_strain: float = math.inf

    def __post_init__(self) -> None:
        for name in ("gates", "weights"):
            object.__setattr__(self, name, as_history(getattr(self, name), f"the {name}"))
        if len(self.gates) != len(self.weights):
            raise ValueError(f"there are {len(self.gates)} gates but {len(self.weights)} weights")
        if not (self.gates >= 0).all() or np.isnan(self.weights).any():
            raise ValueError("gates and weights must be finite, and no gate can be negative")

    @classmethod
    def from_material(cls, material: Material, max_strain: float, slots: int = 64) -> "MultiSlot":
        """Return the model whose first loading is a polygon on the material's cyclic curve.

        The corners are evenly spaced in stress. Each slot starts to move at one of them, and its
        weight is the change of slope there: the first is the elastic part, the rest negative.
        """
        max_strain = as_positive(max_strain, "the largest strain")
        slots = as_whole(slots, "the number of slots", 1, 1_000_000)
        stress = np.linspace(0, float(cyclic_stress(material, max_strain)), slots + 1)
        strain = cyclic_strain(material, stress)
        slopes = np.diff(stress) / np.diff(strain)
        return cls(2 * strain[:-1], np.diff(slopes, prepend=0), max_strain)

    def stress(self, strain: ArrayLike) -> Floats:
        """Return the stress at each sample, from the unstrained state."""
        history = as_history(strain, "the strain")
        if (np.abs(history) > self.max_strain).any():
            raise ValueError(
                f"the strain reaches {np.nanmax(np.abs(history)):g}, "
                f"but the model was made for up to {self.max_strain:g}"
            )
        stress: Floats = _drag(history, self.gates / 2, self.weights, np.zeros(len(self.gates)))
        return stress


@compiled
def _drag(signal: Floats, radii: Floats, weights: Floats, centres: Floats) -> Floats:
    """Return the weighted sum of the slots' `centres` after each sample has moved them."""
    sums = signal.copy()
    for at in range(len(signal)):
        value = signal[at]
        if not math.isnan(value):
            total = 0.0
            for slot in range(len(radii)):
                centres[slot] = min(max(centres[slot], value - radii[slot]), value + radii[slot])
                total += weights[slot] * centres[slot]
            sums[at] = total
    return sums
