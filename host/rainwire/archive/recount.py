"""Judging a stretch: the points between two snapshots, recounted and compared with the board."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from rainwire.archive.track import Track
from rainwire.basics.arrays import Ints
from rainwire.counting.tally import Tally
from rainwire.link.messages import Snapshot
from rainwire_core import fourpoint


class State(StrEnum):
    """How far a stretch can be trusted, from best to worst."""

    VERIFIED = "verified"
    # Points after a segment's last snapshot: the board's own count of them is not here (yet).
    UNCONFIRMED = "unconfirmed"
    COUNTS_ONLY = "counts only"
    MISMATCH = "mismatch"

    @classmethod
    def worst(cls, states: "list[State]") -> "State":
        return max(states, key=list(cls).index, default=cls.UNCONFIRMED)


class Verdict(NamedTuple):
    state: State
    missing: int = 0
    detail: str = ""


def judge(track: Track, before: Snapshot, after: Snapshot) -> Verdict:
    """Recount from `before` to `after`. With points missing, check what can still be checked."""
    try:
        return _judge(track, before, after)
    except ValueError as error:
        return Verdict(State.MISMATCH, detail=str(error))


def _judge(track: Track, before: Snapshot, after: Snapshot) -> Verdict:
    settings = track.settings
    start, board = before.matrix(settings.classes), after.matrix(settings.classes)
    residue = _residue(after, settings.classes)
    _check_consistent(before, after, start, board)

    tally = Tally(start, _residue(before, settings.classes))
    missing = after.points - before.points
    cycles, clipped, previous = before.cycles, before.clipped, -1
    for samples, codes in track.points(before.points, after.points):
        if (np.diff(samples, prepend=previous, append=after.samples) <= 0).any():
            raise ValueError("the points' sample numbers are out of order")
        previous = samples[-1] if len(samples) else previous
        missing -= len(codes)
        cycles += tally.add(settings.levels(codes))
        clipped += settings.clipped(codes)
    if missing > 0:
        return Verdict(State.COUNTS_ONLY, missing)

    host = np.minimum(tally.matrix, fourpoint.CELL_FULL)
    if (wrong := np.argwhere(host != board)).size:
        cell = tuple(wrong[0])
        raise ValueError(
            f"cell {cell[0]} -> {cell[1]} holds {board[cell]:,} by the board and {host[cell]:,} by "
            f"the recount ({len(wrong):,} cells differ)"
        )
    if not np.array_equal(tally.residue, residue):
        raise ValueError("the board's residue differs from the recount's")
    if (missing, cycles, clipped) != (0, after.cycles, after.clipped):
        raise ValueError("the board's totals of points, cycles or clipping differ from the recount")
    return Verdict(State.VERIFIED)


def _residue(snapshot: Snapshot, classes: int) -> Ints:
    residue = np.array(list(snapshot.residue), np.int64)
    if (residue >= classes).any():
        raise ValueError("the board's residue leaves the classes")
    if not np.array_equal(Tally(np.zeros((classes, classes), np.int64), residue).residue, residue):
        raise ValueError("the board's residue is not one that counting can leave")
    return residue


def _check_consistent(before: Snapshot, after: Snapshot, start: Ints, board: Ints) -> None:
    if (shrunk := np.argwhere(board < start)).size:
        raise ValueError(f"cell {shrunk[0][0]} -> {shrunk[0][1]} has lost cycles")
    if board.diagonal().any():
        raise ValueError("the board's matrix has cycles of no range")
    total = int(board.sum())
    if total > after.cycles or (total < after.cycles and board.max() < fourpoint.CELL_FULL):
        raise ValueError(f"the board's matrix holds {total:,} cycles, not its {after.cycles:,}")
    used = 2 * (after.cycles - before.cycles) + len(after.residue) - len(before.residue)
    if not 0 <= used <= after.points - before.points or after.points > after.samples:
        raise ValueError("the board's cycles do not fit its number of points and samples")
