"""A metal's elastic, cyclic and fatigue constants. Stresses are in MPa, and strains in m/m."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, TypeVar

from rainwire.basics.arrays import as_finite
from rainwire.basics.strict_toml import TomlTable

_Part = TypeVar("_Part")

# Moduli given in GPa fall below this span, and those in Pa or psi above it.
_MODULUS_SPAN = (500.0, 1.5e6)


@dataclass(frozen=True)
class CyclicCurve:
    """Ramberg-Osgood: strain = stress / E + (stress / K') ** (1 / n')."""

    strength_coefficient: float
    hardening_exponent: float

    def __post_init__(self) -> None:
        _check_between(self, "strength_coefficient", 0, math.inf)
        _check_between(self, "hardening_exponent", 0, 1)


@dataclass(frozen=True)
class StrainLife:
    """Basquin and Coffin-Manson, with 2N the reversals to a crack:

    strain amplitude = strength_coefficient / modulus * (2N) ** strength_exponent
                       + ductility_coefficient * (2N) ** ductility_exponent

    In shear, the strain is the engineering shear strain and the modulus is the shear modulus.
    """

    strength_coefficient: float
    strength_exponent: float
    ductility_coefficient: float
    ductility_exponent: float

    def __post_init__(self) -> None:
        for name in ("strength_coefficient", "ductility_coefficient"):
            _check_between(self, name, 0, math.inf)
        for name in ("strength_exponent", "ductility_exponent"):
            _check_between(self, name, -math.inf, 0)

    def in_shear(self) -> "StrainLife":
        """Return the shear constants that von Mises's criterion gives for these tensile ones."""
        return StrainLife(
            self.strength_coefficient / math.sqrt(3),
            self.strength_exponent,
            self.ductility_coefficient * math.sqrt(3),
            self.ductility_exponent,
        )


@dataclass(frozen=True, kw_only=True)
class Material:
    """What a material file holds, under the file's own keys.

    `shear_estimated` tells that `shear_strain_life` is `strain_life.in_shear()`, not measured.
    `findley_k` and `fatemi_socie_k` weigh the normal stress in those criteria. No value suits
    every metal, so they have no default: ask for them with `require`.
    """

    youngs_modulus: float
    poissons_ratio: float
    yield_strength: float
    cyclic_curve: CyclicCurve
    strain_life: StrainLife
    shear_strain_life: StrainLife
    findley_k: float | None = None
    fatemi_socie_k: float | None = None
    name: str = ""

    def __post_init__(self) -> None:
        _check_between(self, "youngs_modulus", *_MODULUS_SPAN, unit=" MPa")
        _check_between(self, "poissons_ratio", 0, 0.5)
        stresses = {
            "yield_strength": as_finite(self.yield_strength, "yield_strength"),
            **{
                f"strength_coefficient of [{part}]": getattr(self, part).strength_coefficient
                for part in ("cyclic_curve", "strain_life", "shear_strain_life")
            },
        }
        for name, stress in stresses.items():
            if not 0 < stress < self.youngs_modulus:
                raise ValueError(
                    f"{name} must be above 0 and below youngs_modulus, both in MPa, not {stress:g}"
                )
        for name in ("findley_k", "fatemi_socie_k"):
            if (weight := getattr(self, name)) is not None and as_finite(weight, name) < 0:
                raise ValueError(f"{name} cannot be negative, but it is {weight:g}")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Material":
        """Read a TOML material file. A wrong, misspelt or missing key is named."""
        table = TomlTable.load(Path(path), _keys(cls))
        elastic = ("youngs_modulus", "poissons_ratio", "yield_strength")
        values: dict[str, Any] = {key: table.number(key) for key in elastic}
        values["cyclic_curve"] = _read_part(table, "cyclic_curve", CyclicCurve)
        values["strain_life"] = _read_part(table, "strain_life", StrainLife)
        if "shear_strain_life" in table:
            values["shear_strain_life"] = _read_part(table, "shear_strain_life", StrainLife)
        else:
            values["shear_strain_life"] = values["strain_life"].in_shear()
        values |= {k: table.number(k) for k in ("findley_k", "fatemi_socie_k") if k in table}
        values["name"] = table.text("name", Path(path).stem)
        return _build(table, cls, values)

    @property
    def shear_modulus(self) -> float:
        return self.youngs_modulus / (2 * (1 + self.poissons_ratio))

    @property
    def shear_estimated(self) -> bool:
        return self.shear_strain_life == self.strain_life.in_shear()

    def require(self, key: Literal["findley_k", "fatemi_socie_k"]) -> float:
        """Return a criterion's constant, or raise a ValueError that names the missing key."""
        weight: float | None = getattr(self, key)
        if weight is None:
            raise ValueError(f"{key} is missing from the material {self.name!r}")
        return weight


def _keys(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def _read_part(table: TomlTable, key: str, kind: Callable[..., _Part]) -> _Part:
    if key not in table:
        table.refuse(f"[{key}]", f"is missing; it holds {', '.join(_keys(kind))}")
    part = table.table(key, _keys(kind))
    return _build(part, kind, {name: part.number(name) for name in _keys(kind)})


def _build(table: TomlTable, kind: Callable[..., _Part], values: dict[str, Any]) -> _Part:
    try:
        return kind(**values)
    except ValueError as error:
        raise ValueError(f"{table.where}: {error}") from error


def _check_between(owner: object, name: str, low: float, high: float, unit: str = "") -> None:
    value = as_finite(getattr(owner, name), name)
    if not low < value < high:
        bounds = [f"above {low:,.15g}"] * (low > -math.inf)
        bounds += [f"below {high:,.15g}"] * (high < math.inf)
        raise ValueError(f"{name} must be {' and '.join(bounds)}{unit}, not {value:g}")
