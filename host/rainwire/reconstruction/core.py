"""The core's generator over host arrays: the same code, with wider numbers and compiled by numba.

No step depends on the width of a number, so a seed gives the history that it gives on a board.
"""

from typing import Any

import numpy as np

from rainwire.basics.jit import compiled
from rainwire.counting.classes import MAX_CLASSES
from rainwire_core import generator, placement, randomness


def _wide_bytes(length: int) -> Any:
    return np.zeros(length, np.int16)


def _wide_zeros(typecode: str, length: int) -> Any:
    return np.zeros(length, np.int64)


class Random(randomness.Random):
    _bytes: Any = staticmethod(_wide_bytes)
    _zeros = staticmethod(_wide_zeros)
    _fill_pool = staticmethod(compiled(randomness.fill_pool))


class Placement(placement.Placement):
    _max_classes = MAX_CLASSES
    _full = 2**62
    _bytes: Any = staticmethod(_wide_bytes)
    _zeros = staticmethod(_wide_zeros)
    _check_residue = staticmethod(compiled(placement.check_residue))
    _count_positions = staticmethod(compiled(placement.count_positions))
    _list_cells = staticmethod(compiled(placement.list_cells))


class Generator(generator.Generator):
    _bytes: Any = staticmethod(_wide_bytes)
    _zeros = staticmethod(_wide_zeros)
    _generate_points = staticmethod(compiled(generator.generate_points))
