"""The spaces in which a load is a path, and a distance means something.

A stress or strain is a mapping from components ("xx", "yy", "zz", "xy", "xz", "yz") to histories.
Absent components are 0. Shear strains are engineering strains: twice the tensor's.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, as_finite, as_signal
from rainwire.multiaxial.paths import as_path

COMPONENTS = ("xx", "yy", "zz", "xy", "xz", "yz")

Components = Mapping[str, ArrayLike]

_ROOT_3 = math.sqrt(3)


def as_components(
    given: Components, what: str, known: Sequence[str] = COMPONENTS
) -> dict[str, Floats]:
    """Return at least one of the `known` components, as histories of one length."""
    if not isinstance(given, Mapping) or not given:
        raise ValueError(f"{what} must map components ({', '.join(known)}) to their histories")
    for key in given:
        if key not in known:
            raise ValueError(f"{what} cannot have a component {key!r}, only {', '.join(known)}")
    parts = {
        key: np.asarray(as_signal(values, f"{key} of {what}"), np.float64)
        for key, values in given.items()
    }
    if len({len(values) for values in parts.values()}) > 1:
        lengths = ", ".join(f"{key} has {len(values):,}" for key, values in parts.items())
        raise ValueError(f"the components of {what} differ in length: {lengths}")
    return parts


def with_zeros(parts: Mapping[str, Floats], keys: Sequence[str]) -> list[Floats]:
    """Return the components `keys`, with zeros for the absent ones."""
    zero = np.zeros(len(next(iter(parts.values()))))
    return [parts.get(key, zero) for key in keys]


def weighted_space(path: ArrayLike, weights: ArrayLike) -> Floats:
    """Return the (n, m) path with each channel times its weight."""
    points, factors = as_path(path), as_signal(weights, "the weights").astype(np.float64)
    if len(factors) != points.shape[1]:
        raise ValueError(
            f"give one weight for each channel: there are {len(factors)} for {points.shape[1]}"
        )
    if not np.isfinite(factors).all():
        raise ValueError(f"the weights must be finite, not {factors.tolist()}")
    weighted: Floats = points * factors
    return weighted


def normal_shear_space(components: Components, *, strain: bool = False) -> Floats:
    """Return the (n, 6) path of the normal components and the effective shears.

    An effective shear is a shear stress times sqrt(3), or a shear strain over sqrt(3).
    """
    tensor = with_zeros(as_components(components, "the load"), COMPONENTS)
    shear = 1 / _ROOT_3 if strain else _ROOT_3
    return np.column_stack([*tensor[:3], *(part * shear for part in tensor[3:])])


def deviatoric_space(
    components: Components, *, strain: bool = False, hydrostatic: float = 0
) -> Floats:
    """Return the (n, 5) deviatoric path, with a sixth column if `hydrostatic` is not 0.

    Its norm is von Mises's stress, or his strain times (1 + Poisson's ratio). The sixth column is
    `hydrostatic` times the mean of the normal components.
    """
    xx, yy, zz, *shears = with_zeros(as_components(components, "the load"), COMPONENTS)
    shear = _ROOT_3 / 2 if strain else _ROOT_3
    columns = [xx - (yy + zz) / 2, (yy - zz) * (_ROOT_3 / 2), *(part * shear for part in shears)]
    if weight := as_finite(hydrostatic, "the hydrostatic weight"):
        columns.append(weight * (xx + yy + zz) / 3)
    return np.column_stack(columns)
