"""Cleaning a measured signal, and finding what is suspect in it. No input is changed."""

from rainwire.conditioning.filters import high_pass, low_pass
from rainwire.conditioning.inspection import Suspect, despike, inspect
from rainwire.conditioning.point_spikes import despike_points
from rainwire.conditioning.steps import between, zero

__all__ = [
    "Suspect",
    "between",
    "despike",
    "despike_points",
    "high_pass",
    "inspect",
    "low_pass",
    "zero",
]
