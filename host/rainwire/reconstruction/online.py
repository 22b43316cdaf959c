"""The on-line algorithm: a history block by block, in memory that the cycles do not grow."""

from collections.abc import Iterator

import numpy as np

from rainwire.basics.arrays import Ints
from rainwire.counting.rainflow import Rainflow
from rainwire.reconstruction.core import Generator, Placement, Random
from rainwire_core.randomness import MIN_POOL

_MAX_POOL = 1 << 16


def occupied_cells(rainflow: Rainflow) -> int:
    """Return the room that this count needs in a `Placement`, here or on a board."""
    return int(np.count_nonzero(rainflow.matrix)) * (2 if rainflow.symmetric else 1)


def online_blocks(rainflow: Rainflow, key: bytes, block: int) -> Iterator[Ints]:
    """Yield a history of a consistent count, `block` turning points at a time."""
    pool = min(MIN_POOL + 32 * int(rainflow.matrix.sum()), _MAX_POOL)
    generator = Generator(Placement(rainflow.classes, occupied_cells(rainflow)), Random(pool))
    residue = np.ascontiguousarray(rainflow.residue)
    if generator.start(rainflow.matrix.ravel(), residue, len(residue), rainflow.symmetric, key):
        raise ValueError(generator.placement.refusal())
    while not generator.finished():
        levels = np.empty(block, np.int64)
        yield levels[: generator.generate(levels, block)]
