"""The search for the critical plane on a free surface."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from rainwire.basics.arrays import Floats, as_finite, as_gate
from rainwire.material import Material
from rainwire.multiaxial.one_plane import Loaded
from rainwire.multiaxial.plane_gates import MATTERS, Gating
from rainwire.multiaxial.spaces import Components
from rainwire.multiaxial.surface import surface_load

TENSILE, A_SHEAR, B_SHEAR = "A90 tensile", "A90 shear", "B45 shear"
TILTED = "tilted shear"

_SHEARS = A_SHEAR, B_SHEAR, TILTED
FAMILIES = {"findley": _SHEARS, "fatemi-socie": _SHEARS, "swt": (TENSILE,)}
MODEL_NAMES = {"findley": "Findley", "fatemi-socie": "Fatemi-Socie", "swt": "Smith-Watson-Topper"}
PARAMETER_UNITS = {"findley": "MPa", "fatemi-socie": "m/m", "swt": "MPa"}
DEFAULT_STEP = 5.0

# In degrees: the first look for the worst tilt, the strides from there, and where it ends.
_COARSE_STEP, _COARSE_TILTS = 15, (20.0, 35.0, 55.0, 70.0)
_STRIDES = 8.0, 4.0, 2.0, 1.0, 0.5
_TILTS = 2.0, 88.0
# Damages within this share of each other are equal, and the first of them is critical.
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class PlaneScan:
    """One model on one family of planes, for one pass of the history.

    `angles` are in degrees, from x towards y, of a plane's normal as seen from above the surface.
    `damages` are Miner's sums, and `parameters` each plane's largest damage parameter. `angle`,
    `damage`, `parameter` and `repeats` are those of the plane with the most damage. All stand at
    `tilt` degrees to the surface.
    """

    model: str
    family: str
    angles: Floats
    damages: Floats
    parameters: Floats
    tilt: float = 90.0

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
    """A scan for each model and family of planes, made on `samples` of the history.

    The tilted scans come after all others, whose places programs may rely on.
    """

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
    gate = as_gate(gate)

    def search_with(gate: float) -> PlaneSearch:
        return _search(Loaded.of(material, load, gate), chosen, step)

    search = search_with(gate)
    if material.shear_estimated and chosen != ["swt"]:
        notes.append("the shear constants are estimated from the tensile ones")
    if step > DEFAULT_STEP:
        notes.append(f"planes {step:g} degrees apart can miss the worst; the default --step is 5")
    worst = search.critical()
    gating = Gating(material, load, worst.model, worst.angle, worst.tilt)
    if worst.damage and (wider := gating.settling_gate(gate, worst.damage)):
        settled = search_with(wider).critical()
        if (left := settled.damage / worst.damage) * MATTERS < 1:
            share = f"{1 - left:.0%}" if left > 0.01 else "over 99%"
            notes.append(
                f"swings below {wider:g} MPa do {share} of the "
                f"damage; if they are noise, with --gate {wider:g} the life is "
                f"{settled.repeats:.4g} repeats"
            )
    if gate and (ungated := gating.ungated_damage(gate, worst.damage)):
        notes.append(
            f"the gate of {gate:g} MPa takes out swings that matter; with --gate 0 the life is "
            f"{1 / ungated:.4g} repeats at most"
        )
    return replace(search, notes=(*load.notes, *notes))


def _search(loaded: Loaded, models: list[str], step: float) -> PlaneSearch:
    angles = np.arange(0, 180 - 1e-9, step, dtype=np.float64)
    fixed = [
        _scan(loaded, model, family, angles, 45.0 if family == B_SHEAR else 90.0)
        for model in models
        for family in FAMILIES[model]
        if family != TILTED
    ]
    tilted = [_tilted_scan(loaded, scan, step) for scan in fixed if scan.family == B_SHEAR]
    return PlaneSearch((*fixed, *tilted), len(loaded.stress))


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


def _scan(loaded: Loaded, model: str, family: str, angles: Floats, tilt: float) -> PlaneScan:
    damages, largest = np.array([loaded.on_plane(model, angle, tilt) for angle in angles]).T
    return PlaneScan(model, family, angles, damages, largest, tilt)


def _tilted_scan(loaded: Loaded, at_45: PlaneScan, step: float) -> PlaneScan:
    """Scan the planes of the worst tilt, which a normal stress takes away from 45 and 90 degrees.

    It is climbed to from the worst plane at 45 degrees, and from the worst of a coarse grid.
    """
    model, angles = at_45.model, at_45.angles
    every = max(1, round(_COARSE_STEP / step))

    @cache
    def damage(plane: tuple[int, float]) -> float:
        return loaded.on_plane(model, angles[plane[0]], plane[1])[0]

    def climbed(plane: tuple[int, float]) -> tuple[int, float]:
        for stride in _STRIDES:
            turn = max(1, round(stride / step))
            while True:
                at, tilt = plane
                around = [((at + way * turn) % len(angles), tilt) for way in (1, -1)]
                around += [(at, float(np.clip(tilt + way * stride, *_TILTS))) for way in (1, -1)]
                if damage(best := max(around, key=damage)) <= damage(plane) * (1 + _TIE):
                    break
                plane = best
        return plane

    coarse = [(at, tilt) for at in range(0, len(angles), every) for tilt in _COARSE_TILTS]
    starts = (_first_largest(at_45.damages), 45.0), max(coarse, key=damage)
    _, tilt = max(map(climbed, starts), key=damage)
    return _scan(loaded, model, TILTED, angles, tilt)


def _first_largest(damages: Floats) -> int:
    return int(np.argmax(damages >= damages.max() * (1 - _TIE)))
