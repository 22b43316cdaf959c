"""Guessing which of the lines above a plain table holds its names.

A line that says so in its first cell is taken at its word. Otherwise each line that has a cell for
each column, and is no title and no row of settings, is ranked by its `_Signs`.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rainwire.files import clock
from rainwire.files.names import is_unit, split_heading
from rainwire.files.text.body import Body
from rainwire.files.text.cells import Line, is_fault_word, is_value
from rainwire.files.text.guessing.units import (
    NAMES_LABEL,
    UNITS_LABEL,
    fitted_headings,
    has_own_units,
    units_line,
)
from rainwire.files.text.header import is_timed, is_units
from rainwire.files.text.stamps import is_stamp

_CLOCK = re.compile(r"\d\d:\d\d:\d\d")
_SETTING = re.compile(
    r"rate|freq|gain|offset|scale|range|factor|sens|zero|tare|cal|filter|serial|number|count|sample"
    r"|point|length|version|interval|step|start|channels|excit|^(?:fs|dt|max|min)\b|[:=]",
    re.IGNORECASE,
)


class Naming(NamedTuple):
    """The lines that were picked, and whether another choice was as good."""

    names: Line | None = None
    units: Line | None = None
    doubtful: bool = False

    @property
    def top(self) -> int:
        return self.names.number if self.names else 0


class _Signs(NamedTuple):
    """What speaks for a line as the names, the strongest first."""

    not_units: bool
    timed: bool  # One of its cells is `time` or the like.
    has_units: bool  # beside its names, or in the next line
    whole: bool  # Each column has a name.
    wordy: bool  # It has no number, and no `key: value`.
    distinct: bool


def find_naming(above: Sequence[Line], body: Body, given: int | None, where: str) -> Naming:
    """Return the names and units among the lines above the rows. Line 0 is `given` for none."""
    if given is None:
        return _best(above, body)
    if given == 0:
        return Naming()
    lines = [line for line in above if line.number >= given]
    if not lines or lines[0].number != given or body.fit(lines[0]) is None:
        raise ValueError(
            f"{where}: line {given} cannot be the header, "
            f"as it has no cell for each of the {body.used} columns"
        )
    return Naming(lines[0], units_line(lines[0], lines[1:], body))


def _best(above: Sequence[Line], body: Body) -> Naming:
    """Look at lines that a label marks, below any earlier table, and then in the comments."""
    plain = [line for line in above if not line.comment]
    # Between spaces, prose has as many words as there are columns now and then.
    other = [ln.is_numeric or (body.spaced and not body.fit(ln)) for ln in plain]
    ends = [at + 1 for at in range(1, len(plain) - 1) if other[at - 1] and other[at]]
    comments = [line for line in above if line.comment]
    if (naming := _labelled(plain, body)).names:
        return naming
    for lines in (plain[max(ends, default=0) :], plain):
        if (naming := _likeliest(lines, body)).names:
            return naming
    naming = _likeliest(comments, body)
    headings = fitted_headings(naming.names, naming.units, body)
    timed = headings and clock.is_time_name(headings[0][0])
    return naming if naming.units or timed else _likeliest(comments[-2:], body)


def _labelled(lines: Sequence[Line], body: Body) -> Naming:
    """Return the line of the last paragraph that has `Name` or the like before its names.

    It could be a key with its values, so either its units are labelled too, or it has no rival.
    """
    for at, line in reversed(list(enumerate(lines))):
        cells = body.fit(line) if NAMES_LABEL.fullmatch(line.cells[0]) else None
        if cells and not _is_title(cells, body):
            units = units_line(line, lines[at + 1 :], body)
            others = [other for other in lines[at + 1 :] if other is not units]
            paired = units and UNITS_LABEL.fullmatch(units.cells[0])
            if paired or (len(line.filled) > 2 and not _likeliest(others, body).names):
                return Naming(line, units, doubtful=bool(body.values_in(cells)))
        if line.apart:
            break
    return Naming()


def _likeliest(lines: Sequence[Line], body: Body) -> Naming:
    ranks = {at: signs for at in range(len(lines)) if (signs := _signs(lines, at, body))}
    if not ranks:
        return Naming()
    best = max(ranks.values())
    equals = [at for at, signs in ranks.items() if signs == best]
    # The names come last, below any titles, unless they head a block of lines on each channel.
    tall = best.has_units or (len(equals) > 2 and body.used > 2 and not body.spaced)
    at = _top_of_block(lines, equals) if tall and not best.timed else equals[-1]
    units = units_line(lines[at], lines[at + 1 :], body)
    rivalled = any(
        signs == best or (other > at and signs.wordy)
        for other, signs in ranks.items()
        if other != at and lines[other] is not units and signs.whole and signs.distinct
    )
    sure = best.timed and best.has_units and len(equals) == 1
    numbered = any(map(is_value, lines[at].cells)) and not (best.timed or units)
    return Naming(lines[at], units, numbered or (rivalled and not sure))


def _top_of_block(lines: Sequence[Line], places: list[int]) -> int:
    """Return the first place that no empty line or line of numbers parts from the last."""
    above = enumerate(lines[: places[-1] + 1])
    top = max((at for at, line in above if line.apart or line.is_values), default=0)
    return next(at for at in places if at >= top)


def _signs(lines: Sequence[Line], at: int, body: Body) -> _Signs | None:
    """Return None for a line that cannot be the names."""
    line, below = lines[at], lines[at + 1 : at + 3]
    if (cells := body.fit(line)) is None or _is_title(cells, body):
        return None
    over_units = units_line(line, below[:1], body) is not None
    # rainwire's own tables put an apostrophe before a name that looks like a number.
    values = [] if line.number == 1 and cells[0].startswith("'") else body.values_in(cells)
    if values and not _numbers_are_names(cells, values, over_units, body):
        return None
    # Further up, `Time` may as well be a word of a title, or a key with its value.
    over_values = len(below) > 1 and below[0].is_values and not is_units(below[1].cells)
    trusted = over_units or not below or not (body.spaced or values or over_values)
    filled = [cell for cell in cells if cell]
    return _Signs(
        not_units=over_units or is_timed(cells[:1]) or not is_units(body.loads(cells)),
        timed=trusted and is_timed(cells),
        has_units=over_units or has_own_units(cells),
        whole=all(body.in_use(cells)[1:]),
        wordy=not values and not any(re.search("=|:$|: ", cell) for cell in filled),
        distinct=len(set(filled)) == len(filled),
    )


def _is_title(cells: Sequence[str], body: Body) -> bool:
    """Tell whether a line has a date or a statement, or only one cell over several columns."""
    if any(cell == "=" or is_stamp(cell) or _CLOCK.search(cell) for cell in cells[:50]):
        return True
    used = body.in_use(cells)
    if len(used) > 1:
        return not any(used[1:])
    statement = re.match(r"([^:=]*)([:=]) *\d", cells[0])
    return bool(statement and (statement[2] == ":" or _SETTING.search(statement[1])))


def _numbers_are_names(cells: list[str], values: list[str], over_units: bool, body: Body) -> bool:
    """Tell a line with gauges' numbers from one of settings, and from a damaged row."""
    first = split_heading(cells[0])[0]
    words = [cell for cell in cells if cell and not is_value(cell)]
    serials = all(map(str.isdecimal, values)) and len(set(values)) == len(values)
    hinted = clock.hints_at_time(first, "")
    if clock.is_time_name(first) or (hinted and serials and over_units):
        return True
    if any(map(is_fault_word, words)) or (len(words) < 2 and _SETTING.search(cells[0])):
        return False
    if over_units or (hinted and len(set(values)) > 1):
        return True
    enough = len("".join(words)) > 1 if words else len(values) >= body.used - 1
    setting = any(is_unit(word) or ":" in word for word in words[1:])
    return serials and enough and not setting and body.used > 1
