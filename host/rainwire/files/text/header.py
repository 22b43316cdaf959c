"""Finding names and units among the lines above a table's data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn

from rainwire.files.clock import is_time_name
from rainwire.files.names import bare_unit, is_unit, split_heading
from rainwire.files.options import ReadOptions
from rainwire.files.text.cells import CellKind, Line, is_value, trimmed
from rainwire.files.text.dialect import split
from rainwire.files.text.stamps import is_stamp

_RULER = re.compile(r"[-=_*~+|:]{3,}")
_UNIT_IN_BRACKETS = re.compile(r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?")
_LIKE_A_NUMBER = re.compile(r"^\W*\d[\d\W]*\w?$|\d[.,]\d+\W*$")


@dataclass(frozen=True)
class Header:
    """Each column's name and unit, and what is needed to know the header when it comes again."""

    headings: list[tuple[str, str]] = field(default_factory=list)
    names_row: tuple[str, ...] = ()
    rows: frozenset[tuple[str, ...]] = frozenset()
    titles: frozenset[str] = frozenset()
    notes: tuple[str, ...] = ()
    # With --skip-bad-rows, the line at which rows begin that are too damaged to be found as such.
    first_damaged: int | None = None

    def has(self, line: Line) -> bool:
        """Tell whether a line repeats one of the header. A title may differ after its label."""
        return trimmed(line.cells) in self.rows or _label(line) in self.titles


def find_header(
    above: Sequence[Line],
    kinds: Sequence[CellKind],
    used: int,
    delimiter: str,
    options: ReadOptions,
    where: str,
) -> Header:
    """Find the header of a table whose rows have cells of these kinds, the first `used` filled."""
    shape = _Shape(kinds, used, delimiter)
    lines = [line for line in above if not all(map(_RULER.fullmatch, filter(None, line.cells)))]
    notes: tuple[str, ...] = ()
    if options.header_line is not None:
        rows = _given_rows(lines, shape, options.header_line, where)
    elif lines and lines[0].cells[0] == "TOA5" and len(lines) >= 3:
        rows = lines[1:3]
    else:
        plain = [line for line in lines if not line.comment]
        if options.data_line is None and (damaged := _damaged_rows(plain, shape)):
            if not options.skip_bad_rows:
                _refuse(damaged, where)
            higher = [line for line in above if line.number < damaged[0].number]
            header = find_header(higher, kinds, used, delimiter, options, where)
            return replace(header, first_damaged=damaged[0].number)
        rows = _pick(plain, shape) or _pick([line for line in lines if line.comment][-2:], shape)
        if not rows and plain and len(trimmed(plain[-1].cells)) > 1:
            notes = (_misfit(plain[-1], shape, options, where),)
        if options.data_line is None:
            notes += _numbers_above([line for line in plain if line not in rows], where)
    cells = [trimmed(shape.headings(row) or row.cells)[: len(kinds)] for row in rows]
    return Header(
        _headings(*cells) if cells else [],
        trimmed(rows[0].cells) if rows else (),
        frozenset(trimmed(line.cells) for line in above),
        frozenset(
            _label(line) for line in lines if line not in rows and line.cells[0][:1].isalpha()
        )
        - {_label(row) for row in rows},
        notes,
    )


@dataclass(frozen=True)
class _Shape:
    kinds: Sequence[CellKind]
    used: int
    delimiter: str

    def fits(self, cells: Sequence[str]) -> bool:
        return len(cells) >= self.used and len(trimmed(cells)) <= len(self.kinds)

    def headings(self, line: Line) -> list[str] | None:
        """Return a line as one cell for each column, if it can be split so."""
        ways = [line.cells]
        if self.delimiter == " ":
            ways.append(re.split(r"\s{2,}|\t", line.text.strip()))
            ways.append(_UNIT_IN_BRACKETS.findall(line.text))
            if list(self.kinds[:2]) == [CellKind.STAMP] * 2:
                ways.extend([way[0], "", *way[1:]] for way in list(ways) if way)
        if line.comment:
            if self.used == 1:
                ways = [_UNIT_IN_BRACKETS.findall(line.text)]
            ways.extend(split(line.text, mark) for mark in ",;\t|" if mark in line.text)
            ways = [way for way in ways if not any(c in ("|", "=") or c[-1:] == ":" for c in way)]
        return next(filter(self.fits, ways), None)

    def values_in(self, cells: Sequence[str]) -> bool:
        if self.used == 1:
            return bool(_LIKE_A_NUMBER.search(cells[0]))
        return any(
            is_value(cell) and kind is not CellKind.TEXT
            for cell, kind in zip(cells, self.kinds, strict=False)
        )

    def could_name(self, line: Line) -> bool:
        cells = self.headings(line)
        if cells and line.number == 1 and cells[0].startswith("'"):
            return True
        if cells is None or (
            self.values_in(cells) and not is_time_name(split_heading(cells[0])[0])
        ):
            return False
        filled = [at for at, kind in enumerate(self.kinds) if kind is not CellKind.MISSING]
        return len(filled) == 1 or any(cells[filled[0] + 1 :])


def _given_rows(lines: Sequence[Line], shape: _Shape, number: int, where: str) -> list[Line]:
    if number == 0:
        return []
    rows = [line for line in lines if line.number >= number][:2]
    if not rows or rows[0].number != number or shape.headings(rows[0]) is None:
        raise ValueError(
            f"{where}: line {number} cannot be the header, "
            f"as it has no cell for each of the {shape.used} columns"
        )
    return rows if len(rows) == 2 and _are_units(rows[1], rows[0], shape) else rows[:1]


def _damaged_rows(lines: Sequence[Line], shape: _Shape) -> list[Line]:
    """Return the lines just above the data that could be rows of it."""
    start = len(lines)
    for line in reversed(lines):
        cells = shape.headings(line)
        if shape.could_name(line) or (cells and _mostly_units(cells)):
            break
        if not (shape.values_in(cells) if cells else is_value(line.cells[0])):
            break
        start -= 1
    return list(lines[start:])


def _mostly_units(cells: Sequence[str]) -> bool:
    return all(map(is_unit, filter(None, cells))) and not all(map(is_value, filter(None, cells)))


def _refuse(damaged: Sequence[Line], where: str) -> NoReturn:
    line = damaged[0]
    odd = next((cell for cell in line.cells if cell and not is_value(cell)), None)
    problem = f"has {odd!r} among its numbers" if odd else "differs from the rows below it"
    raise ValueError(
        f"{where}: line {line.number} {problem}; give --data-line {damaged[-1].number + 1} if it "
        f"is no data, --header-line {line.number} if it names the columns, or --skip-bad-rows"
    )


def _numbers_above(lines: Sequence[Line], where: str) -> tuple[str, ...]:
    """Return a note on a line or two of numbers in the header. More are a table of their own."""
    rows = [line for line in lines if 2 * sum(map(is_value, line.cells)) > len(trimmed(line.cells))]
    rows = [row for row in rows if not all(map(is_stamp, trimmed(row.cells)))]
    if len(rows) > 2:
        raise ValueError(
            f"{where}: lines {rows[0].number} to {rows[-1].number} hold numbers in other columns "
            "than the table below them; split the file, or give that table's --header-line"
        )
    return tuple(f"line {row.number} holds numbers, but was taken as a title" for row in rows)


def _pick(lines: Sequence[Line], shape: _Shape) -> list[Line]:
    """Return the row of names, and that of units if there is one."""
    able = [at for at, line in enumerate(lines) if shape.could_name(line)]
    run = able[-1:]
    while run and run[0] - 1 in able:
        run.insert(0, run[0] - 1)
    for at in reversed(run):
        if at + 1 < len(lines) and _are_units(lines[at + 1], lines[at], shape):
            return [lines[at], lines[at + 1]]
    return [lines[at] for at in run[-1:]]


def _are_units(line: Line, above: Line, shape: _Shape) -> bool:
    cells, names = shape.headings(line) or line.cells, shape.headings(above) or above.cells
    filled = [cell for cell in cells if cell]
    if len(trimmed(cells)) > len(names) or is_time_name(split_heading(filled[0])[0]):
        return False
    known = sum(is_unit(cell) and not is_value(cell) for cell in filled)
    if any(is_value(cell) and cell != "1" for cell in filled) or not known:
        return False
    return known > len(filled) / 2 or any(map(is_time_name, names)) or is_unit(filled[0].lower())


def _misfit(line: Line, shape: _Shape, options: ReadOptions, where: str) -> str:
    """Return a note on a line that may be a title, or raise if it looks like a header."""
    if shape.delimiter == " " or options.data_line or any(map(is_value, line.cells)):
        return f"line {line.number} does not name each column, so the channels are numbered"
    raise ValueError(
        f"{where}: line {line.number} has {len(trimmed(line.cells))} names, but the rows below "
        f"have {shape.used} cells; check --delimiter and --decimal, "
        "or give --header-line 0 if it is a title"
    )


def _headings(names: Sequence[str], units: Sequence[str] = ()) -> list[tuple[str, str]]:
    headings = []
    for at, heading in enumerate(names):
        name, unit = split_heading(heading)
        below = bare_unit(units[at]) if at < len(units) else ""
        below = "" if below == "-" else below
        if below and unit not in ("", below):
            name = heading
        headings.append((name, below or unit))
    return headings


def _label(line: Line) -> str:
    return re.sub(r"\d+", "0", line.cells[0])
