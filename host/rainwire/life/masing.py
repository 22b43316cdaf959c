"""Stress from strain, by Masing's rule and the material's memory on a Ramberg-Osgood curve."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, as_history
from rainwire.basics.jit import adaptive
from rainwire.life.memory import CYCLIC_CURVE, Walk, follow
from rainwire.material import Material
from rainwire.material.strain_life import solve_power_laws


def cyclic_strain(material: Material, stress: Floats) -> Floats:
    """Return the strain on the cyclic curve at each stress."""
    return stress / material.youngs_modulus + plastic_strain(material, stress)


def plastic_strain(material: Material, stress: Floats) -> Floats:
    curve = material.cyclic_curve
    ratio = np.abs(stress) / curve.strength_coefficient
    strain: Floats = np.copysign(ratio ** (1 / curve.hardening_exponent), stress)
    return strain


def cyclic_stress(material: Material, strain: ArrayLike) -> Floats:
    """Return the stress on the cyclic curve at each strain."""
    curve = material.cyclic_curve
    ratio = solve_power_laws(
        np.abs(strain),
        (curve.strength_coefficient / material.youngs_modulus, 1.0),
        (1.0, 1 / curve.hardening_exponent),
    )
    stress: Floats = np.copysign(ratio * curve.strength_coefficient, strain)
    return stress


def loop_energy(material: Material, stress_range: Floats) -> Floats:
    """Return the area of a closed loop, in MJ/m^3."""
    n = material.cyclic_curve.hardening_exponent
    return (1 - n) / (1 + n) * stress_range * 2 * plastic_strain(material, stress_range / 2)


def masing_stress(strain: ArrayLike, material: Material) -> Floats:
    """Return the stress in MPa at each sample of a strain history in m/m.

    The material starts unstrained. A sample that is not finite gives NaN and changes nothing.
    """
    history = as_strain(strain)
    return stress_along(history, follow(history), material)


def as_strain(strain: ArrayLike) -> Floats:
    history = as_history(strain, "the strain")
    if (np.abs(history) > 1).any():
        raise ValueError(
            f"a strain of {np.nanmax(np.abs(history)):g} m/m is more than 100 %; "
            "is it in microstrain or percent?"
        )
    return history


def stress_along(strain: Floats, walk: Walk, material: Material) -> Floats:
    return along_branches(strain, walk, lambda own: cyclic_stress(material, own))


def along_branches(load: Floats, walk: Walk, first_loading: Callable[[Floats], Floats]) -> Floats:
    """Return a response that follows `first_loading` from 0, and that doubled after a reversal."""
    on_branch = walk.origins != CYCLIC_CURVE
    travel = np.where(on_branch, (load - load[walk.origins]) / 2, load)
    response = first_loading(travel) * np.where(on_branch, 2.0, 1.0)
    _add_origins(response, walk.origins)
    return response


@adaptive
def _add_origins(stress: Floats, origins: Ints) -> None:
    """Turn each rise along a branch into a stress. A branch begins before its samples."""
    for at in range(len(stress)):
        if origins[at] >= 0:
            stress[at] += stress[origins[at]]
