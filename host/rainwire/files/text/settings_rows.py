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
    """Drop the first rows if they are channel numbers, gains or the like, and not samples."""
    numeric = [at for at, kind in enumerate(body.kinds[:50]) if kind is CellKind.NUMBER]
    for count in range(min(MOST_SETTINGS, len(rows) - _FEWEST_TO_COMPARE), 0, -1):
        below = rows[count : count + 200]
        if all(_stands_out(row, below, numeric) for row in rows[:count]):
            return rows[count:]
    return rows


def numbers_the_columns(line: Line) -> bool:
    """Tell whether a line reads `1, 2, 3` or the like."""
    numbers = [int(cell) for cell in line.filled if cell.isdecimal() and len(cell) < 10]
    return len(numbers) == len(line.filled) > 1 and set(np.diff(numbers)) == {1}


def _stands_out(row: Line, below: Sequence[Line], columns: Sequence[int]) -> bool:
    """It takes two signs: a pattern, another way of writing, values out of range, a gap below."""
    columns = [at for at in columns if row.cells[at]]
    if len(columns) < 2 or not all(row.cells[at].isdecimal() for at in columns):
        return False
    own = np.array([_roughly(row.cells[at]) for at in columns])
    table = np.array([[_roughly(line.cells[at]) for at in columns] for line in below])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < _FEWEST_TO_COMPARE or not own.any() or not np.isfinite(own).all():
        return False
    low, high = table.min(axis=0), table.max(axis=0)
    timed = bool((np.diff(table[:, 0]) > 0).all())
    step = (high[0] - low[0]) / (len(table) - 1)
    if timed and abs(low[0] - own[0] - step) < step / 2:
        # It is in step with the clock.
        return False
    strides = set(np.diff(own[timed and len(own) > 2 :]))
    plain = np.mean([line.cells[at].lstrip("+-").isdecimal() for line in below for at in columns])
    far = (own < 2 * low - high) | (own > 2 * high - low)
    misplaced = far.mean() > 0.5 or (timed and own[0] >= low[0])
    pattern = strides == {1} or (strides == {0} and misplaced)
    return sum(map(bool, [pattern, plain < 0.1, misplaced, below[0].apart])) >= 2


def _roughly(cell: str) -> float:
    """Return a cell's number before the decimal mark is settled, or NaN."""
    plain = re.fullmatch(r"[-+]?\d{0,30}[.,]?\d{1,30}(?:[eE][-+]?\d\d?)?", cell)
    return float(cell.replace(",", ".")) if plain else np.nan
