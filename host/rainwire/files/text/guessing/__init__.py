"""The header of a plain table, which says nothing of its format. Each doubt gets a note."""

import re
from collections.abc import Sequence

from rainwire.files.options import ReadOptions
from rainwire.files.text.body import Body
from rainwire.files.text.cells import Line
from rainwire.files.text.guessing.doubts import (
    damaged_rows,
    first_row_notes,
    late_names_notes,
    naming_notes,
)
from rainwire.files.text.guessing.first_row import find_first_row
from rainwire.files.text.guessing.naming import Naming, find_naming
from rainwire.files.text.guessing.units import fitted_headings
from rainwire.files.text.header import Header

_RULER = re.compile(r"[-=_*~+|:]{3,}")


def guess_header(
    lines: Sequence[Line], spaced: bool, options: ReadOptions, where: str
) -> tuple[Header, Body]:
    """Find where the main table begins and how it is named, as far as `options` leave that open."""
    body, first, is_sure = find_first_row(lines, spaced, options, where)
    above = [ln for ln in lines if ln.number < first and not all(map(_RULER.fullmatch, ln.filled))]
    naming = find_naming(above, body, options.header_line, where)
    if not is_sure and (damaged := damaged_rows(above, naming, body, options.skip_bad_rows, where)):
        first, above = damaged[0].number, above[: above.index(damaged[0])]
    headings = fitted_headings(naming.names, naming.units, body)
    header = Header(first, _own_lines(lines, first, naming), naming.names, naming.units, headings)
    if options.header_line is None:
        header.notes += naming_notes(above, naming, body, options, where)
    if not is_sure:
        header.notes += first_row_notes(above, naming, body, options)
        header.notes += late_names_notes(lines, body)
    return header, body


def _own_lines(lines: Sequence[Line], first: int, naming: Naming) -> list[Line]:
    """Return the header without any earlier table, whose heading must not pass for a repeat."""
    earlier = [line.number for line in lines if line.number < naming.top and line.is_values]
    return [line for line in lines if max(earlier, default=0) < line.number < first]
