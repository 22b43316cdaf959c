r"""Where the cycles of a count can lie, and so whether any history has that count.

         /
j ---/\-/---     A cycle j -> i hangs on a rising branch that comes from below i and
    /  V         reaches j. Each such branch is one position for its cell, and holds
i -/-------      any number of its cycles. A cycle i -> j stands on a falling branch.
  /
"""

import numpy as np

from rainwire.basics.arrays import Ints
from rainwire.counting.rainflow import Rainflow

# Twice this, and a residue, still fit in an int64.
MAX_CYCLES = 2**60


def positions(rainflow: Rainflow) -> Ints:
    """Return P, the number of positions that each cell's cycles can take, laid out as the matrix.

    A cell may have cycles and no position. A residue that counting cannot leave is refused.
    """
    _check_residue(rainflow.residue)
    check_size(rainflow)
    return _positions(rainflow.matrix, rainflow.residue, rainflow.symmetric)


def check_consistent(rainflow: Rainflow) -> None:
    """Raise ValueError, naming the cell or the residue point, if no history has this count."""
    _check_residue(rainflow.residue)
    cells = unplaced_cells(rainflow)
    if not len(cells):
        return
    start, turn = cells[np.argmax(np.abs(cells[:, 0] - cells[:, 1]))].tolist()
    if start == turn:
        why = "a cycle cannot stay within one class"
    else:
        branch = "" if rainflow.symmetric else "rising " if start > turn else "falling "
        why = f"no {branch}branch of the residue or of a larger cycle can hold that"
    cycles = rainflow.matrix[start, turn]
    others = f" ({len(cells):,} cells have no place)" if len(cells) > 1 else ""
    raise ValueError(
        f"no history has this count: cell [{start}, {turn}] has {cycles:,} "
        f"cycle{'s' * int(cycles != 1)} from class {start} to class {turn}, but {why}{others}"
    )


def unplaced_cells(rainflow: Rainflow) -> Ints:
    """Return a row `from, to` for each cell that has cycles and no position."""
    occupied = rainflow.matrix > 0
    room = _positions(occupied.astype(np.int64), rainflow.residue, rainflow.symmetric)
    return np.argwhere(occupied & (room == 0))


def check_size(rainflow: Rainflow) -> None:
    """Refuse a count whose sums could wrap."""
    if rainflow.matrix.sum(dtype=np.float64) > MAX_CYCLES:
        raise ValueError("the count has more than 2**60 cycles, the most that can be reconstructed")


def _check_residue(residue: Ints) -> None:
    points = residue.tolist()
    for at in range(1, len(points)):
        if points[at] == points[at - 1]:
            problem = f"point {at} (class {points[at]}) repeats the point before it"
        elif at > 1 and (points[at] > points[at - 1]) == (points[at - 1] > points[at - 2]):
            problem = f"point {at - 1} (class {points[at - 1]}) is not a turning point"
        elif at > 2 and _closes(*points[at - 3 : at + 1]):
            problem = (
                f"point {at - 2} (class {points[at - 2]}) and point {at - 1} "
                f"(class {points[at - 1]}) form a closed cycle, which belongs in the matrix"
            )
        else:
            continue
        raise ValueError(f"no history has this count: residue {problem}")


def _closes(before: int, start: int, turn: int, after: int) -> bool:
    return abs(start - turn) <= min(abs(before - start), abs(turn - after))


def _positions(matrix: Ints, residue: Ints, symmetric: bool) -> Ints:
    hanging = _hanging_positions(matrix, residue)
    standing = _hanging_positions(matrix[::-1, ::-1], len(matrix) - 1 - residue)[::-1, ::-1]
    return standing + (hanging.T if symmetric else hanging)


def _hanging_positions(matrix: Ints, residue: Ints) -> Ints:
    """Return P for the cells `[high, low]`, and 0 elsewhere.

    `marks[high, low]` counts the branches that serve the cells from `high` down and from `low` up.
    """
    marks = np.zeros(matrix.shape, np.int64)
    marks[:, 1:] = np.tril(matrix + matrix.T, -1)[:, :-1]
    points = residue.tolist()
    for at in range(len(points) - 1):
        low, high = points[at : at + 2]
        if low < high:
            marks[high, low] += 1
            if at:
                # A cycle that ties with `low`, and that the branch before also spans, would be
                # counted on that branch, in the other direction.
                spanned = min(points[at - 1], high)
                marks[spanned, low] -= 1
                marks[spanned, low + 1] += 1
    return np.tril(marks[::-1].cumsum(axis=0)[::-1].cumsum(axis=1), -1)
