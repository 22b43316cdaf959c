"""Shortening a history by taking out its least damaging cycles.

Without a closed cycle's two points, and those of the cycles inside it, every other cycle stays as
it was. A row stays if any channel needs it, so the channels stay in phase.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.counting.exact import Cycles
from rainwire.reconstruction.shortening.meter import DamageMeter, Goal, Metered, StoredRows

# Cycles are ranked by the leading bits of their damage, which part it in steps of under 0.4%.
_DROPPED_BITS = 44
_RANKS = 1 << (63 - _DROPPED_BITS)
_TRIES = 10


class KeptRows:
    """Which rows stay, in a bit for each."""

    def __init__(self, rows: int) -> None:
        self._bits = np.zeros(rows // 8 + 1, np.uint8)

    def add(self, rows: Ints) -> None:
        np.bitwise_or.at(self._bits, rows >> 3, (128 >> (rows & 7)).astype(np.uint8))

    def __len__(self) -> int:
        return int(np.bitwise_count(self._bits).sum())

    def mask(self, start: int, stop: int) -> Reals:
        bits = np.unpackbits(self._bits[start // 8 : stop // 8 + 1])
        return bits[start % 8 :][: stop - start].view(np.bool_)

    def of(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        start = 0
        for block in blocks:
            yield block[self.mask(start, start + len(block))]
            start += len(block)


def drop_cycles(loads: StoredRows, goal: Goal) -> tuple[KeptRows, list[Metered]]:
    """Return the rows to keep, and what the whole load came to."""
    by_rank = np.zeros((len(goal.sticks), _RANKS))

    def rank(channel: int, closed: Cycles, parts: Floats) -> None:
        np.add.at(by_rank[channel], _ranks(parts), parts)

    whole = DamageMeter(goal.sticks, rank).finish(loads)
    totals = check_damage(whole)
    spare = np.full(len(totals), 1 - goal.keep)
    for attempt in range(_TRIES + 1):
        kept = _mark(loads, goal, list(map(_Sieve, by_rank, spare * totals)))
        lacking = goal.shortfalls(whole, kept.of(loads))
        if not (lacking * spare).any():
            break
        # Classes and the file's rounding move a recount a little, either way.
        spare -= (lacking + 1e-5 * (lacking > 0)) * 2.0**attempt
        spare = np.where((lacking > 0) & (attempt == _TRIES - 1), 0, np.maximum(spare, 0))
    return kept, whole


def check_damage(whole: Sequence[Metered]) -> Floats:
    """Return each channel's damage, which must give something to keep."""
    totals = np.array([channel.damage for channel in whole])
    if not np.isfinite(totals).all():
        raise ValueError("the damage overflows; scale the load down")
    if not totals.any():
        raise ValueError("the load does no damage on this curve, so there is no share to keep")
    return totals


class _Sieve:
    """Lets go of the least damaging cycles of a channel, up to the damage `spare`.

    Of the rank at which that runs out, a share goes, evenly over time.
    """

    def __init__(self, by_rank: Floats, spare: float) -> None:
        ranks = np.flatnonzero(by_rank)
        sums = by_rank[ranks].cumsum()
        at = int(np.searchsorted(sums, spare, side="right"))
        self._rank, self._share, self._seen = _RANKS, 0.0, 0
        if at < len(ranks):
            self._rank = int(ranks[at])
            self._share = (spare - (sums[at - 1] if at else 0)) / by_rank[self._rank]

    def holds(self, parts: Floats) -> Reals:
        ranks = _ranks(parts)
        held, tied = ranks > self._rank, np.flatnonzero(ranks == self._rank)
        gone = np.floor((self._seen + np.arange(len(tied) + 1)) * self._share)
        held[tied] = np.diff(gone) == 0
        self._seen += len(tied)
        return held


def _mark(loads: StoredRows, goal: Goal, sieves: Sequence[_Sieve]) -> KeptRows:
    kept = KeptRows(loads.rows)

    def mark(channel: int, closed: Cycles, parts: Floats) -> None:
        held = sieves[channel].holds(parts)
        kept.add(np.concatenate([closed.from_index[held], closed.to_index[held]]))

    for channel in DamageMeter(goal.sticks, mark).finish(loads):
        kept.add(channel.residue_index)
    return kept


def _ranks(parts: Floats) -> Ints:
    return np.abs(parts).view(np.int64) >> _DROPPED_BITS
