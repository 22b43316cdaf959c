"""Multiaxial loads: the synchronous racetrack filter, path-equivalent ranges, critical planes."""

from rainwire.multiaxial.deviation import largest_deviation
from rainwire.multiaxial.group import GroupSettings, group_racetrack, group_settings
from rainwire.multiaxial.half_cycles import HalfCycle, wang_brown
from rainwire.multiaxial.inertia import PathEquivalent, path_equivalent
from rainwire.multiaxial.planes import PlaneScan, PlaneSearch, critical_planes
from rainwire.multiaxial.spaces import deviatoric_space, normal_shear_space, weighted_space
from rainwire.multiaxial.surface import elastic_stresses, rosette_strains, surface_strains
from rainwire.multiaxial.two_step import racetrack

__all__ = [
    "GroupSettings",
    "HalfCycle",
    "PathEquivalent",
    "PlaneScan",
    "PlaneSearch",
    "critical_planes",
    "deviatoric_space",
    "elastic_stresses",
    "group_racetrack",
    "group_settings",
    "largest_deviation",
    "normal_shear_space",
    "path_equivalent",
    "racetrack",
    "rosette_strains",
    "surface_strains",
    "wang_brown",
    "weighted_space",
]
