"""The stress and strain in a notch from the nominal stress, by Neuber's rule with memory.

On first loading, stress times strain is what it would be in an elastic notch. After a reversal,
so is the product of their ranges. Both rise with the elastic load, so its loops are the notch's.
"""

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, as_finite, as_history
from rainwire.life.masing import along_branches, as_strain, cyclic_strain
from rainwire.life.memory import Walk, follow
from rainwire.material import Material
from rainwire.material.strain_life import solve_power_laws


def notch_strain(nominal: ArrayLike, material: Material, kt: float) -> Floats:
    """Return the notch's strain in m/m at each sample of a nominal, elastic stress in MPa."""
    load = elastic_load(nominal, kt)
    return notch_strain_along(load, follow(load), material)


def elastic_load(nominal: ArrayLike, kt: float) -> Floats:
    """Return the stress that the notch would have if it stayed elastic."""
    with np.errstate(over="ignore"):
        return as_history(nominal, "the nominal stress") * as_kt(kt)


def as_kt(kt: object) -> float:
    if (factor := as_finite(kt, "the notch factor kt")) < 1:
        raise ValueError(f"the notch factor kt must be 1 or more, not {factor:g}")
    return factor


def notch_strain_along(load: Floats, walk: Walk, material: Material) -> Floats:
    if (np.abs(load) > material.youngs_modulus).any():
        raise ValueError(
            f"an elastic stress of {np.nanmax(np.abs(load)):g} MPa in the notch passes Young's "
            "modulus; is the unit right?"
        )
    return as_strain(along_branches(load, walk, lambda own: _first_loading(material, own)))


def _first_loading(material: Material, load: Floats) -> Floats:
    curve, modulus = material.cyclic_curve, material.youngs_modulus
    strength = curve.strength_coefficient
    ratio = solve_power_laws(
        load**2 / modulus,
        (strength**2 / modulus, 2.0),
        (strength, 1 + 1 / curve.hardening_exponent),
    )
    return cyclic_strain(material, np.copysign(ratio * strength, load))
