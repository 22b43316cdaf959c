"""Where a table's rows of data begin, and what each of its columns holds."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rainwire.files.options import ReadOptions
from rainwire.files.text.cells import (
    CellKind,
    Line,
    Numbers,
    find_decimal,
    kind_of,
    missing_marks,
    trimmed,
)
from rainwire.files.text.header import Header, find_header
from rainwire.files.text.stamps import has_clock, has_date
from rainwire.files.timebase import Signal

_VALUES = (CellKind.NUMBER, CellKind.STAMP)


@dataclass(frozen=True)
class Layout:
    """What the head of a table tells about the rest. Columns count from 0, and lines from 1."""

    where: str
    options: ReadOptions
    header: Header
    first_line: int
    # Each row has at least one cell for each kind. A usual row has `fields`, the last few empty.
    kinds: list[CellKind]
    fields: int
    numbers: Numbers
    # The column of the time stamps, or those of the date and the time of day.
    stamp_columns: list[int]
    rows: list[Line]
    notes: list[str]

    @property
    def channels(self) -> list[Signal]:
        """The columns of numbers, and those with a name that have been empty so far."""
        return [
            self.channel(at)
            for at, kind in enumerate(self.kinds)
            if kind is CellKind.NUMBER
            or (kind is CellKind.MISSING and at not in self.blank_columns)
        ]

    @property
    def blank_columns(self) -> list[int]:
        """The columns that have neither a name nor anything in them."""
        return [
            at
            for at, kind in enumerate(self.kinds)
            if kind is CellKind.MISSING
            and not self.channel(at).name
            and not any(row.cells[at] for row in self.rows)
        ]

    def channel(self, at: int) -> Signal:
        name, unit = self.header.headings[at] if at < len(self.header.headings) else ("", "")
        return Signal(name, unit, at)

    def stamp(self, cells: Sequence[str]) -> str:
        return " ".join(cells[at] for at in self.stamp_columns).strip()


def find_layout(lines: Sequence[Line], delimiter: str, options: ReadOptions, where: str) -> Layout:
    """Work out a table from its first lines. `where` names it in messages."""
    missing = missing_marks(options.missing)
    start = options.data_line or (options.header_line or 0) + 1
    candidates = [
        (line, [kind_of(cell, missing) for cell in line.cells])
        for line in lines
        if line.number >= start and not line.comment
    ]
    body = _usual_rows(candidates)
    if not body:
        raise ValueError(
            f"{where} has no rows of numbers"
            + (f" from line {start} on" if start > 1 else "")
            + (f"; it ends with {_excerpt(lines[-1])!r}" if lines else "")
        )
    rows = [line for line, _ in body]
    kinds = [_column_kind(column) for column in zip(*(found for _, found in body), strict=True)]
    fields, used = len(kinds), max(len(trimmed(row.cells)) for row in rows)
    first = options.data_line or _first_row(candidates, kinds, used)
    above = [line for line in lines if line.number < first]
    header = find_header(above, kinds, used, delimiter, options, where)
    first = header.first_damaged or first
    kinds = kinds[: max(used, len(header.headings))]
    numbers = (
        cell
        for line, found in body
        for cell, kind in zip(line.cells, found, strict=True)
        if kind is CellKind.NUMBER
    )
    decimal = options.decimal or find_decimal(numbers, delimiter, where)
    layout = Layout(
        where,
        options,
        header,
        first,
        kinds,
        fields,
        Numbers(decimal, missing),
        _stamp_columns(kinds, rows, header, options),
        rows,
        list(header.notes),
    )
    layout.notes.extend(_unread_columns(layout, candidates))
    return layout


def _excerpt(line: Line) -> str:
    return (line.text or " ".join(line.cells))[:60]


def _usual_rows(lines: list[tuple[Line, list[CellKind]]]) -> list[tuple[Line, list[CellKind]]]:
    """Return the lines of the shape that holds most values, where `Rate,100` weighs little."""
    shapes = defaultdict(list)
    weights: dict[tuple[bool, ...], float] = defaultdict(float)
    for line, kinds in lines:
        values = sum(kind in _VALUES for kind in kinds)
        if CellKind.NUMBER in kinds:
            shape = tuple(kind is CellKind.TEXT for kind in kinds)
            shapes[shape].append((line, kinds))
            weights[shape] += (values / (values + sum(shape))) ** 4
    return shapes[max(weights, key=weights.__getitem__)] if weights else []


def _column_kind(kinds: Sequence[CellKind]) -> CellKind:
    present = [kind for kind in CellKind if kind is not CellKind.MISSING and kind in kinds]
    return max(present, key=kinds.count, default=CellKind.MISSING)


def _first_row(
    lines: Sequence[tuple[Line, list[CellKind]]], kinds: Sequence[CellKind], used: int
) -> int:
    """Return the number of the first line with values, or of the lost samples just above it."""
    numeric = [at for at, (_, found) in enumerate(lines) if CellKind.NUMBER in found]
    at = next((at for at in numeric if _is_row(lines[at][1], kinds, used)), numeric[0])
    while at and _is_row(lines[at - 1][1], kinds, used):
        if set("".join(lines[at - 1][0].cells)) == {"-"}:
            break  # a ruler, or a row of units
        at -= 1
    return lines[at][0].number


def _is_row(found: Sequence[CellKind], kinds: Sequence[CellKind], used: int) -> bool:
    if len(found) < used or any(kind is not CellKind.MISSING for kind in found[len(kinds) :]):
        return False
    return all(
        has in (kind, CellKind.MISSING)
        for has, kind in zip(found, kinds, strict=False)
        if kind in _VALUES
    )


def _stamp_columns(
    kinds: Sequence[CellKind], rows: Sequence[Line], header: Header, options: ReadOptions
) -> list[int]:
    stamps = {
        at: next(row.cells[at] for row in rows if kind_of(row.cells[at], frozenset()) is kind)
        for at, kind in enumerate(kinds)
        if kind is CellKind.STAMP
    }
    if not stamps:
        return []
    choice = (options.time_column or "").strip().casefold()
    names = dict(enumerate(name.casefold() for name, _ in header.headings))
    chosen = [at for at in stamps if choice and choice in (names.get(at), str(at + 1))]
    at = (chosen or list(stamps))[0]
    if not has_clock(stamps[at]):
        return [at, *[other for other, cell in stamps.items() if not has_date(cell)][:1]]
    if not has_date(stamps[at]) and not chosen:
        return [*[other for other, cell in stamps.items() if not has_clock(cell)][:1], at]
    return [at]


def _unread_columns(layout: Layout, lines: Sequence[tuple[Line, list[CellKind]]]) -> list[str]:
    """Name each column of text in which numbers seem to be meant."""
    notes = []
    below = [found for line, found in lines if line.number >= layout.first_line]
    for at, kind in enumerate(layout.kinds):
        cell = layout.rows[0].cells[at]
        if kind is CellKind.TEXT and (
            cell.lstrip("+-(<>$€ .")[:1].isdigit()
            or any(found[at : at + 1] == [CellKind.NUMBER] for found in below)
        ):
            name = layout.channel(at).name or f"ch{at + 1}"
            notes.append(f"column {name!r} holds text such as {cell!r}, and is no channel")
    return notes
