"""Reversals to a crack for a damage parameter. A cycle is two reversals, so it does 2 / 2N."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats
from rainwire.material.constants import Material

# A coefficient, which may differ from cycle to cycle, and its exponent.
PowerLaw = tuple[ArrayLike, float]

_MOST_STEPS = 100


def solve_power_laws(total: ArrayLike, first: PowerLaw, second: PowerLaw) -> Floats:
    """Return the x at which `a * x**p + b * x**q` equals `total`, for laws (a, p) and (b, q).

    Both exponents have one sign, and one of the coefficients may be 0. A total of 0 or less
    gives the end where the sum vanishes: infinite reversals, for a life curve. NaN stays NaN.

    The logarithm of the sum is convex in log x. So Newton's method, started where the larger
    term alone equals the total, closes in from one side and never overshoots.
    """
    (a, p), (b, q) = first, second
    if not p * q > 0:
        raise ValueError(f"the exponents must have one sign, but they are {p:g} and {q:g}")
    total, a, b = np.broadcast_arrays(*(np.asarray(part, np.float64) for part in (total, a, b)))
    if not ((a >= 0) & (b >= 0) & (a + b > 0)).all():
        raise ValueError("the coefficients cannot be negative, or both 0")
    x = np.full(total.shape, np.nan)
    x[total <= 0], x[total == np.inf] = (np.inf, 0.0) if p < 0 else (0.0, np.inf)
    usual = (total > 0) & (total < np.inf)
    with np.errstate(divide="ignore", over="ignore"):
        log_total = np.log(total[usual])
        log_a, log_b = np.log(a[usual]) - log_total, np.log(b[usual]) - log_total
        log_x = (np.maximum if p < 0 else np.minimum)(-log_a / p, -log_b / q)
        for _ in range(_MOST_STEPS):
            share_a, share_b = np.exp(log_a + p * log_x), np.exp(log_b + q * log_x)
            excess = np.log(share_a + share_b)
            log_x -= excess * (share_a + share_b) / (p * share_a + q * share_b)
            if not (np.abs(excess) > 1e-10).any():
                break
        x[usual] = np.exp(log_x)
    return x


def morrow_reversals(
    material: Material, strain_amplitude: ArrayLike, mean_stress: ArrayLike = 0.0
) -> Floats:
    """Return 2N with the mean stress taken off the fatigue strength coefficient."""
    life = material.strain_life
    strength = life.strength_coefficient - np.asarray(mean_stress, np.float64)
    if (strength <= 0).any():
        raise ValueError(
            f"a mean stress of {np.max(np.asarray(mean_stress)):.4g} MPa reaches the fatigue "
            f"strength coefficient ({life.strength_coefficient:g} MPa), where Morrow's rule ends"
        )
    return solve_power_laws(
        strain_amplitude,
        (strength / material.youngs_modulus, life.strength_exponent),
        (life.ductility_coefficient, life.ductility_exponent),
    )


def swt_reversals(material: Material, parameter: ArrayLike) -> Floats:
    """Return 2N for Smith-Watson-Topper's maximum stress times strain amplitude, in MPa."""
    life = material.strain_life
    strength, exponent = life.strength_coefficient, life.strength_exponent
    return solve_power_laws(
        parameter,
        (strength**2 / material.youngs_modulus, 2 * exponent),
        (strength * life.ductility_coefficient, exponent + life.ductility_exponent),
    )


def fatemi_socie_reversals(material: Material, parameter: ArrayLike) -> Floats:
    """Return 2N for Fatemi-Socie's parameter, a shear strain amplitude."""
    life = material.shear_strain_life
    return solve_power_laws(
        parameter,
        (life.strength_coefficient / material.shear_modulus, life.strength_exponent),
        (life.ductility_coefficient, life.ductility_exponent),
    )


def findley_reversals(material: Material, parameter: ArrayLike) -> Floats:
    """Return 2N for Findley's parameter, in MPa.

    In reversed torsion the parameter peaks at `sqrt(1 + k**2)` times the shear amplitude, so
    that factor turns Basquin's law in shear into the curve for the parameter.
    """
    life = material.shear_strain_life
    strength = math.hypot(1, material.require("findley_k")) * life.strength_coefficient
    exponent = life.strength_exponent
    return solve_power_laws(parameter, (strength, exponent), (0.0, exponent))
