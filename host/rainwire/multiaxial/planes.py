"""The search for the critical plane on a free surface."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import Floats, as_finite, as_gate
from rainwire.material import Material
from rainwire.material.strain_life import fatemi_socie_reversals, findley_reversals, swt_reversals
from rainwire.multiaxial.plane_cycles import plane_events
from rainwire.multiaxial.spaces import Components
from rainwire.multiaxial.surface import surface_load
from rainwire.multiaxial.two_step import racetrack

TENSILE, A_SHEAR, B_SHEAR = "A90 tensile", "A90 shear", "B45 shear"

FAMILIES = {"findley": (A_SHEAR, B_SHEAR), "fatemi-socie": (A_SHEAR, B_SHEAR), "swt": (TENSILE,)}
MODEL_NAMES = {"findley": "Findley", "fatemi-socie": "Fatemi-Socie", "swt": "Smith-Watson-Topper"}
PARAMETER_UNITS = {"findley": "MPa", "fatemi-socie": "m/m", "swt": "MPa"}
DEFAULT_STEP = 5.0

# A range below this share of the load's size is the rounding of the projection on a plane.
_ROUNDING = 1e-12
# Damages within this share of each other are equal, and the first of them is critical.
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class PlaneScan:
    """One model on one family of planes, for one pass of the history.

    `angles` are in degrees, from x towards y, of a plane's normal as seen from above the surface.
    `damages` are Miner's sums, and `parameters` each plane's largest damage parameter. `angle`,
    `damage`, `parameter` and `repeats` are those of the plane with the most damage.
    """

    model: str
    family: str
    angles: Floats
    damages: Floats
    parameters: Floats

    @property
    def angle(self) -> float:
        return float(self.angles[_first_largest(self.damages)])

    @property
    def damage(self) -> float:
        return float(self.damages[_first_largest(self.damages)])

    @property
    def parameter(self) -> float:
        return float(self.parameters[_first_largest(self.damages)])

    @property
    def repeats(self) -> float:
        """The life, in repeats of the history."""
        return 1 / self.damage if self.damage else math.inf


@dataclass(frozen=True, eq=False)
class PlaneSearch:
    """A scan for each model and family of planes, made on `samples` of the history."""

    scans: tuple[PlaneScan, ...]
    samples: int
    notes: tuple[str, ...] = ()

    def critical(self, model: str | None = None) -> PlaneScan:
        """Return the scan that holds the critical plane of `model`, or of all models."""
        scans = [scan for scan in self.scans if model in (None, scan.model)]
        if not scans:
            raise ValueError(f"the search did not use a model {model!r}")
        return scans[_first_largest(np.array([scan.damage for scan in scans]))]


def critical_planes(
    material: Material,
    *,
    stress: Components | None = None,
    strain: Components | None = None,
    models: Iterable[str] | None = None,
    step: float = DEFAULT_STEP,
    gate: float = 0,
) -> PlaneSearch:
    """Sum damage on planes `step` degrees apart, for a history that repeats.

    `stress` in MPa and `strain` in m/m map "xx", "yy" and "xy" to histories; if one is left out,
    it follows from the other elastically. `models` are among "findley", "fatemi-socie" and "swt";
    by default, all whose constants the material has. A `gate` in MPa filters the history first.
    """
    if not 0.1 <= as_finite(step, "the step") <= 90:
        raise ValueError(f"the step must be from 0.1 to 90 degrees, not {step!r}")
    chosen, notes = _choose_models(material, models)
    load = surface_load(material, stress, strain)
    stresses, strains = load.stress, load.strain
    if as_gate(gate):
        kept = racetrack(load.path(material.youngs_modulus), gate, periodic=True)
        stresses, strains = stresses[kept], strains[kept]
    angles = np.arange(0, 180 - 1e-9, step, dtype=np.float64)
    scans = tuple(
        _scan(material, model, family, angles, stresses, strains)
        for model in chosen
        for family in FAMILIES[model]
    )
    if material.shear_estimated and chosen != ["swt"]:
        notes.append("the shear constants are estimated from the tensile ones")
    return PlaneSearch(scans, len(stresses), (*load.notes, *notes))


def _choose_models(material: Material, models: Iterable[str] | None) -> tuple[list[str], list[str]]:
    keys = {"findley": "findley_k", "fatemi-socie": "fatemi_socie_k"}
    if models is None:
        lacking = [model for model, key in keys.items() if getattr(material, key) is None]
        notes = [f"{MODEL_NAMES[m]} is left out: the material has no {keys[m]}" for m in lacking]
        return [model for model in FAMILIES if model not in lacking], notes
    chosen = list(dict.fromkeys([models] if isinstance(models, str) else models))
    if not chosen or not set(chosen) <= FAMILIES.keys():
        raise ValueError(f"the models must be among {', '.join(FAMILIES)}, not {chosen}")
    return chosen, []


def _scan(
    material: Material, model: str, family: str, angles: Floats, stress: Floats, strain: Floats
) -> PlaneScan:
    load = stress if model == "findley" else strain
    noise = _ROUNDING * np.abs(load).max()
    damages, largest = np.zeros((2, len(angles)))
    for at, angle in enumerate(np.radians(angles)):
        normal, shear_stress, normal_strain, shear_strain = _resolve(angle, family == B_SHEAR)
        counted = {"findley": shear_stress, "fatemi-socie": shear_strain, "swt": normal_strain}
        ranges, peaks, share = plane_events(load @ counted[model], stress @ normal)
        real = ranges > noise
        parameters, reversals = _life(material, model, ranges[real] / 2, peaks[real])
        with np.errstate(divide="ignore", over="ignore"):
            damages[at] = np.sum(2 * share / reversals)
        largest[at] = parameters.max(initial=0.0)
    if not np.isfinite(damages).all():
        raise ValueError("the load is far beyond the material's curves; is it in MPa and m/m?")
    return PlaneScan(model, family, angles, damages, largest)


def _resolve(angle: float, inclined: bool) -> tuple[Floats, Floats, Floats, Floats]:
    """Return what turns a SurfaceLoad's columns into those on a plane, at 90 degrees or inclined.

    They give the normal stress, the shear stresses, the normal strain and the shear strains.
    """
    # Rounded, so that a plane along an axis sees nothing at all of the other components.
    cos, sin = np.round([math.cos(2 * angle), math.sin(2 * angle)], 15)
    normal = np.array([(1 + cos) / 2, (1 - cos) / 2, sin])
    shear = np.array([-sin / 2, sin / 2, cos])
    stretch = np.array([(1 + cos) / 2, (1 - cos) / 2, 0, sin / 2])
    slip = np.array([-sin, sin, 0, cos])
    if not inclined:
        return normal, shear[:, None], stretch[:, None], slip[:, None]
    depth = np.array([0, 0, 1, 0])
    return (
        normal / 2,
        np.column_stack([shear / math.sqrt(2), normal / 2]),
        (stretch + depth)[:, None] / 2,
        np.column_stack([slip / math.sqrt(2), stretch - depth]),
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


def _first_largest(damages: Floats) -> int:
    return int(np.argmax(damages >= damages.max() * (1 - _TIE)))
