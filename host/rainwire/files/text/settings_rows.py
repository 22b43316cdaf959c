"""Rows of bare numbers that belong to the header: channel numbers, gains, rates."""

import re
from collections.abc import Sequence

import numpy as np

from rainwire.files.text.body import Body
from rainwire.files.text.cells import CellKind, Line

# Up to this many rows of numbers can be settings. More are a table.
MOST_SETTINGS = 3
_FEWEST_TO_COMPARE = 5


def without_settings(rows: Sequence[Line], body: Body) -> Sequence[Line]:
    """Drop the first rows if each has two signs of being channel numbers, gains or the like."""
    for count in range(min(MOST_SETTINGS, len(rows) - _FEWEST_TO_COMPARE), 0, -1):
        if all(_signs(row, rows[count : count + 200], body) >= 2 for row in rows[:count]):
            return rows[count:]
    return rows


def may_be_settings(body: Body) -> bool:
    """Tell whether the first row, though kept, stands alone, or has one such sign and rises."""
    first, *below = body.rows[:200]
    if [row.apart for row in below[:3]] == [True, False, False]:
        return True
    values = [_roughly(cell) for cell in first.filled[:50]]
    rises = bool((np.diff(values) > 0).all()) and (len(values) > 2 or values[:1] != [0])
    return rises and _signs(first, below, body) > 0


def numbers_the_columns(line: Line) -> bool:
    """Tell whether a line reads `1, 2, 3` or the like."""
    numbers = [int(cell) for cell in line.filled if cell.isdecimal() and len(cell) < 10]
    return len(numbers) == len(line.filled) > 1 and set(np.diff(numbers)) == {1}


def _signs(row: Line, below: Sequence[Line], body: Body) -> int:
    """Count a pattern, another way of writing, values out of range, and a gap below."""
    numeric = [at for at, kind in enumerate(body.kinds[:50]) if kind is CellKind.NUMBER]
    columns = [at for at in numeric if row.cells[at]]
    own = np.array([_roughly(row.cells[at]) for at in columns])
    if len(own) < min(2, body.used) or not own.any() or not np.isfinite(own).all() or not below:
        return 0
    table = np.array([[_roughly(line.cells[at]) for at in columns] for line in below])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < _FEWEST_TO_COMPARE:
        return 0
    low, high = table.min(axis=0), table.max(axis=0)
    timed = bool((np.diff(table[:, 0]) > 0).all())
    step = (high[0] - low[0]) / (len(table) - 1)
    if timed and abs(low[0] - own[0] - step) < step / 2:
        return 0  # It is in step with the clock.
    early = timed and own[0] >= low[0]
    if early and len(own) > 1 and (below[0].apart or (low[0] == 0 and own[0] > step)):
        return 2  # The clock starts below it.
    whole = all(row.cells[at].isdecimal() for at in columns)
    strides = set(np.diff(own[timed and len(own) > 2 :]))
    if not whole and (strides != {1} or (own % 1).any()):
        return 0
    plain = np.mean([line.cells[at].lstrip("+-").isdecimal() for line in below for at in columns])
    unlike, far = whole and plain < 0.1, ((own < 2 * low - high) | (own > 2 * high - low)).mean()
    if len(own) == 1:
        return int(unlike and far)  # One number is too little to be sure.
    misplaced = far > 0.5 or early
    pattern = strides == {1} or (strides == {0} and misplaced)
    return sum(map(bool, [pattern, unlike, misplaced, below[0].apart]))


def _roughly(cell: str) -> float:
    """Return a cell's number before the decimal mark is settled, or NaN."""
    plain = re.fullmatch(r"[-+]?\d{0,30}[.,]?\d{1,30}(?:[eE][-+]?\d\d?)?", cell)
    return float(cell.replace(",", ".")) if plain else np.nan
