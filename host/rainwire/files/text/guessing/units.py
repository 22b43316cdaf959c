"""Guessing which line below a plain table's names holds its units."""

import re
from collections.abc import Sequence

from rainwire.files.names import is_unit, split_heading
from rainwire.files.text.body import Body
from rainwire.files.text.cells import Line, trimmed
from rainwire.files.text.header import headings_of, is_timed, is_units, share_of_units

# Some headers say in their first cell, over the column of time, what each of their lines is.
NAMES_LABEL = re.compile(r"(?i)(?:(?:ch|channel|signal|trace|kanal)[ _.]?)?(?:names?|titles?)\W*")
UNITS_LABEL = re.compile(r"(?i)(?:\w+[ ._]+|v)?(?:units?(?: ?names?)?|einheit(?:en)?)\W*")


def units_line(names: Line, below: Sequence[Line], body: Body) -> Line | None:
    """Return the next line if it has any sign of being units, or else a later one of units."""
    above = body.fit(names) or []
    for line in below[:50]:
        cells = body.fit(line) or line.cells
        first, whole = next(filter(None, cells), ""), len(cells) >= body.used
        if len(trimmed(cells)) > len(above) or is_timed([first]):
            continue
        if whole and UNITS_LABEL.fullmatch(cells[0]):
            # Between two columns, it may as well be a key with its value.
            found = body.used > 2 or is_timed(above) or bool(NAMES_LABEL.fullmatch(above[0]))
        elif line is below[0]:
            hinted = is_timed(above) or is_unit(first.lower())
            found = is_units(body.loads(cells)) or share_of_units(cells) > (0 if hinted else 0.5)
        else:
            found = whole and is_units(cells) and not has_own_units(above)
        if found:
            return line
    return None


def has_own_units(cells: Sequence[str]) -> bool:
    return 2 * sum(bool(split_heading(cell)[1]) for cell in cells[:50]) > len(trimmed(cells[:50]))


def fitted_headings(names: Line | None, units: Line | None, body: Body) -> list[tuple[str, str]]:
    """Return each column's name and unit, without the labels of their lines."""
    if names is None:
        return []
    top = list(trimmed(body.fit(names) or ()))
    below = list(body.fit(units) or units.cells) if units else [""]
    for cells, label in ((top, NAMES_LABEL), (below, UNITS_LABEL)):
        cells[0] = "" if label.fullmatch(cells[0]) else cells[0]
    return headings_of(top, below)
