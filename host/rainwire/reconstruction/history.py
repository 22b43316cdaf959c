"""Random histories with exactly a given count."""

import operator
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from rainwire.basics.arrays import Ints
from rainwire.counting.consistency import check_consistent, check_size
from rainwire.counting.rainflow import Rainflow, check_rainflow
from rainwire_core.randomness import seed_key

BLOCK = 1 << 16
MAX_POINTS_IN_MEMORY = 2**30


def reconstruct(rainflow: Rainflow, seed: int | None = None, online: bool = True) -> Ints:
    """Return the turning points, as class numbers, of a random history with exactly this count.

    Every such history is equally likely. `rainflow.centres[history]` has it in physical units.
    A `seed`, any whole number from 0 up, makes it repeatable. On line, it is the history that a
    board plays for that seed; the off-line algorithm picks another.
    """
    key = _checked_key(rainflow, seed)
    points = history_length(rainflow)
    with _in_memory(points):
        if online:
            from rainwire.reconstruction.online import online_blocks

            return next(online_blocks(rainflow, key, points), np.empty(0, np.int64))
        from rainwire.reconstruction.offline import offline_history

        return offline_history(rainflow, key)


def history_blocks(
    rainflow: Rainflow, seed: int | None = None, online: bool = True, block: int = BLOCK
) -> Iterator[Ints]:
    """Return the history of `reconstruct` in blocks. On line, it is never held whole."""
    if online:
        from rainwire.reconstruction.online import online_blocks

        return online_blocks(rainflow, _checked_key(rainflow, seed), block)
    history = reconstruct(rainflow, seed, online=False)
    return (history[start : start + block] for start in range(0, len(history), block))


def history_length(rainflow: Rainflow) -> int:
    """Return how many turning points each history with this count has."""
    return 2 * int(rainflow.matrix.sum()) + len(rainflow.residue)


def as_seed(seed: Any) -> int:
    """Return `seed` as an int; for None, a fresh one that is short enough to type."""
    if seed is None:
        return int.from_bytes(os.urandom(6))
    try:
        number = operator.index(seed)
    except TypeError:
        number = -1
    if number < 0 or isinstance(seed, bool):
        raise ValueError(f"the seed must be a whole number from 0 up, not {seed!r}")
    return number


def check_count(rainflow: Rainflow) -> None:
    """Refuse what is not a count that can be reconstructed."""
    check_rainflow(rainflow)
    check_consistent(rainflow)
    check_size(rainflow)


def _checked_key(rainflow: Rainflow, seed: int | None) -> bytes:
    check_count(rainflow)
    return seed_key(as_seed(seed))


@contextmanager
def _in_memory(points: int) -> Iterator[None]:
    advice = "`rainwire reconstruct` streams any length to a file, unless it is --offline"
    if points > MAX_POINTS_IN_MEMORY:
        raise ValueError(f"{points:,} turning points pass the 2**30 held in memory; {advice}")
    try:
        yield
    except MemoryError:
        raise ValueError(f"{points:,} turning points do not fit in memory; {advice}") from None
