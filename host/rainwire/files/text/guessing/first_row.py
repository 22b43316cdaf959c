"""Guessing where the samples begin: in the longest table, below any rows of settings."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile, groupby, takewhile

import numpy as np

from rainwire.files.options import ReadOptions
from rainwire.files.text.body import Body, find_body
from rainwire.files.text.cells import CellKind, Line, rough_number, trimmed
from rainwire.files.text.header import is_units
from rainwire.files.text.sections import MOST_SETTINGS, first_table, later_heading

_DATA_MARK = re.compile(r"\W*(?:data|(?:begin|start)\W?data|end.of.header)\W*", re.IGNORECASE)
_FEWEST_TO_COMPARE = 5


def find_first_row(
    lines: Sequence[Line], spaced: bool, options: ReadOptions, where: str
) -> tuple[Body, int, bool]:
    """Return the table's body, its first line, and whether an option or a mark makes that sure."""
    start = options.data_line or (options.header_line or 0) + 1
    below: Sequence[Line] = [line for line in lines if line.number >= start and not line.comment]
    if options.data_line or options.header_line:
        below = first_table(below, spaced)
    body = find_body(below, lines, spaced, options, where)
    if first := options.data_line or _marked_start(lines, body):
        return replace(body, rows=[row for row in body.rows if row.number >= first]), first, True
    rows = _main_rows(below, body)
    rows = list(dropwhile(lambda row: not body.could_be_row(row), rows)) or rows
    samples = _without_settings(rows, body)
    # The table may begin with rows in which every sample was lost.
    at = below.index(samples[0])
    while len(samples) == len(rows) and at and body.could_be_row(below[at - 1]):
        if below[at].apart or set("".join(below[at - 1].cells)) == {"-"}:
            break  # a ruler, a row of units, or the `N/A` with which a header ends
        at -= 1
    return replace(body, rows=samples), below[at].number, False


def _marked_start(lines: Sequence[Line], body: Body) -> int | None:
    """Return the row below a comment such as `#DATA`, where a few lines of numbers precede that."""
    for comments, row in early_comments(lines, body):
        if _DATA_MARK.fullmatch(comments[-1].text):
            return row.number
    return None


def early_comments(lines: Sequence[Line], body: Body) -> Iterator[tuple[list[Line], Line]]:
    """Yield each run of comments among the first few rows, and the row just below it."""
    for row in body.rows[1 : MOST_SETTINGS + 1]:
        above = reversed(lines[: lines.index(row)])
        if comments := list(takewhile(lambda line: line.comment, above))[::-1]:
            yield comments, row


def _main_rows(lines: Sequence[Line], body: Body) -> list[Line]:
    """Return the rows of the longest table. Blocks under the same heading are one table."""
    tables: dict[int, list[Line]] = defaultdict(list)
    table_below: dict[tuple[str, ...], int] = {}
    table = 0
    for block, (texts, rows) in enumerate(_blocks(lines, body)):
        # A few rows with names or units below them were part of the header.
        few = len(tables[table]) <= MOST_SETTINGS
        heading = later_heading(texts, body.used, wary=body.spaced and not few)
        if heading is None and few:
            heading = next((text for text in texts if is_units(text.cells)), None)
        if heading:
            table = table_below.get(trimmed(heading.cells), block)
        for text in texts:
            table_below.setdefault(trimmed(text.cells), table)
        tables[table] += rows
    return max(tables.values(), key=len)


def _blocks(lines: Sequence[Line], body: Body) -> Iterator[tuple[list[Line], list[Line]]]:
    """Yield each run of usual rows, after the other lines just above it."""
    usual, texts = {row.number for row in body.rows}, list[Line]()
    for are_rows, run in groupby(lines, lambda line: line.number in usual):
        if are_rows:
            yield texts, list(run)
        else:
            texts = list(run)


def _without_settings(rows: list[Line], body: Body) -> list[Line]:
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
    values = [rough_number(cell) for cell in first.filled[:50]]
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
    own = np.array([rough_number(row.cells[at]) for at in columns])
    if len(own) < min(2, body.used) or not own.any() or not np.isfinite(own).all() or not below:
        return 0
    table = np.array([[rough_number(line.cells[at]) for at in columns] for line in below])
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
