"""A metal's constants, and the lives that they give. Both `life` and `multiaxial` build on it."""

from rainwire.material.constants import CyclicCurve, Material, StrainLife

__all__ = ["CyclicCurve", "Material", "StrainLife"]
