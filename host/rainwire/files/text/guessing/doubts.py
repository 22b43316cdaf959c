"""What to say where a guess may have gone wrong: a note, or a refusal that names the option."""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import NoReturn

from rainwire.files.options import ReadOptions
from rainwire.files.text.body import Body
from rainwire.files.text.cells import CellKind, Line, is_fault_word, is_value
from rainwire.files.text.guessing.first_row import (
    early_comments,
    may_be_settings,
    numbers_the_columns,
)
from rainwire.files.text.guessing.naming import Naming
from rainwire.files.text.header import first_row_doubt, is_units
from rainwire.files.text.stamps import is_stamp

# Words, and no number among them, as there is in `ca. 0.5`.
_LABEL = re.compile(r"(?!.*(?<!\w)\d).*[^\W\d]{2}.*")


def damaged_rows(
    above: Sequence[Line], naming: Naming, body: Body, skip: bool, where: str
) -> list[Line]:
    """Return the lines just above the rows that look like rows too, or refuse unless to `skip`."""

    def row_like(line: Line) -> bool:
        cells = body.fit(line)
        if line in naming[:2] or is_units(line.cells):
            return False
        if cells and numbers_the_columns(line):
            return False
        if line.number in body.kinds_by_line and body.could_be_row(line):
            return False  # It stood out from the rows, or it would be one.
        return bool(body.values_in(cells)) if cells else all(map(is_value, line.filled[:2]))

    plain = [line for line in above if not line.comment or line is naming.names]
    lines = list(takewhile(row_like, reversed(plain)))[::-1]
    labels = [line.cells[0] for line in lines]
    labelled = body.kinds[0] is not CellKind.TEXT and body.used > 1
    while lines and labelled and labels.count(lines[0].cells[0]) == 1:
        if not _LABEL.fullmatch(lines[0].cells[0]) or is_fault_word(lines[0].cells[0]):
            break
        del lines[0]
    # A line or two of other numbers at the very top give the table's size or rate.
    fitting = any(body.fit(line) and " " not in line.cells[0] for line in lines)
    if naming.names is None and len(lines) <= 2 and not fitting:
        return []
    if lines and not skip:
        _refuse(lines, where)
    return lines


def _refuse(damaged: Sequence[Line], where: str) -> NoReturn:
    line = damaged[0]
    odd = next((cell for cell in line.filled if not is_value(cell)), None)
    problem = f"has {odd!r} among its numbers" if odd else "differs from the rows below it"
    if odd and is_fault_word(odd):
        raise ValueError(
            f"{where}: line {line.number} {problem}; give --missing {odd!r} for a lost sample"
        )
    raise ValueError(
        f"{where}: line {line.number} {problem}; give --data-line {damaged[-1].number + 1} if it "
        f"is no data, or --header-line {line.number} if it names the columns"
    )


def naming_notes(
    above: Sequence[Line], naming: Naming, body: Body, options: ReadOptions, where: str
) -> list[str]:
    if naming.names and naming.doubtful:
        units = f"line {naming.units.number}" if naming.units else "none"
        return [
            f"line {naming.names.number} is taken for the names, and {units} for the units; "
            "--header-line picks another"
        ]
    last = next((line for line in reversed(above) if not line.comment), None)
    if naming.names or last is None or last.width < 2 or any(map(is_value, last.cells)):
        return []
    if body.spaced or options.data_line or re.search("[:=]", last.text):
        return [f"line {last.number} does not name each column, so the channels are numbered"]
    raise ValueError(
        f"{where}: line {last.number} has {last.width} names, but the rows below "
        f"have {body.used} cells; check --delimiter and --decimal, "
        "or give --header-line 0 if it is a title"
    )


def first_row_notes(
    above: Sequence[Line], naming: Naming, body: Body, options: ReadOptions
) -> list[str]:
    """Say which lines of numbers were not read as samples, and if the first row may be none."""
    top, row = naming.top, body.rows[0]
    lines = [line for line in above if not line.comment and line not in naming[:2]]
    earlier = [line for line in lines if line.number < top and line.is_numeric]
    within = [
        line
        for line in lines
        if line.number > top
        and (line.is_numeric or (top and any(map(is_value, line.cells))))
        and not all(map(is_stamp, line.filled))
    ]
    notes = []
    if earlier and not options.header_line:
        notes.append(
            f"the numbers above the table, in {_span(earlier)}, are not read; "
            "if they are the table that you want, give its --header-line"
        )
    if within:
        notes.append(
            f"the numbers in {_span(within)} are taken as part of the header; "
            "if they are samples, give --data-line"
        )
    if may_be_settings(body):
        below, as_names = f"--data-line {row.number + 1}", f"--header-line {row.number}"
        notes.append(first_row_doubt(row, below if naming.names or body.used < 2 else as_names))
    return notes


def late_names_notes(lines: Sequence[Line], body: Body) -> list[str]:
    """Tell of a comment that could name the columns, where only a few rows precede it."""
    seen = {line.text for line in lines if line.number < body.rows[0].number}
    for comments, row in early_comments(lines, body):
        for line in comments:
            cells = body.fit(line) if body.used > 1 and line.text not in seen else None
            if cells and all(cell and not is_value(cell) for cell in cells[: body.used]):
                early = [above for above in body.rows if above.number < row.number]
                return [
                    f"the numbers in {_span(early)} are read as samples; if the table begins below "
                    f"the comment in line {line.number}, give --header-line {line.number}"
                ]
    return []


def _span(lines: Sequence[Line]) -> str:
    """Return "line 3" or "lines 3 to 5"."""
    first, last = lines[0].number, lines[-1].number
    return f"line {first:,}" if first == last else f"lines {first:,} to {last:,}"
