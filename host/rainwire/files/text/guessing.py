"""The header of a plain table, which says nothing of its format. Each doubt gets a note."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import dropwhile, pairwise, takewhile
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
from rainwire.files.text.header import Header, first_row_doubt, share_of_units, span
from rainwire.files.text.naming import Naming, labelled_names, likeliest_names
from rainwire.files.text.sections import first_table, main_rows
from rainwire.files.text.settings_rows import (
    MOST_SETTINGS,
    may_be_settings,
    numbers_the_columns,
    without_settings,
)
from rainwire.files.text.stamps import is_stamp
from rainwire.files.text.units import fitted_headings, units_line

_RULER = re.compile(r"[-=_*~+|:]{3,}")
_DATA_MARK = re.compile(r"\W*(?:data|(?:begin|start)\W?data|end.of.header)\W*", re.IGNORECASE)
# Words, and no number among them, as there is in `ca. 0.5`.
_LABEL = re.compile(r"(?!.*(?<!\w)\d).*[^\W\d]{2}.*")


def guess_header(
    lines: Sequence[Line], spaced: bool, options: ReadOptions, where: str
) -> tuple[Header, Body]:
    """Find where the main table begins and how it is named, as far as `options` leave that open."""
    start = options.data_line or (options.header_line or 0) + 1
    below: Sequence[Line] = [line for line in lines if line.number >= start and not line.comment]
    if options.data_line or options.header_line:
        below = first_table(below, spaced)
    body = rows_or_refusal(below, lines, spaced, options, where)
    if stated := options.data_line or _marked_start(lines, body):
        first = stated
        body = replace(body, rows=[row for row in body.rows if row.number >= first])
    else:
        body, first = _main_table(below, body)
    above = [line for line in lines if line.number < first and not _is_ruler(line)]
    if options.header_line is None:
        naming = _best_naming(above, body)
    else:
        naming = _given_naming(above, body, options.header_line, where)
    if damaged := [] if stated else _damaged_rows(above, naming, body):
        if not options.skip_bad_rows:
            _refuse(damaged, where)
        first = damaged[0].number
        above = [line for line in above if line.number < first]
    own = _own_lines([line for line in lines if line.number < first], naming)
    header = Header(
        first, own, naming.names, naming.units, fitted_headings(naming.names, naming.units, body)
    )
    if options.header_line is None:
        header.notes += _naming_notes(above, naming, body, options, where)
    if not stated:
        header.notes += _numbers_above(above, naming, options)
    if not stated and may_be_settings(body):
        row = body.rows[0].number
        option = (
            f"--data-line {row + 1}" if naming.names or body.used < 2 else f"--header-line {row}"
        )
        header.notes.append(first_row_doubt(body.rows[0], option))
    return header, body


def rows_or_refusal(
    below: Sequence[Line], lines: Sequence[Line], spaced: bool, options: ReadOptions, where: str
) -> Body:
    body = find_body(below, missing_marks(options.missing), spaced)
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


def _marked_start(lines: Sequence[Line], body: Body) -> int | None:
    """Return the row below a comment such as `#DATA`, where a few lines of numbers precede that."""
    for above, row in pairwise(body.rows[: MOST_SETTINGS + 1]):
        mark = lines[lines.index(row) - 1]
        if mark is not above and mark.comment and _DATA_MARK.fullmatch(mark.text):
            return row.number
    return None


def _is_ruler(line: Line) -> bool:
    return all(map(_RULER.fullmatch, line.filled))


def _main_table(lines: Sequence[Line], body: Body) -> tuple[Body, int]:
    """Return the main table's body, and the number of its first row, which may be lost samples."""
    rows = main_rows(lines, body)
    rows = list(dropwhile(lambda row: not body.could_be_row(row), rows)) or rows
    samples = without_settings(rows, body)
    at = lines.index(samples[0])
    while len(samples) == len(rows) and at and body.could_be_row(lines[at - 1]):
        if lines[at].apart or set("".join(lines[at - 1].cells)) == {"-"}:
            break  # a ruler, a row of units, or the `N/A` with which a header ends
        at -= 1
    return replace(body, rows=list(samples)), lines[at].number


def _best_naming(above: Sequence[Line], body: Body) -> Naming:
    """Look at lines that a label marks, below any earlier table, and then in the comments."""
    plain = [line for line in above if not line.comment]
    # Between spaces, prose has as many words as there are columns now and then.
    other = [_is_numeric(ln) or (body.spaced and not body.fit(ln)) for ln in plain]
    ends = [at + 1 for at in range(1, len(plain) - 1) if other[at - 1] and other[at]]
    comments = [line for line in above if line.comment]
    if (naming := labelled_names(plain, body)).names:
        return naming
    for lines in (plain[max(ends, default=0) :], plain):
        if (naming := likeliest_names(lines, body)).names:
            return naming
    naming = likeliest_names(comments, body)
    timed = any(
        is_time_name(name) for name, _ in fitted_headings(naming.names, naming.units, body)[:1]
    )
    return naming if naming.units or timed else likeliest_names(comments[-2:], body)


def _given_naming(above: Sequence[Line], body: Body, number: int, where: str) -> Naming:
    if number == 0:
        return Naming()
    lines = [line for line in above if line.number >= number]
    if not lines or lines[0].number != number or body.fit(lines[0]) is None:
        raise ValueError(
            f"{where}: line {number} cannot be the header, "
            f"as it has no cell for each of the {body.used} columns"
        )
    return Naming(lines[0], units_line(lines[0], lines[1:], body))


def _is_numeric(line: Line) -> bool:
    cells = line.filled
    return 2 * sum(map(is_value, cells)) > len(cells) and not all(map(is_stamp, cells))


def _own_lines(lines: Sequence[Line], naming: Naming) -> list[Line]:
    """Return the header without any earlier table, whose heading must not pass for a repeat."""
    top = naming.names.number if naming.names else 0
    earlier = [line.number for line in lines if line.number < top and line.is_values]
    return [line for line in lines if line.number > max(earlier, default=0)]


def _damaged_rows(above: Sequence[Line], naming: Naming, body: Body) -> list[Line]:
    """Return the lines just above the rows that look like rows too, and not like settings."""

    def row_like(line: Line) -> bool:
        cells = body.fit(line)
        if line in naming[:2] or share_of_units(line.cells) > 0.5:
            return False
        if cells and numbers_the_columns(line):
            return False
        if line.number in body.kinds_by_line and body.could_be_row(line):
            return False  # It stood out from the rows, or it would be one.
        return bool(body.values_in(cells)) if cells else all(map(is_value, line.filled[:2]))

    plain = [line for line in above if not line.comment]
    lines = list(takewhile(row_like, reversed(plain)))[::-1]
    labels = [line.cells[0] for line in lines]
    labelled = body.kinds[0] is not CellKind.TEXT and body.used > 1
    while lines and labelled and labels.count(lines[0].cells[0]) == 1:
        if not _LABEL.fullmatch(lines[0].cells[0]) or is_fault_word(lines[0].cells[0]):
            break
        del lines[0]
    # A line or two of other numbers at the very top give the table's size or rate.
    sizes = (
        naming.names is None
        and len(lines) <= 2
        and not any(body.fit(line) and " " not in line.cells[0] for line in lines)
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
    above: Sequence[Line], naming: Naming, body: Body, options: ReadOptions, where: str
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
    if body.spaced or options.data_line or re.search("[:=]", last.text):
        return [f"line {last.number} does not name each column, so the channels are numbered"]
    raise ValueError(
        f"{where}: line {last.number} has {len(trimmed(last.cells))} names, but the rows below "
        f"have {body.used} cells; check --delimiter and --decimal, "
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
