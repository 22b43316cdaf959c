"""Excel workbooks, through openpyxl. A sheet follows the rules of a text table."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from rainwire.basics.arrays import Reals
from rainwire.basics.extras import require
from rainwire.basics.matching import listed
from rainwire.files.options import ReadOptions
from rainwire.files.text.cells import CellKind, Line, find_decimal, kind_of
from rainwire.files.text.layout import Layout, find_layout
from rainwire.files.text.rows import RowReader
from rainwire.files.timebase import HEAD_ROWS, Contents, left_out

# A sheet is held in memory, which takes about twice the size of its XML.
_MOST_UNPACKED = 1 << 30
_MOST_ROWS = 1 << 20
_UNCALCULATED = "formulas that were never calculated (open the workbook in Excel, and save it)"

Rows = dict[int, tuple[object, ...]]


def open_contents(path: Path, options: ReadOptions) -> Contents:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
            raise ValueError("it unpacks to over 1 GB; save the sheet as CSV")
    with _sheets(path, formulas=False) as sheets:
        sheet, notes = _pick(sheets, options.sheet, path)
        rows = _rows(sheet)
    where = f"{path}, sheet {sheet.title!r}"
    decimal = options.decimal or _decimal_of_text(rows, where)
    try:
        layout = find_layout(_lines(rows, decimal), "\t", options, path, where)
    except ValueError:
        if _uncalculated(path, sheet.title, rows):
            raise ValueError(f"{where} has {_UNCALCULATED}") from None
        raise

    def scan(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        reader, first = RowReader(layout, columns), layout.header.first_line
        table = reader.read(line for line in _lines(rows, decimal) if line.number >= first)
        layout.notes.extend(reader.strays.finish(len(table[reader.columns[0]])))
        yield 1.0, [table[column] for column in columns]

    contents = layout.contents(path, scan)
    contents.notes += notes + _drop_uncalculated(contents, layout, path, sheet.title, rows)
    contents.assumptions.insert(0, f"sheet {sheet.title!r}")
    return contents


@contextmanager
def _sheets(path: Path, formulas: bool) -> Iterator[Sequence[Any]]:
    openpyxl = require("openpyxl", f"reading {path}")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=not formulas).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
        yield sheets


def _rows(sheet: Any) -> Rows:
    """Return the rows that hold anything, by their numbers."""
    rows = {}
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _MOST_ROWS:
            raise ValueError(
                f"sheet {sheet.title!r} has more rows than Excel allows; save it as CSV"
            )
        if row.count(None) < len(row):
            rows[number] = row
    return rows


def _uncalculated(path: Path, title: str, rows: Rows) -> set[int]:
    """Return the columns with formulas whose values the workbook does not hold."""
    with _sheets(path, formulas=True) as sheets:
        written = _rows(next(sheet for sheet in sheets if sheet.title == title))
    return {
        at
        for number, row in written.items()
        for at, cell in enumerate(row)
        if cell is not None and rows.get(number, ())[at : at + 1] in ((), (None,))
    }


def _drop_uncalculated(
    contents: Contents, layout: Layout, path: Path, title: str, rows: Rows
) -> list[str]:
    """Name the channels with such formulas, and drop those that have nothing else."""
    below = [row for number, row in rows.items() if number >= layout.header.first_line]
    filled = {
        c.column: sum(row[c.column : c.column + 1] not in ((), (None,)) for row in below)
        for c in layout.channels
    }
    if all(count == len(below) for count in filled.values()):
        return []
    columns = sorted(_uncalculated(path, title, rows) & set(filled))
    empty = [at for at in columns if not filled[at]]
    for timebase in contents.timebases:
        timebase.channels = [c for c in timebase.channels if c.column not in empty]
    partly = [layout.name(at) for at in columns if filled[at]]
    notes = [f"some cells of {listed(partly, 5)} are {_UNCALCULATED}"] if partly else []
    return notes + left_out({_UNCALCULATED: [layout.name(at) for at in empty]})


def _pick(sheets: Sequence[Any], choice: str | None, path: Path) -> tuple[Any, list[str]]:
    """Return the sheet asked for, or else the one with most rows of numbers."""
    titles = [sheet.title for sheet in sheets]
    if choice is not None:
        numbers = [str(at + 1) for at in range(len(sheets))]
        for keys in ([title.strip().casefold() for title in titles], numbers):
            if choice.strip().casefold() in keys:
                return sheets[keys.index(choice.strip().casefold())], []
        raise ValueError(f"{path} has no sheet {choice!r}; its sheets are {listed(titles)}")
    if len(sheets) == 1:
        return sheets[0], []
    counts = [sum(any(map(_is_number, row)) for row in _rows(sheet).values()) for sheet in sheets]
    best = counts.index(max(counts))
    others = ", ".join(repr(titles[at]) for at, count in enumerate(counts) if count and at != best)
    note = f"sheet {titles[best]!r} was read; --sheet picks another: {others}"
    return sheets[best], [note] if others else []


def _is_number(value: object) -> bool:
    return value is not None and kind_of(str(value).strip(), frozenset()) is CellKind.NUMBER


def _decimal_of_text(rows: Rows, where: str) -> str:
    """Return the decimal mark of the numbers that were stored as text."""
    top = islice(rows.values(), HEAD_ROWS)
    texts = (value for row in top for value in row if isinstance(value, str))
    return find_decimal((text.strip() for text in texts if _is_number(text)), "\t", where) or "."


def _lines(rows: Rows, decimal: str) -> Iterator[Line]:
    """Yield the rows, all of one width, but for any with a stray cell far to the right."""
    widths = sorted(map(len, rows.values()))
    width = max((w for w in widths if w <= widths[len(widths) // 2] + 256), default=0)
    above = 0
    for number, row in rows.items():
        cells = [_text(value, decimal) for value in row] + [""] * (width - len(row))
        if any(cells):
            comment = cells[0].startswith("# ") and not any(cells[1:])
            yield Line(number, cells, comment=comment, apart=number > above + 1)
            above = number


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        # An exponent keeps 1.234 from looking like a thousand and more.
        text = repr(value)
        return (f"{text}e0" if text[-4:-3] == "." else text).replace(".", decimal)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return _text(value.total_seconds(), decimal)
    if isinstance(value, bool):
        return str(int(value))
    return "" if value is None else str(value).replace("\n", " ").strip()
