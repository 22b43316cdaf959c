"""From a rainflow count to a test: a longer run, a shorter one, and a load history."""

from rainwire.reconstruction.extrapolation import extrapolate
from rainwire.reconstruction.history import reconstruct
from rainwire.reconstruction.number import reconstructions

__all__ = ["extrapolate", "reconstruct", "reconstructions"]
