"""One pass over a table's rows, a chunk at a time, through Arrow's CSV parser where it can."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from rainwire.basics.arrays import Floats, Reals
from rainwire.files.arrow import all_have_digits, as_arrow_file, as_numpy
from rainwire.files.text.cells import MISSING, CellKind, is_value
from rainwire.files.text.decoding import TextFile, count_lines, lines_of
from rainwire.files.text.dialect import split_lines
from rainwire.files.text.layout import Layout
from rainwire.files.text.rows import RowReader

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(Z|[-+]\d\d:?\d\d)?")
_NO_NUMBER_FIRST = re.compile(rb'^(?![ "]*[-+.\d]).*\n', re.MULTILINE)
_COMMENT_OR_GAP = re.compile(rb'^[ \t]*(?:#|%|//|!)|^[ \t,;|"]*\n', re.MULTILINE)


def _without_headers(chunk: bytes, layout: Layout) -> bytes:
    """Take out comments and repeats of the header, so that Arrow can read the rows between."""

    def kept(found: re.Match[bytes]) -> bytes:
        lines = split_lines(lines_of(found[0]), 0, layout.delimiter)
        repeats = all(line.comment or layout.header.repeats(line) for line in lines)
        return b"" if repeats else found[0]

    return _NO_NUMBER_FIRST.sub(kept, chunk)


def _ends_in_lone_row(tail: bytes, delimiter: str) -> bool:
    """Tell whether an empty line parts the last line from several that follow each other."""
    last = list(split_lines(lines_of(tail), 1, delimiter))[-3:]
    steps = np.diff([line.number for line in last]).tolist()
    return len(last) == 3 and steps[0] == 1 < steps[1] and all(line.is_numeric for line in last)


def scan_rows(
    file: TextFile, layout: Layout, columns: Sequence[int]
) -> Iterator[tuple[float, list[Reals]]]:
    reader, header = RowReader(layout, columns), layout.header
    plain = _PlainRows(layout, reader)
    # A repeat can be taken out if each of its lines, and no row, begins with something else.
    strippable = layout.kinds[0] in (CellKind.NUMBER, CellKind.STAMP) and not any(
        is_value(line.cells[0]) for line in header.lines
    )
    number, rows_read, tail = 1, 0, b""
    for fraction, chunk in file.chunks():
        if number < header.first_line:
            *above, chunk = chunk.split(b"\n", header.first_line - number)
            number += len(above)
        count, table = count_lines(chunk), None
        if not reader.strays.pending:
            table = plain.read(chunk, count)
            if table is None and strippable:
                rows = _without_headers(chunk, layout)
                # What follows a header at the end of a chunk may be other units, or its rest.
                if rows.endswith(chunk[chunk.rfind(b"\n", 0, -1) + 1 :]):
                    table = plain.read(rows, count_lines(rows))
        if table is None:
            table = reader.read(split_lines(lines_of(chunk), number, layout.delimiter))
        number, rows_read = number + count, rows_read + len(table[reader.columns[0]])
        tail = (tail + chunk[-1000:])[-1000:]
        yield fraction, [table[column] for column in columns]
    if not reader.strays.pending and _ends_in_lone_row(tail, layout.delimiter):
        layout.notes.append("the last row stands apart, and is read; take it out if it is totals")
    layout.notes.extend(reader.strays.finish(rows_read))


class _PlainRows:
    """Reads a chunk in which every line is a row, with the result that `RowReader` would give."""

    def __init__(self, layout: Layout, reader: RowReader) -> None:
        self._layout, self._reader, self._stamps = layout, reader, reader.stamp_column
        empty = [*layout.blank_columns, *range(len(layout.kinds), layout.fields)]
        types = dict.fromkeys(reader.columns, pa.float64()) | dict.fromkeys(empty, pa.null())
        self._origin: int | None = None
        types |= dict.fromkeys(layout.stamp_columns, pa.string())
        if reader.stamp_column is not None:
            first = _ISO.fullmatch(layout.stamp(layout.rows[0].cells))
            if first and len(layout.stamp_columns) == 1:
                types[reader.stamp_column] = pa.timestamp("ns", "UTC" if first[1] else None)
                self._origin = _nanoseconds(first[0], types[reader.stamp_column])
        self._arrow_options = (
            csv.ReadOptions(
                column_names=[str(at) for at in range(layout.fields)],
                block_size=max(1 << 20, 1024 * layout.fields),
            ),
            csv.ParseOptions(delimiter=layout.delimiter),
            csv.ConvertOptions(
                column_types={str(at): kind for at, kind in types.items()},
                include_columns=[str(at) for at in types],
                null_values=[*MISSING, *layout.options.missing],
                decimal_point=layout.numbers.decimal,
            ),
        )

    def read(self, chunk: bytes, lines: int) -> dict[int, Floats] | None:
        """Return each column's values, or None if the chunk needs a closer look."""
        if self._layout.delimiter == " ":
            chunk = _single_spaces(chunk)
            ending = split_lines(lines_of(chunk[-1000:])[-3:], 0, " ")
            if any(map(self._layout.is_sentence, ending)):
                return None
        try:
            table = csv.read_csv(as_arrow_file(chunk), *self._arrow_options)
        except pa.ArrowInvalid:
            return None
        # Arrow would take a comment that hides in an unread column, or bare separators, for a row.
        gaps = all(table[str(at)].null_count for at in self._reader.columns if at != self._stamps)
        doubt = gaps or 0 not in self._reader.columns or self._stamps == 0
        marks = gaps or any(mark in chunk for mark in (b"#", b"%", b"/", b"!"))
        if doubt and marks and _COMMENT_OR_GAP.search(chunk):
            return None
        # Rows are fewer than lines where some are empty, or where a stray quote swallowed them.
        if table.num_rows != lines and b'"' in chunk:
            return None
        unread = self._layout.stamp_columns if self._stamps is None else []
        if not all(all_have_digits(table[str(at)]) for at in unread):
            return None
        values = {at: as_numpy(table[str(at)]) for at in self._reader.columns if at != self._stamps}
        if self._stamps is not None:
            seconds = self._seconds(table)
            if seconds is None:
                return None
            values[self._stamps] = seconds
        return values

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
        as_arrow_file(f"time\n{stamp}\n".encode()),
        convert_options=csv.ConvertOptions(column_types={"time": kind}),
    )
    return int(as_numpy(table["time"])[0])


def _single_spaces(chunk: bytes) -> bytes:
    """Return lines with one space between their cells, and none around them."""
    codes = np.frombuffer(chunk.replace(b"\t", b" "), np.uint8)
    space = codes == ord(" ")
    after_cell = np.concatenate([[False], ~space & (codes != ord("\n"))])[:-1]
    return bytes(codes[~space | after_cell].data).replace(b" \n", b"\n")
