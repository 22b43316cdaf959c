"""The lines among a table's rows that are no rows.

    a repeat of the header                             passed over
    text before such a repeat, or at the end           passed over, with a note
    another table, up to such a repeat or the end      passed over, with a note
    the same columns in another order or unit          refused
    another table that is longer than this one         refused, unless this one was asked for,
                                                       or alone has a column of time
    any other line between rows                        refused, or left out by --skip-bad-rows

Text is held until what follows shows which of these it is.
"""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from rainwire.files.text.cells import CellKind, Line, is_value, trimmed
from rainwire.files.text.header import is_timed, is_units
from rainwire.files.text.layout import Layout
from rainwire.files.text.rates import rate_in
from rainwire.files.text.sections import later_heading
from rainwire.files.text.stamps import is_stamp

# Text that goes on for longer, or begins alike more often, is rows that have gone wrong.
_MOST_HELD, _MOST_ALIKE = 10_000, 3
_SUMMARY = re.compile(
    r"(?i)\W*(?:summary|statisti\w+|totals?|sums?|means?|averages?|(?:max|min)(?:imum|ima)?)\W*"
)


class Fault(NamedTuple):
    """What completes "line N ..." for a line that is no row; `harmless` if no load goes with it."""

    problem: str
    harmless: bool = False


@dataclass
class _OtherTable:
    opening: tuple[Line, Fault]
    heading: Line | None
    width: int
    rows: int = 1


class Strays:
    """Follows one pass over a table's lines."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._header = layout, layout.header
        self._names = trimmed(self._header.names.cells) if self._header.names else ()
        self._width = max(row.width for row in layout.rows)
        self._held: list[tuple[Line, Fault]] = []
        self._starts: Counter[str] = Counter()
        self._other: _OtherTable | None = None
        # The lines since a repeat of the names, or None once the rows have gone on.
        self._since_names: int | None = None
        self._remarks: dict[str, list[int]] = {}
        self._other_tables: list[_OtherTable] = []

    @property
    def pending(self) -> bool:
        """Whether the next line needs a look, even if it is a row of plain numbers."""
        return bool(self._held or self._other or self._since_names is not None)

    def admit(self, line: Line) -> bool:
        """Meet a line that reads as a row, and tell whether it is one of this table."""
        if self._other and self._other.width != self._width:
            if self._other.heading is None:
                self._refuse(*self._other.opening)
            self._other = None
        if self._other:
            self._other.rows += 1
            return False
        if self._since_names is not None:
            if self._header.has_exactly(line):
                return False
            self._pass_over_held()
        elif self._opens_table(line):
            return False
        self._refuse_held()
        self._since_names = None
        return True

    def meet(self, line: Line, fault: Fault) -> None:
        """Meet a line that does not read as a row."""
        if trimmed(line.cells) == self._names:
            self._pass_over_held()
            self._other, self._since_names = None, 0
            return
        self._check_same_columns(line)
        if self._other:
            self._other.rows += self._is_row_like(line)
        elif self._header.repeats(line):
            return
        elif not self._is_row_like(line):
            self._hold(line, fault)
        elif not self._opens_table(line, fault):
            self._held.append((line, fault))
            self._refuse_held()

    def remark(self, what: str, line: Line) -> None:
        self._remarks.setdefault(what, [line.number, 0])[1] += 1

    def finish(self, rows_read: int) -> list[str]:
        """Return notes on what the pass left out."""
        self._pass_over_held()
        notes = [
            f"{what}: line {first:,}" + (f" and {count - 1:,} more" if count > 1 else "")
            for what, (first, count) in self._remarks.items()
        ]
        return notes + ([self._other_tables_note(rows_read)] if self._other_tables else [])

    def _other_tables_note(self, rows_read: int) -> str:
        tables, options = self._other_tables, self._layout.options
        longest = max(tables, key=lambda table: table.rows)
        option = _option_for(longest.heading, longest.opening[0].number)
        # The head of the file showed only the first of them. A history goes before any list.
        heading = longest.heading.cells if longest.heading else None
        outranks = heading and is_timed(self._names) and not is_timed(heading)
        if longest.rows > rows_read and not (outranks or options.header_line or options.data_line):
            own = _option_for(self._header.names, self._header.first_line)
            raise ValueError(
                f"{self._layout.where} has a table of {rows_read:,} rows, and then one of "
                f"{longest.rows:,}; give {own} for the first, or {option} for the second"
            )
        which = "another table" if len(tables) == 1 else f"each of {len(tables):,} other tables"
        rows = sum(table.rows for table in tables)
        size = f"{rows:,} row{'s' * (rows > 1)} in all"
        return f"{which} is left out ({size}); {option} reads it instead"

    def _is_row_like(self, line: Line) -> bool:
        """Tell a row, though it be damaged, from a sentence or a label with its value."""
        cells, first = line.filled, line.cells[0]
        full = line.width >= self._width and len(line.cells) <= self._layout.fields
        if self._layout.kinds[0] is CellKind.TEXT and full:
            return any(map(is_value, cells))
        if all(map(is_stamp, cells)) and not self._layout.stamp_columns:
            return False
        if re.search(r"[^\W\d_]{2}", first) or not re.search(r"\d", "".join(cells)):
            return False
        words = [cell for cell in cells if re.search(r"[^\W\d_]{3}", cell)]
        if self._layout.is_sentence(line):
            return False
        return not words or (full and len(words) < 2) or 2 * len(words) < len(cells) - 1

    def _hold(self, line: Line, fault: Fault) -> None:
        known = [rate for rate in self._header.rates if rate and self._header.rate_lines]
        rate = rate_in("\t".join(line.filled), self._layout.numbers.decimal) if known else None
        if rate and all(abs(rate.hertz / first - 1) > 0.01 for first in known):
            self.remark(f"a later rate of {rate.hertz:g} Hz is not used for durations", line)
        self._held.append((line, fault))
        if line.width == self._width and any(map(str.isalpha, line.cells[0])):
            self._starts[line.cells[0]] += 1
        if len(self._held) > _MOST_HELD or self._starts[line.cells[0]] > _MOST_ALIKE:
            self._refuse_held()

    def _opens_table(self, line: Line, fault: Fault | None = None) -> bool:
        """Begin another table at this line of numbers, if a heading or a new width shows one."""
        texts, width = [text for text, _ in self._held], line.width
        heading = later_heading(texts, width, wary=self._layout.delimiter == " ")
        if heading is None and width != self._width:
            heading = next((t for t in reversed(texts) if t.width == width > 1), None)
        unlike = fault and width != self._width and (texts or line.apart)
        if not (heading or unlike or any(_SUMMARY.fullmatch("".join(t.cells)) for t in texts)):
            return False
        self._other = _OtherTable((line, fault or Fault("")), heading, width)
        self._other_tables.append(self._other)
        self._release()
        return True

    def _check_same_columns(self, line: Line) -> None:
        """Refuse a block that goes on with the same channels, but not in the same way."""
        units, cells = self._header.units, trimmed(line.cells)
        problem = "has the table's columns in another order"
        changed = len(cells) > 1 and sorted(cells) == sorted(self._names)
        if units and not changed and not self._other and not self._header.has_exactly(line):
            below_names = self._since_names == 0 and is_units(cells)
            labelled = line.cells[0] == units.cells[0] and "unit" in units.cells[0].casefold()
            problem, changed = "has other units for the table's columns", below_names or labelled
        if changed:
            raise ValueError(
                f"{self._layout.where}: line {line.number} {problem}; split the file there"
            )
        if self._since_names is not None:
            self._since_names += 1

    def _release(self) -> list[tuple[Line, Fault]]:
        held, self._held = self._held, []
        self._starts.clear()
        return held

    def _pass_over_held(self) -> None:
        for line, _ in self._release():
            self.remark("text outside the rows was passed over", line)

    def _refuse_held(self) -> None:
        for line, fault in self._release():
            self._refuse(line, fault)

    def _refuse(self, line: Line, fault: Fault) -> None:
        layout = self._layout
        if not layout.options.skip_bad_rows:
            advise = fault.harmless and not layout.ragged
            advice = ", or leave such rows out with --skip-bad-rows" if advise else ""
            raise ValueError(f"{layout.where}: line {line.number} {fault.problem}{advice}")
        self.remark("bad rows were left out", line)


def _option_for(heading: Line | None, first_row: int) -> str:
    """Return the option that picks a table."""
    if heading:
        return f"`--header-line {heading.number}`"
    return f"`--header-line 0 --data-line {first_row}`"
