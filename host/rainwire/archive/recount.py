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
    # A part of the run that this archive lacks, cycles and all.
    MISSING = "missing"
    MISMATCH = "mismatch"

    @property
    def rank(self) -> int:
        return _RANKS[self]

    @classmethod
    def worst(cls, states: "list[State]") -> "State":
        return max(states, key=_RANKS.__getitem__, default=cls.UNCONFIRMED)


_RANKS = {state: rank for rank, state in enumerate(State)}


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


def judge_counts(track: Track, before: Snapshot, after: Snapshot, missing: int) -> Verdict:
    """Judge a stretch that is known to lack points, without reading the others."""
    try:
        _consistent(before, after, track.settings.classes)
    except ValueError as error:
        return Verdict(State.MISMATCH, detail=str(error))
    return Verdict(State.COUNTS_ONLY, missing)


def _judge(track: Track, before: Snapshot, after: Snapshot) -> Verdict:
    settings = track.settings
    start, board, residue = _consistent(before, after, settings.classes)
    tally = Tally(start, _residue(before, settings.classes))
    missing = after.points - before.points
    cycles, clipped, previous = before.cycles, before.clipped, -1
    for samples, codes in track.points(before.points, after.points):
        is_within = previous < samples[0] and samples[-1] < after.samples
        if not is_within or (samples[1:] <= samples[:-1]).any():
            raise ValueError("the points' sample numbers are out of order")
        previous = samples[-1]
        missing -= len(codes)
        cycles += tally.add(settings.levels(codes))
        clipped += settings.clipped(codes)
    if missing > 0:
        return Verdict(State.COUNTS_ONLY, missing)

    host = np.minimum(tally.matrix, fourpoint.CELL_FULL)
    if (host != board).any():
        wrong = np.argwhere(host != board)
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
    if Tally(np.zeros((classes, classes), np.int64), residue).residue.tolist() != residue.tolist():
        raise ValueError("the board's residue is not one that counting can leave")
    return residue


def _consistent(before: Snapshot, after: Snapshot, classes: int) -> tuple[Ints, Ints, Ints]:
    """Return both matrices and the later residue, or raise if no points could lead to them."""
    start, board = before.matrix(classes), after.matrix(classes)
    residue = _residue(after, classes)
    if (board < start).any():
        shrunk = np.argwhere(board < start)
        raise ValueError(f"cell {shrunk[0][0]} -> {shrunk[0][1]} has lost cycles")
    if board.diagonal().any():
        raise ValueError("the board's matrix has cycles of no range")
    total = int(board.sum())
    if total > after.cycles or (total < after.cycles and board.max() < fourpoint.CELL_FULL):
        raise ValueError(f"the board's matrix holds {total:,} cycles, not its {after.cycles:,}")
    used = 2 * (after.cycles - before.cycles) + len(after.residue) - len(before.residue)
    if not 0 <= used <= after.points - before.points or after.points > after.samples:
        raise ValueError("the board's cycles do not fit its number of points and samples")
    return start, board, residue
