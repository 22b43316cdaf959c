"""The header of a plain table, which says nothing of its format. Each doubt gets a note."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile, takewhile
from typing import NoReturn

from rainwire.files.clock import is_time_name
from rainwire.files.options import ReadOptions
from rainwire.files.text.body import Body, find_body
from rainwire.files.text.cells import (
    CellKind,
    Line,
    is_fault_word,
    is_value,
    missing_marks,
    trimmed,
)
from rainwire.files.text.header import Header, share_of_units, span
from rainwire.files.text.naming import Namer, Naming
from rainwire.files.text.sections import first_table, main_rows
from rainwire.files.text.settings_rows import numbers_the_columns, without_settings
from rainwire.files.text.stamps import is_stamp

_RULER = re.compile(r"[-=_*~+|:]{3,}")
# Words, and no number among them, as there is in `ca. 0.5`.
_LABEL = re.compile(r"(?!.*(?<!\w)\d).*[^\W\d]{2}.*")


def guess_header(
    lines: Sequence[Line], delimiter: str, options: ReadOptions, where: str
) -> tuple[Header, Body]:
    """Find where the main table begins and how it is named, as far as `options` leave that open."""
    start = options.data_line or (options.header_line or 0) + 1
    below: Sequence[Line] = [line for line in lines if line.number >= start and not line.comment]
    if options.data_line or options.header_line:
        below = first_table(below, spaced=delimiter == " ")
    body = rows_or_refusal(below, lines, options, where)
    if options.data_line:
        first = options.data_line
    else:
        body, first = _main_table(below, body, spaced=delimiter == " ")
    above = [line for line in lines if line.number < first and not _is_ruler(line)]
    namer = Namer(body, delimiter)
    if options.header_line is None:
        naming = _best_naming(above, namer)
    else:
        naming = _given_naming(above, namer, options.header_line, where)
    if damaged := [] if options.data_line else _damaged_rows(above, naming, namer):
        if not options.skip_bad_rows:
            _refuse(damaged, where)
        first = damaged[0].number
        above = [line for line in above if line.number < first]
    own = _own_lines([line for line in lines if line.number < first], naming)
    header = Header(first, own, naming.names, naming.units, namer.headings(naming))
    if options.header_line is None:
        header.notes += _naming_notes(above, naming, namer, options, where)
    if options.data_line is None:
        header.notes += _numbers_above(above, naming, options)
    return header, body


def rows_or_refusal(
    below: Sequence[Line], lines: Sequence[Line], options: ReadOptions, where: str
) -> Body:
    body = find_body(below, missing_marks(options.missing))
    # A line or two with a number among words are a title or prose.
    words = body.kinds.count(CellKind.TEXT) if body else 0
    if body and (len(body.rows) > 2 or words <= len(body.rows)):
        return body
    start = options.data_line or options.header_line
    last = (lines[-1].text or " ".join(lines[-1].cells))[:60] if lines else ""
    raise ValueError(
        f"{where} has no rows of numbers"
        + (f" from line {start} on" if start else "")
        + (f"; it ends with {last!r}" if last else "")
    )


def _is_ruler(line: Line) -> bool:
    return all(map(_RULER.fullmatch, line.filled))


def _main_table(lines: Sequence[Line], body: Body, spaced: bool) -> tuple[Body, int]:
    """Return the main table's body, and the number of its first row, which may be lost samples."""
    rows = main_rows(lines, body, spaced)
    rows = list(dropwhile(lambda row: not body.could_be_row(row), rows)) or rows
    samples = without_settings(rows, body)
    at = lines.index(samples[0])
    while len(samples) == len(rows) and at and body.could_be_row(lines[at - 1]):
        if set("".join(lines[at - 1].cells)) == {"-"}:
            break  # a ruler, or a row of units
        at -= 1
    return replace(body, rows=list(samples)), lines[at].number


def _best_naming(above: Sequence[Line], namer: Namer) -> Naming:
    """Look below any earlier table, and only then in the comments."""
    plain = [line for line in above if not line.comment]
    numeric = [_is_numeric(line) for line in plain]
    ends = [at + 1 for at in range(1, len(plain) - 1) if numeric[at - 1] and numeric[at]]
    comments = [line for line in above if line.comment]
    for lines in (plain[max(ends, default=0) :], plain):
        if (naming := namer.pick(lines)).names:
            return naming
    naming = namer.pick(comments)
    timed = any(is_time_name(name) for name, _ in namer.headings(naming)[:1])
    return naming if naming.units or timed else namer.pick(comments[-2:])


def _given_naming(above: Sequence[Line], namer: Namer, number: int, where: str) -> Naming:
    if number == 0:
        return Naming()
    lines = [line for line in above if line.number >= number]
    if not lines or lines[0].number != number or namer.cells(lines[0]) is None:
        raise ValueError(
            f"{where}: line {number} cannot be the header, "
            f"as it has no cell for each of the {namer.body.used} columns"
        )
    return Naming(lines[0], namer.units_of(lines[0], lines[1:]))


def _is_numeric(line: Line) -> bool:
    cells = line.filled
    return 2 * sum(map(is_value, cells)) > len(cells) and not all(map(is_stamp, cells))


def _own_lines(lines: Sequence[Line], naming: Naming) -> list[Line]:
    """Return the header without any earlier table, whose heading must not pass for a repeat."""
    top = naming.names.number if naming.names else 0
    earlier = [
        line.number for line in lines if line.number < top and all(map(is_value, line.filled))
    ]
    return [line for line in lines if line.number > max(earlier, default=0)]


def _damaged_rows(above: Sequence[Line], naming: Naming, namer: Namer) -> list[Line]:
    """Return the lines just above the rows that look like rows too, and not like settings."""

    def row_like(line: Line) -> bool:
        cells = namer.cells(line)
        if line in naming[:2] or share_of_units(line.cells) > 0.5:
            return False
        if cells and numbers_the_columns(line):
            return False
        if line.number in namer.body.kinds_by_line and namer.body.could_be_row(line):
            return False  # It stood out from the rows, or it would be one.
        return bool(namer.values_in(cells)) if cells else all(map(is_value, line.filled[:2]))

    plain = [line for line in above if not line.comment]
    lines = list(takewhile(row_like, reversed(plain)))[::-1]
    labels = [line.cells[0] for line in lines]
    labelled = namer.body.kinds[0] is not CellKind.TEXT and namer.body.used > 1
    while lines and labelled and labels.count(lines[0].cells[0]) == 1:
        if not _LABEL.fullmatch(lines[0].cells[0]) or is_fault_word(lines[0].cells[0]):
            break
        del lines[0]
    # A line or two of other numbers at the very top give the table's size or rate.
    sizes = (
        naming.names is None
        and len(lines) <= 2
        and not any(namer.cells(line) and " " not in line.cells[0] for line in lines)
    )
    return [] if sizes else lines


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


def _naming_notes(
    above: Sequence[Line], naming: Naming, namer: Namer, options: ReadOptions, where: str
) -> list[str]:
    if naming.names and naming.doubtful:
        units = f"line {naming.units.number}" if naming.units else "none"
        return [
            f"line {naming.names.number} is taken for the names, and {units} for the units; "
            "--header-line picks another"
        ]
    last = next((line for line in reversed(above) if not line.comment), None)
    if (
        naming.names
        or last is None
        or len(trimmed(last.cells)) < 2
        or any(map(is_value, last.cells))
    ):
        return []
    if namer.delimiter == " " or options.data_line or re.search("[:=]", last.text):
        return [f"line {last.number} does not name each column, so the channels are numbered"]
    raise ValueError(
        f"{where}: line {last.number} has {len(trimmed(last.cells))} names, but the rows below "
        f"have {namer.body.used} cells; check --delimiter and --decimal, "
        "or give --header-line 0 if it is a title"
    )


def _numbers_above(above: Sequence[Line], naming: Naming, options: ReadOptions) -> list[str]:
    """Say which lines of numbers were not read as samples."""
    top = naming.names.number if naming.names else 0
    lines = [line for line in above if not line.comment and line not in naming[:2]]
    earlier = [line for line in lines if line.number < top and _is_numeric(line)]
    within = [
        line
        for line in lines
        if line.number > top
        and (_is_numeric(line) or (top and any(map(is_value, line.cells))))
        and not all(map(is_stamp, line.filled))
    ]
    notes = []
    if earlier and not options.header_line:
        notes.append(
            f"the numbers above the table, in {span(earlier)}, are not read; "
            "if they are the table that you want, give its --header-line"
        )
    if within:
        notes.append(
            f"the numbers in {span(within)} are taken as part of the header; "
            "if they are samples, give --data-line"
        )
    return notes
