"""What a cell holds, and the number in it."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import NamedTuple

from rainwire.files.names import is_unit
from rainwire.files.text.stamps import is_stamp

_LOST = "- -- --- NaN -NaN NaT NA N/A NULL None 1.#QNAN -1.#IND"
_EXCEL_ERRORS = "#N/A #NV #DIV/0! #VALUE! #NUM! #REF! #NAME? #NULL!"
MISSING = ("", *_LOST.split(), *_EXCEL_ERRORS.split())

_MINUS = "\N{MINUS SIGN}"
_SPACERS = " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"


def _number(mark: str, separators: str) -> re.Pattern[str]:
    digits = rf"(?:\d+(?:{mark}\d+|\.)?|{mark}\d+)(?:[ed][-+{_MINUS}]?\d+)?"
    grouped = rf"[1-9]\d{{0,2}}(?:[{_SPACERS}{separators}]\d{{3}})+(?:{mark}\d+)?"
    return re.compile(rf"[-+{_MINUS}]?(?:{digits}|{grouped}|inf|infinity)", re.IGNORECASE)


_ANY_NUMBER = _number("[.,]", ".,")
_MAYBE_THOUSANDS = re.compile(rf"[-+{_MINUS}]?[1-9]\d{{0,2}}[.,]\d{{3}}")
# As bookkeepers and some older programs write -2.25.
_SIZE = r"([.,]?\d[\d.,']*(?:[eE][-+]?\d+)?)"
_NEGATIVE = re.compile(rf"\(\s*{_SIZE}\s*\)|{_SIZE}-")
_QUANTITY = re.compile(rf"({_ANY_NUMBER.pattern}) ?([^\d\s.,:+(\[-].{{0,11}})", re.IGNORECASE)
_FAULT = re.compile(r"\W*(?:over|under|ov|err|open|fail|invalid|bad|burn|lost)", re.IGNORECASE)


class Line(NamedTuple):
    """A line's number from 1, and its cells without outer spaces; a comment's lack its marker.

    It stands `apart` if it has an empty line above it, and none below.
    """

    number: int
    cells: list[str]
    text: str = ""
    comment: bool = False
    apart: bool = False

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        return len(trimmed(self.cells))

    @property
    def is_values(self) -> bool:
        return all(map(is_value, self.filled))

    @property
    def is_numeric(self) -> bool:
        """Whether most of its cells are values, and those more than a date and a time."""
        cells = self.filled[:50]
        return 2 * sum(map(is_value, cells)) > len(cells) and not all(map(is_stamp, cells))


class CellKind(Enum):
    MISSING = "missing"
    NUMBER = "number"
    QUANTITY = "number with its unit"
    STAMP = "date or time of day"
    TEXT = "text"


def split(text: str, delimiter: str) -> list[str]:
    if '"' not in text:
        cells = text.split(delimiter) if delimiter != " " else re.split("[ \t]+", text.strip())
    else:
        text = text.replace("\t", " ").strip() if delimiter == " " else text
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def missing_marks(extra: Iterable[str] = ()) -> frozenset[str]:
    return frozenset(mark.strip().casefold() for mark in (*MISSING, *extra))


def kind_of(cell: str, missing: frozenset[str]) -> CellKind:
    if _ANY_NUMBER.fullmatch(cell):
        return CellKind.NUMBER
    if cell.casefold() in missing:
        return CellKind.MISSING
    if is_stamp(cell):
        return CellKind.STAMP
    if _NEGATIVE.fullmatch(cell):
        return CellKind.NUMBER
    return CellKind.QUANTITY if split_quantity(cell)[1] else CellKind.TEXT


def split_quantity(cell: str) -> tuple[str, str]:
    """Return the number and unit of a cell such as `0.25 s`, or else the cell and no unit."""
    found = _QUANTITY.fullmatch(cell)
    return (found[1], found[2]) if found and is_unit(found[2]) else (cell, "")


def is_value(cell: str) -> bool:
    return bool(_ANY_NUMBER.fullmatch(cell)) or is_stamp(cell)


def rough_number(cell: str) -> float:
    """Return a cell's number before the decimal mark is settled, or NaN."""
    plain = re.fullmatch(r"[-+]?\d{0,30}[.,]?\d{1,30}(?:[eE][-+]?\d{1,2}|[eE][-+]0\d\d)?", cell)
    return float(cell.replace(",", ".")) if plain else math.nan


def is_fault_word(cell: str) -> bool:
    """Tell whether a cell is what an instrument writes in place of a sample, such as `OVER`."""
    return bool(_FAULT.match(cell))


def trimmed(cells: Sequence[str]) -> tuple[str, ...]:
    """Return the cells without the empty ones at their end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return tuple(cells[:end])


def find_decimal(numbers: Iterable[str], delimiter: str, where: str) -> str | None:
    """Return the decimal mark that these cells prove, or None if they need none.

    `1,234` and `1.234` prove nothing. With only such cells, the custom that goes with the
    delimiter decides: a comma between semicolons, and a point anywhere else.
    """
    votes, doubtful, whole = {".": 0, ",": 0}, {}, False
    for cell in numbers:
        cell = cell.strip("() -")
        last = max(cell.rfind("."), cell.rfind(","))
        if last < 0:
            whole = whole or cell.lstrip("+") != "0"
        elif _MAYBE_THOUSANDS.fullmatch(cell):
            doubtful[cell[last]] = cell
        elif cell.count(cell[last]) > 1:
            votes["," if cell[last] == "." else "."] += 1
        else:
            votes[cell[last]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    if not doubtful or (set(doubtful) == {"."} and not (whole and delimiter == ";")):
        return None
    if set(doubtful) == {","} and delimiter == ";":
        return ","
    raise ValueError(
        f"{where}: {doubtful.popitem()[1]!r} may hold a decimal mark or a thousands separator; "
        "give --decimal point or --decimal comma"
    )


class Numbers:
    """Reads cells with one decimal mark. Only a known mark lets the other separate thousands."""

    def __init__(self, decimal: str | None, missing: frozenset[str]) -> None:
        self.decimal = decimal or "."
        self._missing = missing
        other = {".": ",", ",": ".", None: ""}[decimal]
        self._pattern = _number(re.escape(self.decimal), other)
        changes = {self.decimal: ".", _MINUS: "-", "d": "e", "D": "e"}
        self._plain = str.maketrans(changes | dict.fromkeys(_SPACERS + other, ""))

    def read(self, cell: str) -> float | None:
        """Return the cell's number, NaN if it is marked as missing, or else None."""
        if self._pattern.fullmatch(cell):
            return float(cell.translate(self._plain))
        if cell.casefold() in self._missing:
            return math.nan
        if found := _NEGATIVE.fullmatch(cell):
            size = self.read(found[1] or found[2])
            return None if size is None else -size
        return None
