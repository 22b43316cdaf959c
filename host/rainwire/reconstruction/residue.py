"""A residue for a matrix that comes without one."""

from collections.abc import Iterator

import numpy as np

from rainwire.counting.consistency import unplaced_cells
from rainwire.counting.rainflow import Rainflow


def with_smallest_residue(rainflow: Rainflow) -> Rainflow:
    """Return these cycles with the smallest residue that gives each of them a position.

    Smallest is fewest points, then least range, then least travel. Three points do where any
    number does, and they pass the extremes of the cycles by at most one class.
    """
    levels = np.argwhere(rainflow.matrix)
    if not len(levels):
        return _with_residue(rainflow, [])
    low, high = int(levels.min()), int(levels.max())
    if (within := np.flatnonzero(rainflow.matrix.diagonal())).size:
        raise ValueError(
            f"no history has this count: cell [{within[0]}, {within[0]}] has cycles that stay "
            "within one class; clear the diagonal"
        )
    for residue in sorted(_candidates(rainflow, low, high), key=_size):
        if not len(unplaced_cells(fitted := _with_residue(rainflow, residue))):
            return fitted
    rising, falling = rainflow.matrix[:, high].argmax(), rainflow.matrix[:, low].argmax()
    raise ValueError(
        f"no residue fits this matrix: cell [{rising}, {high}] needs the top class reached first, "
        f"and cell [{falling}, {low}] the bottom class; if the directions of its cycles do not "
        "matter, make it symmetric (--symmetric)"
    )


def _candidates(rainflow: Rainflow, low: int, high: int) -> Iterator[list[int]]:
    """Yield one branch over all cycles, with a second before or after it for those it leaves."""
    for bottom, top in ((low, high), (low, high + 1), (low - 1, high)):
        if bottom < 0 or top >= rainflow.classes:
            continue
        for branch in ([bottom, top], [top, bottom]):
            left = unplaced_cells(_with_residue(rainflow, branch))
            if not len(left):
                yield branch
                continue
            # Both ends of the cycles that are left, in the direction of the branch.
            near, far = sorted((int(left.min()), int(left.max())), reverse=branch[0] == top)
            yield [*branch, near]
            yield [far, *branch]


def _size(residue: list[int]) -> tuple[int, int, int]:
    return len(residue), max(residue) - min(residue), int(np.abs(np.diff(residue)).sum())


def _with_residue(rainflow: Rainflow, residue: list[int]) -> Rainflow:
    return Rainflow(rainflow.matrix, residue, rainflow.limits, rainflow.symmetric)
