"""Reading a table line by line, where a chunk of it is more than plain rows of numbers."""

import math
import re
from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.files.text.body import NUMERIC
from rainwire.files.text.cells import CellKind, Line, is_value, trimmed
from rainwire.files.text.layout import Layout
from rainwire.files.text.stamps import DateOrderError, Stamps
from rainwire.files.text.strays import Fault, Strays

_RUN_TOGETHER = re.compile(r"^[-+]?\d*[.,]\d[^.,:]{0,40}[.,]\d[^:]*$")


class RowReader:
    """One pass over the lines of a table, for some of its columns."""

    def __init__(self, layout: Layout, columns: Sequence[int]) -> None:
        self._layout = layout
        # The first column of numbers is always read: a line such as `Total,12` shows there.
        first = next((at for at, kind in enumerate(layout.kinds) if kind in NUMERIC), 0)
        self.columns = sorted({*columns, first})
        self.stamp_column = next(
            (c for c in self.columns if layout.kinds[c] is CellKind.STAMP), None
        )
        if self.stamp_column is not None:
            head = [layout.stamp(row.cells) for row in layout.rows]
            self.stamps = Stamps(head, layout.options.date_order)
        self.strays = Strays(layout)

    def read(self, lines: Iterable[Line]) -> dict[int, Floats]:
        """Return each column's values in the rows among these lines."""
        values = array("d")
        for line in lines:
            if line.comment:
                continue
            try:
                row = self._row(line)
            except DateOrderError as error:
                raise ValueError(f"{self._layout.where}: line {line.number}: {error}") from None
            if isinstance(row, Fault):
                self.strays.meet(line, row)
            elif not self.strays.pending or self.strays.admit(line):
                values.extend(row)
        table = np.array(values, np.float64).reshape(-1, len(self.columns))
        return dict(zip(self.columns, np.ascontiguousarray(table.T), strict=True))

    def _row(self, line: Line) -> list[float] | Fault:
        layout = self._layout
        cells, width = layout.header.data_cells(line.cells), len(layout.kinds)
        if len(cells) != width and (len(cells) < width or any(cells[width:])):
            found = len(cells) if len(cells) < width else len(trimmed(cells))
            problem = f"has {found} cells, but the table has {width} columns"
            # A number that fills its column touches the one before, and is among the largest.
            if found < width and any(map(_RUN_TOGETHER.search, cells)):
                return Fault(f"{problem}; put a delimiter between the numbers that run together")
            return Fault(f"{problem}; mend it", True)
        for at in layout.blank_columns:
            if cells[at]:
                return Fault(f"has {cells[at]!r} in column {at + 1}, which needs a name")
        for at in layout.stamp_columns:
            # A line such as `Total,12` must show even where the stamps are not read.
            if not re.search(r"\d", cells[at]) and layout.numbers.read(cells[at]) is None:
                return self._fault(cells[at], at)
        if layout.is_sentence(line):
            return Fault(f"has words where the rows have numbers: {line.text.strip()[:40]!r}", True)
        row, worded = [], []
        for at in self.columns:
            if at == self.stamp_column:
                cell = layout.stamp(cells)
                value = self.stamps.seconds(cell)
                if value is None and not is_value(cell):
                    value = layout.numbers.read(cell)
            else:
                cell = cells[at]
                value = layout.number(cell, at)
            if value is None and layout.kinds[at] is CellKind.MISSING and not is_value(cell):
                value = math.nan
                worded.append(at)
            if value is None:
                return self._fault(cell, at)
            row.append(value)
        for at in worded:
            self.strays.remark(f"text in column {layout.name(at)!r} was read as missing", line)
        return row

    def _fault(self, cell: str, at: int) -> Fault:
        """Say what is wrong with a cell. Only one without a digit can be dropped at no loss."""
        start = f"has {cell[:40]!r} in column {self._layout.name(at)!r}, which is"
        if at == self.stamp_column:
            return Fault(
                f"{start} no date or time like those above; give --date-order or --sample-rate",
                not re.search(r"\d", cell),
            )
        if is_value(cell):
            mark = "point" if self._layout.numbers.decimal == "." else "comma"
            return Fault(f"{start} no number with a decimal {mark}; give the right --decimal")
        if re.search(r"\d", cell) and "#" not in cell:
            return Fault(f"{start} not written like the numbers above it; mend it")
        return Fault(
            f"{start} no number; give --missing {cell[:40]!r} if it stands for a lost sample", True
        )
