"""Stress and strain on a free surface, whose normal is z. See `spaces` for the components."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, as_finite, as_positive
from rainwire.material import Material
from rainwire.multiaxial.paths import as_finite_path, as_path
from rainwire.multiaxial.spaces import Components, as_components, deviatoric_space, with_zeros

ROSETTES = ("rectangular", "delta")

_IN_PLANE = ("xx", "yy", "xy")
_STRAINS = ("xx", "yy", "zz", "xy")
# No square or product of loads up to this overflows.
_LARGEST = 1e100


def rosette_strains(gauges: ArrayLike, kind: str = "rectangular") -> dict[str, Floats]:
    """Return the strains xx, yy and xy from the (n, 3) readings of a rosette.

    The gauges lie at 0, 45 and 90 degrees from x towards y, or for "delta" at 0, 60 and 120.
    """
    readings = np.array(as_path(gauges, "the rosette"), np.float64)
    if readings.shape[1] != 3:
        raise ValueError(f"a rosette has three gauges, not {readings.shape[1]}")
    a, b, c = readings.T
    if kind == "rectangular":
        return {"xx": a, "yy": c, "xy": 2 * b - a - c}
    if kind == "delta":
        return {"xx": a, "yy": (2 * (b + c) - a) / 3, "xy": 2 * (b - c) / math.sqrt(3)}
    raise ValueError(f"a rosette is {' or '.join(ROSETTES)}, not {kind!r}")


def surface_strains(strain: Components, poissons_ratio: float) -> dict[str, Floats]:
    """Return the strains xx, yy, zz and xy; an absent normal strain has no stress along it."""
    ratio = as_finite(poissons_ratio, "Poisson's ratio")
    if not 0 <= ratio <= 0.5:
        raise ValueError(f"Poisson's ratio must be from 0 to 0.5, not {ratio:g}")
    given = as_components(strain, "the strain on a free surface", _STRAINS)
    xx, yy, xy = with_zeros(given, _IN_PLANE)
    xx, yy = given.get("xx", -ratio * yy), given.get("yy", -ratio * xx)
    return {"xx": xx, "yy": yy, "zz": given.get("zz", -ratio / (1 - ratio) * (xx + yy)), "xy": xy}


def elastic_stresses(
    strain: Components, youngs_modulus: float, poissons_ratio: float
) -> dict[str, Floats]:
    """Return the stresses xx, yy and xy by Hooke's law, for strains in m/m on a free surface."""
    modulus = as_positive(youngs_modulus, "Young's modulus")
    xx, yy, xy = with_zeros(surface_strains(strain, poissons_ratio), _IN_PLANE)
    plate = modulus / (1 - poissons_ratio**2)
    return {
        "xx": plate * (xx + poissons_ratio * yy),
        "yy": plate * (yy + poissons_ratio * xx),
        "xy": modulus / (2 * (1 + poissons_ratio)) * xy,
    }


@dataclass(frozen=True, eq=False)
class SurfaceLoad:
    """Columns xx, yy and xy of the stress in MPa, and xx, yy, zz and xy of the strain in m/m.

    `plastic` is the part of the strain that Hooke's law leaves.
    """

    stress: Floats
    strain: Floats
    plastic: Floats
    notes: tuple[str, ...]

    def path(self, youngs_modulus: float) -> Floats:
        """Return a path in MPa that moves whenever stress or strain does."""
        stress = dict(zip(_IN_PLANE, self.stress.T, strict=True))
        plastic = dict(zip(_STRAINS, youngs_modulus * self.plastic.T, strict=True))
        spaces = deviatoric_space(stress), deviatoric_space(plastic, strain=True)
        return np.hstack([space[:, :3] for space in spaces])


def surface_load(
    material: Material, stress: Components | None, strain: Components | None
) -> SurfaceLoad:
    """Complete a load of which the stress, the strain or both are given."""
    modulus, ratio = material.youngs_modulus, material.poissons_ratio
    strains = {} if strain is None else _finite(strain, "the strain", _STRAINS)
    if stress is not None:
        stresses = _finite(stress, "the stress", _IN_PLANE)
    elif strains:
        stresses = elastic_stresses(strains, modulus, ratio)
    else:
        raise ValueError("give the stress, the strain or both")
    xx, yy, xy = with_zeros(stresses, _IN_PLANE)
    elastic = {
        "xx": (xx - ratio * yy) / modulus,
        "yy": (yy - ratio * xx) / modulus,
        "zz": -ratio * (xx + yy) / modulus,
        "xy": xy / material.shear_modulus,
    }
    _check_match(stresses, strains)
    plastic = {key: values - elastic[key] for key, values in strains.items()} or {"xx": 0 * xx}
    # Plastic strain keeps the volume, as elastic strain would with a ratio of one half.
    flow = np.column_stack(with_zeros(surface_strains(plastic, 0.5), _STRAINS))

    notes = []
    peak = np.linalg.norm(deviatoric_space(stresses), axis=1).max()
    if (stress is None or strain is None) and peak > material.yield_strength:
        notes.append(
            f"the {'stress' if stress is None else 'strain'} is taken as elastic, but von Mises's "
            f"stress reaches {peak:,.0f} MPa, past the yield strength; give stress and strain"
        )
    total = np.column_stack(list(elastic.values())) + flow
    return SurfaceLoad(np.column_stack([xx, yy, xy]), total, flow, tuple(notes))


def _finite(given: Components, what: str, known: tuple[str, ...]) -> dict[str, Floats]:
    parts = as_components(given, f"{what} on a free surface", known)
    finite = {key: as_finite_path(part, f"{key} of {what}")[:, 0] for key, part in parts.items()}
    if (largest := max(np.abs(part).max() for part in finite.values())) > _LARGEST:
        raise ValueError(f"{what} reaches {largest:g}, far beyond any metal; is it in MPa and m/m?")
    return finite


def _check_match(stresses: dict[str, Floats], strains: dict[str, Floats]) -> None:
    if not strains:
        return
    samples = [len(next(iter(parts.values()))) for parts in (stresses, strains)]
    if samples[0] != samples[1]:
        raise ValueError(f"the stress has {samples[0]:,} samples, and the strain {samples[1]:,}")
    for keys in ({"xx", "yy"}, {"xy"}):
        if keys & strains.keys() and not keys & stresses.keys():
            raise ValueError(
                f"the strain has {min(keys & strains.keys())}, but the stress does not; "
                "give that stress too, or the strain alone"
            )
