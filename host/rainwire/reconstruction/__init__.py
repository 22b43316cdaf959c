"""From a rainflow count back to a load history with exactly that count."""

from rainwire.reconstruction.history import reconstruct
from rainwire.reconstruction.number import reconstructions

__all__ = ["reconstruct", "reconstructions"]
