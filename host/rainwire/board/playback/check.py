"""Comparing what a board counted of its output with what it was to play."""

from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import Ints
from rainwire.board.playback.follower import PlayerStatus
from rainwire.counting.rainflow import Rainflow
from rainwire.counting.tally import Tally
from rainwire.reconstruction.history import history_blocks, history_length
from rainwire_core import wire


@dataclass(frozen=True)
class Played:
    """The board's last status and its from-to `matrix`. `mismatch` names the first difference."""

    status: PlayerStatus
    matrix: Ints
    mismatch: str | None
    # Why the board's logger did not start again afterwards.
    logger_failure: str | None = None

    @property
    def complete(self) -> bool:
        return self.status.ending == wire.END_OF_HISTORY


def check_played(rainflow: Rainflow, status: PlayerStatus, cells: list[int]) -> Played:
    """Hold a whole playback to the upload, and a stopped one to its part of the seed's history."""
    matrix = np.array(cells, np.int64).reshape(rainflow.matrix.shape)
    whole = (history_length(rainflow) - 1) * status.steps + 1
    complete = status.ending == wire.END_OF_HISTORY
    if status.samples > whole or (complete and status.samples < whole):
        mismatch = f"the board played {status.samples:,} samples, and the history has {whole:,}"
        return Played(status, matrix, mismatch)
    if complete:
        counted = np.triu(matrix) + np.tril(matrix, -1).T if rainflow.symmetric else matrix
        cycles, residue = rainflow.matrix, rainflow.residue
    else:
        tally = _tally_so_far(rainflow, status)
        counted, cycles, residue = matrix, tally.matrix, tally.residue
    return Played(status, matrix, _difference(counted, list(status.residue), cycles, residue))


def _tally_so_far(rainflow: Rainflow, status: PlayerStatus) -> Tally:
    tally, left, following = Tally.empty(rainflow.classes), status.points, 0
    for block in history_blocks(rainflow, status.seed):
        tally.add(block[:left])
        if left < len(block):
            following = int(block[left])
            break
        left -= len(block)
    if status.samples and (step := (status.samples - 1) % status.steps):
        # It stopped within a ramp. Rounding to the output's codes can move that place by a class.
        last = int(tally.residue[-1])
        reached = last + (following - last) * (1 - np.cos(np.pi * step / status.steps)) / 2
        told = status.residue[-1] if status.residue else -2
        fits = abs(told - reached) < 1.5 and min(last, following) <= told <= max(last, following)
        tally.add(np.array([told if fits else round(reached)]))
    return tally


def _difference(counted: Ints, told: list[int], cycles: Ints, residue: Ints) -> str | None:
    if len(wrong := np.argwhere(counted != cycles)):
        cell = tuple(wrong[0].tolist())
        return (
            f"the board counted {counted[cell]:,} cycles in cell {list(cell)}, "
            f"not {cycles[cell]:,}" + (f" ({len(wrong):,} cells differ)" if len(wrong) > 1 else "")
        )
    if told != residue.tolist():
        return f"the board's residue is {told}, not {residue.tolist()}"
    return None
