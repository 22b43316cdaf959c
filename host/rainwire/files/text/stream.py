"""Streaming a text table through Arrow's CSV parser."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from rainwire.basics.arrays import Floats, Reals
from rainwire.files.arrow import as_numpy
from rainwire.files.options import ReadOptions
from rainwire.files.text.cells import MISSING, CellKind
from rainwire.files.text.decoding import TextFile
from rainwire.files.text.dialect import find_delimiter, split_lines
from rainwire.files.text.layout import Layout, find_layout
from rainwire.files.text.rows import RowReader, layout_timebase
from rainwire.files.timebase import HEAD_ROWS, Timebase

_HEAD_BYTES = 1 << 18
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(Z|[-+]\d\d:?\d\d)?")
_NO_NUMBER_FIRST = re.compile(rb'^(?![ "]*[-+.\d]).*\n', re.MULTILINE)
_COMMENT_OR_GAP = re.compile(rb'^[ \t]*(?:#|%|//)|^[ \t,;|"]*\n', re.MULTILINE)


def open_timebases(path: Path, options: ReadOptions) -> list[Timebase]:
    file = TextFile(path, options.encoding)
    texts = _head(file, options.data_line or options.header_line or 0)
    if texts and texts[0].lstrip().startswith(("{", "<?xml", "<!", "<html")):
        raise ValueError(f"{path} is JSON or markup, not a recording")
    delimiter = find_delimiter(texts, options, str(path))
    lines = [line for line in split_lines(texts, 1, delimiter) if line.text[:4].lower() != "sep="]
    layout = find_layout(lines, delimiter, options, str(path))
    headings = [text for heading in layout.header.headings for text in heading]
    if file.guessed_legacy and (odd := [text for text in headings if not text.isascii()]):
        layout.notes.append(f"read as Windows-1252; if {odd[0]!r} is misspelt, give --encoding")
    return [layout_timebase(path, layout, partial(_scan, file, delimiter, layout))]


def _head(file: TextFile, known_lines: int) -> list[str]:
    """Return enough lines to judge a table by: fewer if they are long."""
    texts: list[str] = []
    for _, chunk in file.chunks(_HEAD_BYTES):
        texts.extend(_lines(chunk))
        if len(texts) >= known_lines + 200:
            break
    return texts[: known_lines + HEAD_ROWS]


def _lines(chunk: bytes) -> list[str]:
    return chunk.decode("utf-8", "replace").split("\n")[:-1]


def _count_lines(chunk: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n")))


def _without_headers(chunk: bytes, layout: Layout, delimiter: str) -> bytes:
    """Take out comments and repeats of the header, so that Arrow can read the rows between."""

    def kept(found: re.Match[bytes]) -> bytes:
        lines = split_lines(_lines(found[0]), 0, delimiter)
        return b"" if all(line.comment or layout.header.has(line) for line in lines) else found[0]

    return _NO_NUMBER_FIRST.sub(kept, chunk)


def _scan(
    file: TextFile, delimiter: str, layout: Layout, columns: Sequence[int]
) -> Iterator[tuple[float, list[Reals]]]:
    reader = RowReader(layout, columns)
    plain = _PlainRows(layout, reader, delimiter)
    number = 1
    for fraction, chunk in file.chunks():
        if number < layout.first_line:
            *above, chunk = chunk.split(b"\n", layout.first_line - number)
            number += len(above)
        count = _count_lines(chunk)
        table = None if reader.held else plain.read(chunk, count)
        if (
            table is None
            and not reader.held
            and layout.kinds[0] in (CellKind.NUMBER, CellKind.STAMP)
        ):
            rows = _without_headers(chunk, layout, delimiter)
            table = plain.read(rows, _count_lines(rows))
        if table is None:
            table = reader.read(split_lines(_lines(chunk), number, delimiter))
        number += count
        yield fraction, [table[column] for column in columns]
    layout.notes.extend(reader.finish())


class _PlainRows:
    """Reads a chunk in which every line is a row, with the result that `RowReader` would give."""

    def __init__(self, layout: Layout, reader: RowReader, delimiter: str) -> None:
        self._layout, self._reader, self._delimiter = layout, reader, delimiter
        empty = [*reader.blank_columns, *range(len(layout.kinds), layout.fields)]
        types = dict.fromkeys(reader.columns, pa.float64()) | dict.fromkeys(empty, pa.null())
        self._origin: int | None = None
        if reader.stamp_column is not None:
            types |= dict.fromkeys(layout.stamp_columns, pa.string())
            first = _ISO.fullmatch(layout.stamp(layout.rows[0].cells))
            if first and len(layout.stamp_columns) == 1:
                types[reader.stamp_column] = pa.timestamp("ns", "UTC" if first[1] else None)
                self._origin = _nanoseconds(first[0], types[reader.stamp_column])
        self._arrow_options = (
            csv.ReadOptions(column_names=[str(at) for at in range(layout.fields)]),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types={str(at): kind for at, kind in types.items()},
                include_columns=[str(at) for at in types],
                null_values=[*MISSING, *layout.options.missing],
                decimal_point=layout.numbers.decimal,
            ),
        )

    def read(self, chunk: bytes, lines: int) -> dict[int, Floats] | None:
        """Return each column's values, or None if the chunk needs a closer look."""
        if self._delimiter == " ":
            chunk = _single_spaces(chunk)
        try:
            table = csv.read_csv(pa.BufferReader(chunk), *self._arrow_options)
        except pa.ArrowInvalid:
            return None
        # Arrow would take a comment that hides in an unread column, or bare separators, for a row.
        gaps = all(table[str(at)].null_count for at in self._reader.columns if at != self._stamps)
        doubt = gaps or 0 not in self._reader.columns or self._stamps == 0
        marks = gaps or any(mark in chunk for mark in (b"#", b"%", b"/"))
        if doubt and marks and _COMMENT_OR_GAP.search(chunk):
            return None
        # Rows are fewer than lines where some are empty, or where a stray quote swallowed them.
        if table.num_rows != lines and b'"' in chunk:
            return None
        values = {at: as_numpy(table[str(at)]) for at in self._reader.columns if at != self._stamps}
        if self._stamps is not None:
            seconds = self._seconds(table)
            if seconds is None:
                return None
            values[self._stamps] = seconds
        return values

    @property
    def _stamps(self) -> int | None:
        return self._reader.stamp_column

    def _seconds(self, table: Any) -> Floats | None:
        parts = [table[str(at)] for at in self._layout.stamp_columns]
        if self._origin is not None:
            return None if parts[0].null_count else (as_numpy(parts[0]) - self._origin) / 1e9
        stamps = self._reader.stamps
        before = stamps.state
        cells = zip(*(part.to_pylist() for part in parts), strict=True)
        with suppress(ValueError):
            seconds = [stamps.seconds(" ".join(map(str.strip, cell))) for cell in cells]
            if None not in seconds:
                return np.array(seconds, np.float64)
        stamps.state = before
        return None


def _nanoseconds(stamp: str, kind: Any) -> int:
    table = csv.read_csv(
        pa.BufferReader(f"time\n{stamp}\n".encode()),
        convert_options=csv.ConvertOptions(column_types={"time": kind}),
    )
    return int(as_numpy(table["time"])[0])


def _single_spaces(chunk: bytes) -> bytes:
    """Return lines with one space between their cells, and none around them."""
    codes = np.frombuffer(chunk.replace(b"\t", b" "), np.uint8)
    space = codes == ord(" ")
    after_cell = np.concatenate([[False], ~space & (codes != ord("\n"))])[:-1]
    return bytes(codes[~space | after_cell].data).replace(b" \n", b"\n")
