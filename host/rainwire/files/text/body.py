"""The usual rows among the first lines of a file, and what each of their columns holds."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rainwire.files.options import ReadOptions
from rainwire.files.text.cells import (
    CellKind,
    Line,
    is_value,
    kind_of,
    missing_marks,
    split,
    trimmed,
)

NUMERIC = (CellKind.NUMBER, CellKind.QUANTITY)
VALUES = (*NUMERIC, CellKind.STAMP)

Kinds = list[CellKind]

_UNIT_IN_BRACKETS = re.compile(r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?")
# A line of names may say what it is in a cell of its own, before those of the columns.
_LINE_LABEL = re.compile(r"(?i)(?:signals?|names?|columns|channels):?")
_LIKE_A_NUMBER = re.compile(r"^\W*\d[\d\W]*\w?$|\d[.,]\d+\W*$")


@dataclass(frozen=True)
class Body:
    """The usual rows among some lines, what each column of them holds, and how many are `used`."""

    rows: list[Line]
    kinds: Kinds
    used: int
    kinds_by_line: dict[int, Kinds]
    # Runs of spaces part its cells, and so the words of any title as well.
    spaced: bool

    def fit(self, line: Line) -> list[str] | None:
        """Return a line of the header as one cell for each column, if it can be split so."""
        ways = [line.cells]
        if _LINE_LABEL.fullmatch(line.cells[0]):
            ways.append(line.cells[1:])
        if self.spaced:
            ways.append(re.split(r"\s{2,}|\t", line.text.strip()))
            ways.append(_UNIT_IN_BRACKETS.findall(line.text))
            if self.kinds[:2] == [CellKind.STAMP] * 2:
                ways.extend([way[0], "", *way[1:]] for way in list(ways) if way)
        if line.comment:
            if self.used == 1:
                ways = [_UNIT_IN_BRACKETS.findall(line.text)]
            ways.extend(split(line.text, mark) for mark in ",;\t|" if mark in line.text)
            ways = [way for way in ways if not any(c in ("|", "=") or c[-1:] == ":" for c in way)]
        fitting = (w for w in ways if len(w) >= self.used and len(trimmed(w)) <= len(self.kinds))
        return next(fitting, None)

    def in_use(self, cells: Sequence[str]) -> list[str]:
        """Return the cells over the columns that hold anything."""
        return [c for c, k in zip(cells, self.kinds, strict=False) if k is not CellKind.MISSING]

    def loads(self, cells: Sequence[str]) -> list[str]:
        """Return the cells over the columns of numbers."""
        return [c for c, k in zip(cells, self.kinds, strict=False) if k in NUMERIC]

    def values_in(self, cells: Sequence[str]) -> list[str]:
        """Return the cells that have a value where the rows have one."""
        if self.used == 1:
            return list(filter(_LIKE_A_NUMBER.search, cells[:1]))
        pairs = zip(cells, self.kinds, strict=False)
        return [cell for cell, kind in pairs if kind is not CellKind.TEXT and is_value(cell)]

    def could_be_row(self, line: Line) -> bool:
        """Tell whether a line has a value or a lost sample wherever the rows have a value."""
        found, kinds = self.kinds_by_line[line.number], self.kinds
        if len(found) < self.used or any(k is not CellKind.MISSING for k in found[len(kinds) :]):
            return False
        if kinds[0] is CellKind.MISSING and found[0] is CellKind.TEXT:
            return False  # It is a label, over a column that is there for nothing else.
        pairs = zip(found, kinds, strict=False)
        return all(has in (kind, CellKind.MISSING) for has, kind in pairs if kind in VALUES)


def _usual_rows(lines: Sequence[Line], missing: frozenset[str], spaced: bool) -> Body | None:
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
    used = max(row.width for row in rows)
    return Body(rows, list(map(_column_kind, columns)), used, by_line, spaced)


def _column_kind(kinds: Sequence[CellKind]) -> CellKind:
    return max(
        set(kinds) - {CellKind.MISSING},
        key=lambda k: (kinds.count(k), k.name),
        default=CellKind.MISSING,
    )


def find_body(
    below: Sequence[Line], lines: Sequence[Line], spaced: bool, options: ReadOptions, where: str
) -> Body:
    """Return the body of the lines `below` a header, or refuse all the `lines` as no table."""
    body = _usual_rows(below, missing_marks(options.missing), spaced)
    # A line or two with a number among words are a title or prose.
    words = body.kinds.count(CellKind.TEXT) if body else 0
    if body and (len(body.rows) > 2 or words <= len(body.rows)):
        return body
    start = options.data_line or options.header_line
    last = (lines[-1].text or " ".join(lines[-1].cells))[:60] if lines else ""
    raise ValueError(
        f"{where} has no rows of numbers"
        + (f" from line {start} on" if start else "")
        + (f"; it ends with {last!r}" if last else "")
    )
