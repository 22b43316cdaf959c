"""Excel workbooks, through openpyxl. A sheet follows the rules of a text table."""

import warnings
from collections.abc import Iterator, Sequence
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from rainwire.basics.arrays import Reals
from rainwire.basics.extras import require
from rainwire.files.options import ReadOptions
from rainwire.files.text.cells import CellKind, Line, find_decimal, kind_of
from rainwire.files.text.layout import find_layout
from rainwire.files.text.rows import RowReader, layout_timebase
from rainwire.files.timebase import HEAD_ROWS, Timebase


def open_timebases(path: Path, options: ReadOptions) -> list[Timebase]:
    openpyxl = require("openpyxl", f"reading {path}")
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # some writers state a wrong size, which would cut rows off
        sheet, notes = _pick(sheets, options.sheet, path)
        rows = list(sheet.iter_rows(values_only=True))
    where = f"{path}, sheet {sheet.title!r}"
    lines = list(_lines(rows, options.decimal or _decimal_of_text(rows, where)))
    known = options.data_line or options.header_line or 0
    layout = find_layout(lines[: known + HEAD_ROWS], "\t", options, where)
    layout.notes.extend(notes)

    def scan(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        reader = RowReader(layout, columns)
        table = reader.read(line for line in lines if line.number >= layout.first_line)
        layout.notes.extend(reader.finish())
        yield 1.0, [table[column] for column in columns]

    return [layout_timebase(path, layout, scan)]


def _pick(sheets: Sequence[Any], choice: str | None, path: Path) -> tuple[Any, list[str]]:
    """Return the sheet asked for, or else the one with most numbers at its top."""
    titles = [sheet.title for sheet in sheets]
    if choice is not None:
        numbers = [str(at + 1) for at in range(len(sheets))]
        for keys in ([title.strip().casefold() for title in titles], numbers):
            if choice.strip().casefold() in keys:
                return sheets[keys.index(choice.strip().casefold())], []
        listed = ", ".join(map(repr, titles))
        raise ValueError(f"{path} has no sheet {choice!r}; its sheets are {listed}")
    counts = [
        sum(any(map(_is_number, row)) for row in sheet.iter_rows(max_row=200, values_only=True))
        for sheet in sheets
    ]
    best = counts.index(max(counts))
    others = ", ".join(repr(titles[at]) for at, count in enumerate(counts) if count and at != best)
    note = f"sheet {titles[best]!r} was read; --sheet picks another: {others}"
    return sheets[best], [note] if others else []


def _is_number(value: object) -> bool:
    return value is not None and kind_of(str(value).strip(), frozenset()) is CellKind.NUMBER


def _decimal_of_text(rows: Sequence[Sequence[object]], where: str) -> str:
    """Return the decimal mark of the numbers that were stored as text."""
    texts = (value for row in rows[:HEAD_ROWS] for value in row if isinstance(value, str))
    return find_decimal((text.strip() for text in texts if _is_number(text)), "\t", where) or "."


def _lines(rows: Sequence[Sequence[object]], decimal: str) -> Iterator[Line]:
    width = max(map(len, rows), default=0)
    for number, row in enumerate(rows, 1):
        cells = [_text(value, decimal) for value in row] + [""] * (width - len(row))
        if any(cells):
            yield Line(number, cells, comment=cells[0].startswith("# ") and not any(cells[1:]))


def _text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        # The exponent keeps 1.234 from looking like a thousand and more.
        return (repr(value) if "e" in repr(value) else f"{value!r}e0").replace(".", decimal)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return _text(value.total_seconds(), decimal)
    if isinstance(value, bool):
        return str(int(value))
    return "" if value is None else str(value).replace("\n", " ").strip()
