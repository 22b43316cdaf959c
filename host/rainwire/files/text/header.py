"""What stands above a table's rows, however that was found out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from rainwire.files.clock import is_time_name
from rainwire.files.names import bare_unit, is_unit, split_heading
from rainwire.files.text.cells import Line, is_value, trimmed


@dataclass
class Header:
    """The `lines` above `first_line`, among them those of the `names` and the `units`.

    `headings` are each column's name and unit. Columns count from 0, and lines from 1.
    """

    first_line: int
    lines: Sequence[Line] = ()
    names: Line | None = None
    units: Line | None = None
    headings: list[tuple[str, str]] = field(default_factory=list)
    # The stated rate of all columns, or of each, and the lines that state it.
    rates: list[float | None] = field(default_factory=list)
    rate_lines: Sequence[Line] = ()
    rate_doubt: str = ""
    default_rate: float | None = None
    # What only a format that announces itself can tell. Cells outside `columns` are no data.
    format: str = ""
    decimal: str | None = None
    columns: Sequence[int] | None = None
    overflow: float | None = None
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def rate(self, column: int) -> float | None:
        if len(self.rates) == 1:
            return self.rates[0]
        return self.rates[column] if column < len(self.rates) else None

    def data_cells(self, cells: list[str]) -> list[str]:
        if self.columns is None:
            return cells
        return [
            c if at in self.columns else "" for at, c in enumerate(cells[: self.columns[-1] + 1])
        ]

    def repeats(self, line: Line) -> bool:
        """Tell whether a line is one of the header again. A title may differ after its label."""
        return self.has_exactly(line) or _title(line) in self._titles

    def has_exactly(self, line: Line) -> bool:
        return trimmed(line.cells) in self._rows

    @cached_property
    def _rows(self) -> set[tuple[str, ...]]:
        return {trimmed(line.cells) for line in self.lines}

    @cached_property
    def _titles(self) -> set[tuple[str, bool]]:
        binding = filter(None, [self.names, self.units, *self.rate_lines])
        titles = {_title(line) for line in self.lines if line.cells[0][:1].isalpha()}
        return titles - set(map(_title, binding))


def _title(line: Line) -> tuple[str, bool]:
    return re.sub(r"\d+", "0", line.cells[0]), any(map(is_value, line.cells))


def headings_of(names: Sequence[str], units: Sequence[str] = ()) -> list[tuple[str, str]]:
    """Return each column's name and unit. The unit stands beside the name, or below it."""
    headings = []
    for at, heading in enumerate(names):
        name, unit = split_heading(heading.strip("\0"))
        below = bare_unit(units[at].strip("\0")) if at < len(units) else ""
        below = "" if below == "-" else below
        if below and unit not in ("", below):
            name = heading
        headings.append((name, below or unit))
    return headings


def share_of_units(cells: Sequence[str]) -> float:
    """Return how much of a line is known units; none, if it has a number other than `1`."""
    filled = [cell for cell in cells if cell]
    if not filled or any(is_value(cell) and cell != "1" for cell in filled):
        return 0.0
    known = sum(is_unit(cell) and cell != "1" for cell in filled)
    return known / max(1, len(filled) - filled.count("1"))


def is_units(cells: Sequence[str]) -> bool:
    return share_of_units(cells) > 0.5


def is_timed(cells: Sequence[str]) -> bool:
    """Tell whether one of a line's cells is `time` or the like."""
    return any(is_time_name(split_heading(cell)[0]) for cell in cells[:50])


def first_row_doubt(row: Line, option: str) -> str:
    return f"line {row.number} is read as samples; if it belongs to the header, give {option}"
