"""A matrix as other tools export it: a table of text, perhaps with class labels."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.counting.classes import MAX_CLASSES
from rainwire.files.options import ReadOptions

Rows = list[list[str]]

_MAX_LINES = MAX_CLASSES + 50
_MAX_LINE = 64 * (MAX_CLASSES + 1)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'\s]\d{3})+")
_INTERVAL = re.compile(rf"[\[(]?\s*({_NUMBER})\s*(?:,|;|\.\.+|to)\s*({_NUMBER})\s*[\])]?")


class NotAMatrix(ValueError):
    """The file does not have a matrix's shape."""


@dataclass(frozen=True, eq=False)
class MatrixTable:
    """The `cycles[from, to]` of a file, NaN where one is no number, and its rising class labels.

    `labels` is None where the file has none, or none that are numbers. `grouped` is a field
    such as 2,000 among plain whole numbers, which could mean two or two thousand.
    """

    cycles: Floats
    labels: Floats | None
    grouped: str | None
    label_row: bool
    label_column: bool

    @property
    def evident(self) -> bool:
        """Whether this can hardly be a recording, even one with as many samples as channels."""
        if self.label_row and self.label_column and self.labels is not None:
            return True
        if not (self.cycles >= 0).all():
            return False
        if not (self.label_row or self.label_column):
            return True
        return not self.cycles.diagonal().any() and not (self.cycles % 0.5).any()


def read_matrix(path: Path, options: ReadOptions, classes: int | None = None) -> MatrixTable:
    """Read a matrix. `classes`, where it is known, settles whether numbers are labels."""
    rows = _rows(path, _lines(path, options.encoding), options.delimiter)
    height, width = len(rows), len(rows[0])
    if abs(height - width) > 1:
        raise NotAMatrix(f"{path} is not a square matrix: it has {height} rows of {width} fields")
    if height == width:
        label_row = label_column = _has_labels(rows, classes)
    else:
        label_row, label_column = height > width, height < width
    body = [row[label_column:] for row in rows[label_row:]]
    if not 2 <= len(body) <= MAX_CLASSES:
        raise NotAMatrix(f"{path} is not a matrix of 2 to {MAX_CLASSES:,} classes")
    cycles = np.array([[_number(field or "0") for field in row] for row in body])
    across = _labels(rows[0][label_column:]) if label_row else None
    down = _labels([row[0] for row in rows[label_row:]]) if label_column else None
    if across is not None and down is not None:
        cycles = cycles[np.argsort(down)][:, np.argsort(across)]
        if not np.allclose(np.sort(across), np.sort(down), rtol=0, atol=np.ptp(down) / 1e4):
            raise ValueError(
                f"{path} has other labels on its rows than on its columns, so it is no from-to "
                "matrix; a range-mean matrix cannot be reconstructed. For its damage, name its "
                "rows and columns in the corner, as in range/mean"
            )
    labels = down if across is None else across
    if labels is not None and (across is None or down is None):
        cycles = cycles[np.ix_(np.argsort(labels), np.argsort(labels))]
    labels = None if labels is None else np.sort(labels)
    return MatrixTable(cycles, labels, _grouped_field(body), label_row, label_column)


def read_range_mean(path: Path, options: ReadOptions) -> dict[str, Floats] | None:
    """Return a column for each quantity and for "cycles", if the corner is such as `range/mean`."""
    try:
        rows = _rows(path, _lines(path, options.encoding), options.delimiter)
    except ValueError:
        return None
    names = re.findall("range|amplitude|mean", rows[0][0].lower())
    if len(names) != 2 or names.count("mean") != 1 or min(len(rows), len(rows[0])) < 2:
        return None
    down, across = (list(map(_label, own)) for own in ([r[0] for r in rows[1:]], rows[0][1:]))
    if np.isnan(across).any():
        return None
    if grouped := _grouped_field(body := [row[1:] for row in rows[1:]]):
        raise ValueError(f"{path} has {grouped!r} cycles in a cell; save it without separators")
    cycles = np.array([[_number(field or "0") for field in row] for row in body])
    places = (own.ravel() for own in np.meshgrid(down, across, indexing="ij"))
    return dict(zip(names, places, strict=True)) | {"cycles": cycles.ravel()}


def evenly_spaced(labels: Floats) -> bool:
    """Whether rising labels are those of equal classes, allowing for their rounding."""
    even = np.linspace(labels[0], labels[-1], len(labels))
    return bool((np.abs(labels - even) < (even[1] - even[0]) / 4).all())


def _lines(path: Path, encoding: str | None) -> list[str]:
    """Return the lines that are not blank or comments. No more is read than a matrix can fill."""
    with path.open("rb") as file:
        if file.read(2) in (b"\xff\xfe", b"\xfe\xff"):
            encoding = "utf-16"
    lines: list[str] = []
    with path.open(encoding=encoding or "utf-8", errors="replace") as text:
        while line := text.readline(_MAX_LINE):
            if "\0" in line or len(line) == _MAX_LINE:
                raise NotAMatrix(f"{path} is not a table of text")
            line = line.lstrip("\ufeff").rstrip("\n\x1a").replace("\u2212", "-")
            if not lines and {"from", "to", "cycles"} <= set(re.split(r'"?[,;\t]"?', line.lower())):
                raise ValueError(
                    f"{path} lists cells row by row, and keeps neither classes nor residue; "
                    "save the count as .json, or the matrix as a square table"
                )
            if line.strip(" ") and not line.startswith(("#", "sep=")):
                lines.append(line)
            if len(lines) > _MAX_LINES:
                raise NotAMatrix(f"{path} has more rows than a matrix of {MAX_CLASSES:,} classes")
    return lines


def _rows(path: Path, lines: list[str], delimiter: str | None) -> Rows:
    """Return the fields of a rectangular table, less the titles above it and notes below."""
    middle = lines[len(lines) // 2] if lines else ""
    delimiter = delimiter or next((mark for mark in "\t;|," if mark in middle), " ")
    try:
        rows = [
            [field.strip() for field in row]
            for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        ]
    except csv.Error as error:
        raise NotAMatrix(f"{path} is not a table of text: {error}") from error
    if delimiter == " ":
        rows = [[field for field in row if field] for row in rows]
    width = len(rows[len(rows) // 2]) if rows else 0
    for end in (0, -1):
        while rows and _is_remark(rows[end], width, spare=len(rows) > width):
            del rows[end]
    if not rows:
        raise NotAMatrix(f"{path} holds no matrix")
    if delimiter == " " and len(rows[0]) == width - 1:
        rows[0].insert(0, "")
    if any(len(row) != width for row in rows):
        raise NotAMatrix(f"{path} is not a square matrix: its rows differ in length")
    # A delimiter that ends every line, unless the empty fields are the last column's zeros.
    if not any(row[-1] for row in rows) and width != len(rows):
        return [row[:-1] for row in rows]
    return rows


def _is_remark(row: list[str], width: int, spare: bool) -> bool:
    """Whether a row is words alone, or empty, and more than a square table has room for."""
    lone = len(row) < width - 1 or not any(row[1:])
    return spare and lone and math.isnan(_label(row[0] if row else ""))


def _grouped_field(body: Rows) -> str | None:
    fields = {field for row in body for field in row}
    if not any(field.isdigit() for field in fields):
        return None
    return min(filter(_GROUPED.fullmatch, fields), default=None)


def _has_labels(rows: Rows, classes: int | None) -> bool:
    """Tell whether the first row and column of a square table are labels."""
    if classes in (len(rows), len(rows) - 1):
        return classes != len(rows)
    across, down = rows[0][1:], [row[0] for row in rows[1:]]
    if any(math.isnan(_number(field or "0")) for field in (rows[0][0], *across[-1:])):
        return True
    labels, others = _labels(across), _labels(down)
    if labels is None or others is None:
        return False
    if not rows[0][0]:
        return True
    # The corner is a number too, as where the table was saved from one numeric array.
    labels = np.sort(labels)
    no_counts = bool((labels < 0).any() or (labels % 0.5).any())
    alike = np.array_equal(labels, np.sort(others))
    return alike and (no_counts or (len(labels) > 2 and evenly_spaced(labels)))


def _labels(fields: list[str]) -> Floats | None:
    """Return the numbers, or the middles of the intervals, if the fields are that and distinct."""
    labels = np.array([_label(field) for field in fields])
    usable = np.isfinite(labels).all() and len(np.unique(labels)) == len(labels) > 1
    return labels if usable else None


def _label(field: str) -> float:
    number = _number(field)
    if math.isnan(number) and (ends := _INTERVAL.fullmatch(field)):
        return float(ends[1]) / 2 + float(ends[2]) / 2
    return number


def _number(field: str) -> float:
    try:
        return float(field.replace(",", "."))
    except ValueError:
        return math.nan
