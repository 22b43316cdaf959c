"""Finding the rows of the main table among the first lines of a file."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rainwire.files import clock
from rainwire.files.names import split_heading
from rainwire.files.text.cells import CellKind, Line, is_value, kind_of, trimmed
from rainwire.files.text.header import share_of_units

NUMERIC = (CellKind.NUMBER, CellKind.QUANTITY)
VALUES = (*NUMERIC, CellKind.STAMP)
# Up to this many rows of numbers can be settings. More are a table.
_MOST_SETTINGS = 3
_FAULT = re.compile(r"\W*(?:over|under|ov|err|open|fail|invalid|bad|burn|lost)", re.IGNORECASE)

Kinds = list[CellKind]


@dataclass(frozen=True)
class Body:
    """The usual rows among some lines, what each column of them holds, and how many are `used`."""

    rows: list[Line]
    kinds: Kinds
    used: int
    kinds_by_line: dict[int, Kinds]

    def could_be_row(self, line: Line) -> bool:
        """Tell whether a line has a value or a lost sample wherever the rows have a value."""
        found, kinds = self.kinds_by_line[line.number], self.kinds
        if len(found) < self.used or any(k is not CellKind.MISSING for k in found[len(kinds) :]):
            return False
        pairs = zip(found, kinds, strict=False)
        return all(has in (kind, CellKind.MISSING) for has, kind in pairs if kind in VALUES)


def find_body(lines: Sequence[Line], missing: frozenset[str]) -> Body | None:
    """Take the lines of the shape that holds most values, where `Rate,100` weighs little."""
    by_line = {line.number: [kind_of(cell, missing) for cell in line.cells] for line in lines}
    shapes = defaultdict(list)
    weights: dict[tuple[bool, ...], float] = defaultdict(float)
    for line in lines:
        kinds = by_line[line.number]
        numbers, quantities = kinds.count(CellKind.NUMBER), kinds.count(CellKind.QUANTITY)
        if numbers or quantities:
            shape = tuple(kind in (CellKind.TEXT, CellKind.QUANTITY) for kind in kinds)
            values = numbers + kinds.count(CellKind.STAMP) + quantities
            shapes[shape].append(line)
            # Lines like `0 V, 0 V` are common in headers, and rare as rows.
            weight = (values / (values + kinds.count(CellKind.TEXT))) ** 4
            weights[shape] += weight if numbers else weight / 8
    if not weights:
        return None
    rows = shapes[max(weights, key=weights.__getitem__)]
    columns = zip(*(by_line[row.number] for row in rows), strict=True)
    used = max(len(trimmed(row.cells)) for row in rows)
    return Body(rows, list(map(_column_kind, columns)), used, by_line)


def _column_kind(kinds: Sequence[CellKind]) -> CellKind:
    return max(
        set(kinds) - {CellKind.MISSING},
        key=lambda k: (kinds.count(k), k.name),
        default=CellKind.MISSING,
    )


def later_heading(texts: Sequence[Line], width: int, wary: bool) -> Line | None:
    """Return the line that names a table of `width` columns, among text that follows other rows.

    Where a remark could pass for one, be `wary`, and ask for a sign: units, a name of time, or an
    empty line above.
    """
    for line, below in reversed(list(pairwise([*texts, None]))):
        if line is None or not _is_names(line):
            continue
        headings = [split_heading(cell) for cell in line.filled]
        marked = any(unit or clock.is_time_name(name) for name, unit in headings)
        if below and share_of_units(below.cells) > 0.5 and len(headings) >= width - 1:
            return line
        if marked and len(headings) >= max(2, width - 1):
            return line
        sure = any(text.apart for text in texts) or not (wary or width == 1)
        if sure and len(trimmed(line.cells)) == width and not any(map(_FAULT.match, line.cells)):
            return line
    return None


def _is_names(line: Line) -> bool:
    cells = line.filled
    distinct = len(set(cells)) == len(cells)
    return distinct and not any(map(is_value, cells)) and share_of_units(cells) <= 0.5


def first_table(lines: Sequence[Line], spaced: bool) -> Sequence[Line]:
    """Return the lines up to the heading of the next table."""
    texts: list[Line] = []
    rows = 0
    for line in lines:
        if 2 * sum(map(is_value, line.cells[:50])) < len(line.filled[:50]):
            texts.append(line)
            continue
        wary = spaced or rows <= _MOST_SETTINGS
        if rows and texts and later_heading(texts, len(trimmed(line.cells)), wary):
            return lines[: lines.index(texts[0])]
        texts, rows = [], rows + 1
    return lines


def main_rows(lines: Sequence[Line], body: Body, spaced: bool) -> list[Line]:
    """Return the rows of the longest table. Blocks under the same names are one table."""
    tables: dict[tuple[str, ...], list[Line]] = defaultdict(list)
    usual, texts = {row.number for row in body.rows}, []
    names, seen = tuple[str, ...](), set[tuple[str, ...]]()
    for line in lines:
        if line.number not in usual:
            texts.append(line)
            continue
        wide = [text for text in texts if len(text.filled) >= max(1, body.used - 1)]
        few = 0 < len(tables[names]) <= _MOST_SETTINGS
        if few and any(share_of_units(t.cells) > 0.5 and tuple(t.cells) not in seen for t in wide):
            # The units come only now, so the numbers above them were part of the header.
            tables[names] = tables[names] if any(map(_is_names, wide)) else []
        if heading := later_heading(texts, body.used, spaced) or (
            (not tables[names] or (few and body.used > 1))
            and next(filter(_is_names, reversed(wide)), None)
        ):
            names = trimmed(heading.cells)
        tables[names].append(line)
        seen.update(tuple(text.cells) for text in texts)
        texts = []
    return max(tables.values(), key=len)


def without_settings(rows: Sequence[Line], body: Body) -> Sequence[Line]:
    """Drop the first rows if they are channel numbers, gains or the like, and not samples."""
    numeric = [at for at, kind in enumerate(body.kinds[:50]) if kind is CellKind.NUMBER]
    for count in range(min(_MOST_SETTINGS, len(rows) - 5), 0, -1):
        below = rows[count : count + 200]
        if all(_stands_out(row, below, numeric) for row in rows[:count]):
            return rows[count:]
    return rows


def _stands_out(row: Line, below: Sequence[Line], columns: Sequence[int]) -> bool:
    """It takes two of three signs: a pattern, another way of writing, and values out of range."""
    columns = [at for at in columns if row.cells[at]]
    if len(columns) < 2 or not all(row.cells[at].isdecimal() for at in columns):
        return False
    own = np.array([_roughly(row.cells[at]) for at in columns])
    table = np.array([[_roughly(line.cells[at]) for at in columns] for line in below])
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < 4 or not own.any() or not np.isfinite(own).all():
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
    return int(pattern) + int(plain < 0.1) + int(misplaced) >= 2


def _roughly(cell: str) -> float:
    """Return a cell's number before the decimal mark is settled, or NaN."""
    plain = re.fullmatch(r"[-+]?\d{0,30}[.,]?\d{1,30}(?:[eE][-+]?\d\d?)?", cell)
    return float(cell.replace(",", ".")) if plain else np.nan
