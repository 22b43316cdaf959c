"""The damage on one plane through a free surface."""

import math
from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.material import Material
from rainwire.material.strain_life import fatemi_socie_reversals, findley_reversals, swt_reversals
from rainwire.multiaxial.plane_cycles import Events, plane_events
from rainwire.multiaxial.surface import SurfaceLoad
from rainwire.multiaxial.two_step import racetrack

# A range below this share of the load's size is the rounding of the projection on a plane.
_ROUNDING = 1e-12
_TURNS = np.radians(np.arange(0, 180, 10))
_DIRECTIONS = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)])


@dataclass(frozen=True, eq=False)
class Loaded:
    """A material under the columns of a SurfaceLoad.

    A plane's normal is `angle` degrees from x, seen from above, and the plane stands at `tilt`
    degrees to the surface.
    """

    material: Material
    stress: Floats
    strain: Floats

    @classmethod
    def of(cls, material: Material, load: SurfaceLoad, gate: float) -> "Loaded":
        if not gate:
            return cls(material, load.stress, load.strain)
        kept = racetrack(load.path(material.youngs_modulus), gate, periodic=True)
        return cls(material, load.stress[kept], load.strain[kept])

    def events(self, model: str, angle: float, tilt: float) -> Events:
        """Return the events of the plane's own count."""
        return self._counts(model, angle, tilt)[0]

    def on_plane(self, model: str, angle: float, tilt: float) -> tuple[float, float]:
        """Return Miner's sum, and the largest damage parameter."""
        return max(self._summed(model, *events) for events in self._counts(model, angle, tilt))

    def _counts(self, model: str, angle: float, tilt: float) -> list[Events]:
        """Return the ways to count a plane, of which the worst holds.

        A half cycle can miss the normal stress that its whole loop meets. So a tilted plane is also
        counted by rainflow, or it would get far less damage than an A90 plane a degree away.
        """
        load = self.stress if model == "findley" else self.strain
        normal, shear_stress, normal_strain, shear_strain = _resolve(angle, tilt)
        along = {"findley": shear_stress, "fatemi-socie": shear_strain, "swt": normal_strain}
        counted, noise = load @ along[model], _ROUNDING * max(load.max(), -load.min())
        ways = [counted] if tilt in (45, 90) else [counted, _along_its_length(counted)]
        opening = self.stress @ normal
        return [
            (ranges[ranges > noise], peaks[ranges > noise], share)
            for ranges, peaks, share in (plane_events(way, opening) for way in ways)
        ]

    def _summed(
        self, model: str, ranges: Floats, peaks: Floats, share: float
    ) -> tuple[float, float]:
        parameters, reversals = _life(self.material, model, ranges / 2, peaks)
        with np.errstate(divide="ignore", over="ignore"):
            damage = float(np.sum(2 * share / reversals))
        if not math.isfinite(damage):
            raise ValueError("the load is far beyond the material's curves; is it in MPa and m/m?")
        return damage, float(parameters.max(initial=0.0))


def _along_its_length(shears: Floats) -> Floats:
    """Project a path of two shears on the direction in which it spans most, to a few degrees."""
    spans = np.ptp(_DIRECTIONS @ shears.T, axis=1)
    projected: Floats = shears @ _DIRECTIONS[spans.argmax(), :, None]
    return projected


def _resolve(angle: float, tilt: float) -> tuple[Floats, Floats, Floats, Floats]:
    """Return what turns a SurfaceLoad's columns into those on a plane.

    They give the normal stress, the shear stresses, the normal strain and the shear strains.
    """
    # Rounded, so that a plane along an axis sees nothing at all of the other components.
    twice = math.radians(2 * angle)
    cos, sin = np.round([math.cos(twice), math.sin(twice)], 15)
    normal = np.array([(1 + cos) / 2, (1 - cos) / 2, sin])
    shear = np.array([-sin / 2, sin / 2, cos])
    stretch = np.array([(1 + cos) / 2, (1 - cos) / 2, 0, sin / 2])
    slip = np.array([-sin, sin, 0, cos])
    if tilt == 90:
        return normal, shear[:, None], stretch[:, None], slip[:, None]
    depth = np.array([0, 0, 1, 0])
    # The normal's parts along the surface and out of it.
    flat, out = math.sin(math.radians(tilt)), math.cos(math.radians(tilt))
    return (
        normal * flat**2,
        np.column_stack([shear * flat, normal * flat * out]),
        (stretch * flat**2 + depth * out**2)[:, None],
        np.column_stack([slip * flat, (stretch - depth) * 2 * flat * out]),
    )


def _life(material: Material, model: str, amplitude: Floats, peak: Floats) -> tuple[Floats, Floats]:
    """Return each event's damage parameter, and its reversals to a crack."""
    if model == "findley":
        parameter = amplitude + material.require("findley_k") * peak
        return parameter, findley_reversals(material, parameter)
    if model == "fatemi-socie":
        opening = material.require("fatemi_socie_k") * peak / material.yield_strength
        parameter = amplitude * (1 + opening)
        return parameter, fatemi_socie_reversals(material, parameter)
    parameter = peak * amplitude
    return parameter, swt_reversals(material, parameter)
