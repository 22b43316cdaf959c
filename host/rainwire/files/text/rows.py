"""Reading a table line by line: the rules for all that is not a plain row of numbers."""

import math
from array import array
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.files.text.cells import CellKind, Line, is_value, trimmed
from rainwire.files.text.layout import Layout
from rainwire.files.text.stamps import DateOrderError, Stamps
from rainwire.files.timebase import Scan, Timebase, table_timebase

_MOST_LINES_OF_TEXT = 100


class _BadRowError(Exception):
    """A line is no row of this table. The message completes "line N ..."."""


class RowReader:
    """One pass over the lines of a table, for some of its columns.

    A line that is no row is an error, with these exceptions: comments; lines like those of the
    header; and text without numbers that leads up to a repeated header or ends the file, which
    gets a note. Text is `held` until it is known which of these it is.
    """

    def __init__(self, layout: Layout, columns: Sequence[int]) -> None:
        self._layout = layout
        # The first column of numbers is always read: a line such as `Total,12` shows there.
        first = layout.kinds.index(CellKind.NUMBER) if CellKind.NUMBER in layout.kinds else 0
        self.columns = sorted({*columns, first})
        self.stamp_column = next(
            (c for c in self.columns if layout.kinds[c] is CellKind.STAMP), None
        )
        if self.stamp_column is not None:
            head = [layout.stamp(row.cells) for row in layout.rows]
            self.stamps = Stamps(head, layout.options.date_order)
        self.blank_columns = layout.blank_columns
        self.held: list[tuple[Line, str]] = []
        self._remarks: dict[str, list[int]] = {}

    def read(self, lines: Iterable[Line]) -> dict[int, Floats]:
        """Return each column's values in the rows among these lines."""
        values = array("d")
        for line in lines:
            if line.comment:
                continue
            try:
                values.extend(self._row(line))
            except _BadRowError as problem:
                self._set_aside(line, str(problem))
            except DateOrderError as error:
                raise ValueError(f"{self._layout.where}: line {line.number}: {error}") from None
            else:
                if self.held:
                    self._refuse_held()
        table = np.array(values, np.float64).reshape(-1, len(self.columns))
        return dict(zip(self.columns, np.ascontiguousarray(table.T), strict=True))

    def finish(self) -> list[str]:
        """Return notes on what the pass left out."""
        self._pass_over_held()
        return [
            f"{what}: line {first:,}" + (f" and {count - 1:,} more" if count > 1 else "")
            for what, (first, count) in self._remarks.items()
        ]

    def _row(self, line: Line) -> list[float]:
        layout, cells = self._layout, line.cells
        width = len(layout.kinds)
        if len(cells) != width and (len(cells) < width or any(cells[width:])):
            found = len(cells) if len(cells) < width else len(trimmed(cells))
            raise _BadRowError(f"has {found} cells, but the table has {width} columns; mend it")
        for at in self.blank_columns:
            if cells[at]:
                raise _BadRowError(f"has {cells[at]!r} in column {at + 1}, which needs a name")
        row, worded = [], []
        for at in self.columns:
            if at == self.stamp_column:
                cell = layout.stamp(cells)
                value = self.stamps.seconds(cell)
                if value is None and not is_value(cell):
                    value = layout.numbers.read(cell)
            else:
                cell = cells[at]
                value = layout.numbers.read(cell)
            if value is None and layout.kinds[at] is CellKind.MISSING and not is_value(cell):
                value = math.nan
                worded.append(at)
            if value is None:
                raise _BadRowError(self._complaint(cell, at))
            row.append(value)
        for at in worded:
            self._remark(f"text in column {self._name(at)!r} was read as missing", line)
        return row

    def _complaint(self, cell: str, at: int) -> str:
        start = f"has {cell[:40]!r} in column {self._name(at)!r}, which is"
        if at == self.stamp_column:
            return f"{start} no date or time like those above; give --date-order or --sample-rate"
        if is_value(cell):
            mark = "point" if self._layout.numbers.decimal == "." else "comma"
            return f"{start} no number with a decimal {mark}; give the right --decimal"
        return f"{start} no number; give --missing {cell[:40]!r} if it stands for a lost sample"

    def _name(self, at: int) -> str:
        return self._layout.channel(at).name or f"ch{at + 1}"

    def _set_aside(self, line: Line, problem: str) -> None:
        header = self._layout.header
        if trimmed(line.cells) == header.names_row:
            self._pass_over_held()
        elif not header.has(line):
            self.held.append((line, problem))
            numeric = line.cells[0].lstrip("+-.(")[:1].isdigit() or any(map(is_value, line.cells))
            if numeric or len(self.held) > _MOST_LINES_OF_TEXT:
                self._refuse_held()

    def _pass_over_held(self) -> None:
        for line, _ in self.held:
            self._remark("text outside the rows was passed over", line)
        self.held.clear()

    def _refuse_held(self) -> None:
        for line, problem in self.held:
            if not self._layout.options.skip_bad_rows:
                raise ValueError(
                    f"{self._layout.where}: line {line.number} {problem}, "
                    "or leave such rows out with --skip-bad-rows"
                )
            self._remark("bad rows were left out", line)
        self.held.clear()

    def _remark(self, what: str, line: Line) -> None:
        self._remarks.setdefault(what, [line.number, 0])[1] += 1


def layout_timebase(path: Path, layout: Layout, scan: Scan) -> Timebase:
    """Return the timebase of a table's channels. It shares its notes with the layout."""
    channels = layout.channels
    heads = [
        np.array([layout.numbers.read(row.cells[c.column]) for row in layout.rows], np.float64)
        for c in channels
    ]
    dates = layout.channel(layout.stamp_columns[0]) if layout.stamp_columns else None
    timebase = table_timebase(path, channels, heads, scan, layout.options, dates=dates)
    layout.notes.extend(timebase.notes)
    timebase.notes = layout.notes
    return timebase
