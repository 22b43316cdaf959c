"""What each column of a table holds, and the contents that this makes of a file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.basics.matching import listed
from rainwire.files import clock
from rainwire.files.columns import NumberTable, table_timebases
from rainwire.files.options import ReadOptions
from rainwire.files.roles import Candidate
from rainwire.files.text.announced import announced_header
from rainwire.files.text.body import NUMERIC, Body, find_body
from rainwire.files.text.cells import (
    CellKind,
    Line,
    Numbers,
    find_decimal,
    kind_of,
    missing_marks,
    split_quantity,
)
from rainwire.files.text.decoding import LINES_ABOVE
from rainwire.files.text.guessing import guess_header
from rainwire.files.text.header import Header
from rainwire.files.text.rates import take_stated_rates
from rainwire.files.text.sections import first_table
from rainwire.files.text.stamps import has_clock, has_date
from rainwire.files.timebase import HEAD_ROWS, Contents, Scan, Signal, check_width

_WORD = re.compile(r"[a-zäöüé]{3,}\.?")
_FEWEST_LINES, _MOST_CELLS = 16, 300_000


@dataclass(frozen=True)
class Layout:
    """What the head of a table tells about the rest. `where` names the table in messages."""

    where: str
    options: ReadOptions
    delimiter: str
    header: Header
    # Each row has at least one cell for each kind. A usual row has `fields`, the last few empty.
    kinds: list[CellKind]
    fields: int
    numbers: Numbers
    rows: list[Line]
    # Many lines of numbers are no rows, so this may be no table at all.
    ragged: bool

    @property
    def notes(self) -> list[str]:
        """The header's notes, to which each pass over the rows may add."""
        return self.header.notes

    @cached_property
    def channels(self) -> list[Signal]:
        """The columns of numbers, and those with a name that have been empty so far."""
        blank = set(self.blank_columns)
        return [
            self.channel(at)
            for at, kind in enumerate(self.kinds)
            if kind in NUMERIC or (kind is CellKind.MISSING and at not in blank)
        ]

    @cached_property
    def blank_columns(self) -> list[int]:
        """The columns that have neither a name nor anything in them."""
        return [
            at
            for at, kind in enumerate(self.kinds)
            if kind is CellKind.MISSING
            and not self.channel(at).name
            and not any(row.cells[at] for row in self.rows)
        ]

    @cached_property
    def cell_units(self) -> dict[int, str]:
        """The unit of each column that has it in every cell."""
        return {
            at: next(filter(None, (split_quantity(row.cells[at])[1] for row in self.rows)), "")
            for at, kind in enumerate(self.kinds)
            if kind is CellKind.QUANTITY
        }

    @cached_property
    def stamp_columns(self) -> list[int]:
        """The column of the time stamps, or those of the date and the time of day."""
        cells = {
            at: next(
                (c for row in self.rows if kind_of(c := row.cells[at], frozenset()) is kind), ""
            )
            for at, kind in enumerate(self.kinds)
            if kind is CellKind.STAMP
        }
        if not (stamps := {at: cell for at, cell in cells.items() if cell}):
            return []
        choice = (self.options.time_column or "").strip().casefold()
        chosen = [at for at in stamps if choice in (self.name(at).casefold(), str(at + 1))]
        at = (chosen or list(stamps))[0]
        if not has_clock(stamps[at]):
            return [at, *[other for other, cell in stamps.items() if not has_date(cell)][:1]]
        if not has_date(stamps[at]) and not chosen:
            return [*[other for other, cell in stamps.items() if not has_clock(cell)][:1], at]
        return [at]

    def channel(self, at: int) -> Signal:
        name, unit = self.header.headings[at] if at < len(self.header.headings) else ("", "")
        return Signal(name, self.cell_units.get(at) or unit, at)

    def name(self, at: int) -> str:
        return self.channel(at).name or f"ch{at + 1}"

    def is_sentence(self, line: Line) -> bool:
        """Between spaces, a sentence may have a row's width, and a number in some columns."""
        pairs = zip(line.cells, self.kinds if self.delimiter == " " else (), strict=False)
        cells = (cell for cell, kind in pairs if kind is not CellKind.TEXT)
        return any(_WORD.fullmatch(cell) and self.numbers.read(cell) is None for cell in cells)

    def stamp(self, cells: Sequence[str]) -> str:
        return " ".join(cells[at] for at in self.stamp_columns).strip()

    def number(self, cell: str, at: int) -> float | None:
        """Return a cell's number in its column's unit, NaN for a lost sample, or else None."""
        if at not in self.cell_units:
            return self.numbers.read(cell)
        (text, unit), usual = split_quantity(cell), self.cell_units[at]
        value = self.numbers.read(text)
        if value is None or unit in ("", usual):
            return value
        tick, usual_tick = clock.seconds_in(unit), clock.seconds_in(usual)
        return value * tick / usual_tick if tick and usual_tick else None

    def contents(self, path: Path, scan: Scan) -> Contents:
        """Return the table's timebases. Each gets the notes that a pass over it adds."""
        columns = [
            Candidate(c.name, c.unit, c.column, self._head(c.column), self.header.rate(c.column))
            for c in self.channels
        ]
        dates = self.channel(self.stamp_columns[0]) if self.stamp_columns else None
        default, doubt = self.header.default_rate, self.header.rate_doubt
        table = NumberTable(columns, scan, dates, default=default, doubt=doubt)
        timebases = table_timebases(path, [table], self.options)
        for timebase in timebases:
            self.notes.extend(timebase.notes)
            timebase.notes = self.notes
        return Contents(
            timebases, [], self._assumptions(), self.header.format, self.header.overflow
        )

    def _head(self, at: int) -> Floats:
        return np.array([self.number(row.cells[at], at) for row in self.rows], np.float64)

    def _assumptions(self) -> list[str]:
        header = self.header
        places = [
            f"{what} in line {line.number:,}"
            for what, line in (("names", header.names), ("units", header.units))
            if line
        ]
        words = [self.name(at) for at, kind in enumerate(self.kinds) if kind is CellKind.TEXT]
        return [
            f"decimal {'point' if self.numbers.decimal == '.' else 'comma'}",
            ", ".join([*places, f"rows from line {header.first_line:,}"]),
            *header.assumptions,
            *([f"columns of text are no channels: {listed(words, 5)}"] if words else []),
        ]


def find_layout(
    lines: Iterable[Line], delimiter: str, options: ReadOptions, path: Path, where: str
) -> Layout:
    """Work out a table from its first lines."""
    head = _within_budget(lines, options.data_line or options.header_line or 0)
    spaced = delimiter == " "
    if header := announced_header(head, path, options):
        below = [
            line._replace(cells=header.data_cells(line.cells))
            for line in head
            if line.number >= header.first_line and not line.comment
        ]
        body = find_body(first_table(below, spaced), head, spaced, options, where)
    else:
        header, body = guess_header(head, spaced, options, where)
    rows = [row for row in body.rows if row.number >= header.first_line]
    kinds, fields = body.kinds[: max(body.used, len(header.headings))], len(body.kinds)
    cells = (
        split_quantity(cell)[0] if kind is CellKind.QUANTITY else cell
        for row in rows
        for cell, kind in zip(row.cells, body.kinds_by_line[row.number], strict=True)
        if kind in NUMERIC
    )
    decimal = options.decimal or header.decimal or find_decimal(cells, delimiter, where)
    if not header.format:
        above = [line for line in head if line.number < header.first_line]
        take_stated_rates(header, above[-LINES_ABOVE:], len(kinds), decimal or ".")
    numbers = Numbers(decimal, missing_marks(options.missing))
    others = sum(CellKind.NUMBER in found for found in body.kinds_by_line.values()) - len(rows)
    ragged = others > max(3, len(rows) / 10)
    layout = Layout(where, options, delimiter, header, kinds, fields, numbers, rows, ragged)
    layout.notes.extend(_unread_columns(layout, body))
    return layout


def _within_budget(lines: Iterable[Line], known_lines: int) -> list[Line]:
    """Take fewer lines of a very wide table."""
    head, cells, count = [], 0, 0
    for line in lines:
        check_width(len(line.cells))
        head.append(line)
        if line.number > known_lines:
            cells, count = cells + len(line.cells), count + 1
        if count >= HEAD_ROWS or (cells > _MOST_CELLS and count >= _FEWEST_LINES):
            break
    return head


def _unread_columns(layout: Layout, body: Body) -> list[str]:
    """Name the columns of text in which numbers seem to be meant."""
    notes = []
    below = [found for at, found in body.kinds_by_line.items() if at >= layout.header.first_line]
    for at, kind in enumerate(layout.kinds):
        cell = layout.rows[0].cells[at]
        if kind is CellKind.TEXT and (
            cell.lstrip("+-(<>$€ .")[:1].isdigit()
            or any(found[at : at + 1] == [CellKind.NUMBER] for found in below)
        ):
            notes.append(
                f"column {layout.name(at)!r} holds text such as {cell!r}, and is no channel"
            )
    return notes[:10]
