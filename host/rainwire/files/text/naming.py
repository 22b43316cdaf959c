"""Guessing which of the lines above a plain table hold its names and its units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rainwire.files import clock
from rainwire.files.names import is_unit, split_heading
from rainwire.files.text.body import Body
from rainwire.files.text.cells import CellKind, Line, is_fault_word, is_value, trimmed
from rainwire.files.text.dialect import split
from rainwire.files.text.header import headings_of, share_of_units
from rainwire.files.text.stamps import is_stamp

_UNIT_IN_BRACKETS = re.compile(r"[^\s\[(]+(?:\s*(?:\[[^\]]*\]|\([^)]*\)))?")
_LIKE_A_NUMBER = re.compile(r"^\W*\d[\d\W]*\w?$|\d[.,]\d+\W*$")
_CLOCK = re.compile(r"\d\d:\d\d:\d\d")
# Some headers say in their first cell, over the column of time, what each of their lines is.
_NAMES_LABEL = re.compile(r"(?:(?:channel|signal|kanal)[ _]?)?(?:names?|titles?)\W*", re.IGNORECASE)
_UNITS_LABEL = re.compile(r"(?:\w+[ ._]+)?(?:units?(?: ?names?)?|einheit(?:en)?)\W*", re.IGNORECASE)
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


class _Rank(NamedTuple):
    """The signs that a line is the names, the strongest first. The line with the best wins."""

    labelled: bool  # It begins with `Name` or the like.
    not_units: bool
    timed: bool  # One of its cells is `time` or the like.
    has_units: bool  # beside its names, or in the next line
    whole: bool  # Each column has a name.
    wordy: bool  # It has no number, and no `key: value`.
    distinct: bool


@dataclass(frozen=True)
class Namer:
    """Judges lines as the header of this body."""

    body: Body
    delimiter: str

    def cells(self, line: Line) -> list[str] | None:
        """Return a line as one cell for each column, if it can be split so."""
        ways, kinds = [line.cells], self.body.kinds
        if self.delimiter == " ":
            ways.append(re.split(r"\s{2,}|\t", line.text.strip()))
            ways.append(_UNIT_IN_BRACKETS.findall(line.text))
            if kinds[:2] == [CellKind.STAMP] * 2:
                ways.extend([way[0], "", *way[1:]] for way in list(ways) if way)
        if line.comment:
            if self.body.used == 1:
                ways = [_UNIT_IN_BRACKETS.findall(line.text)]
            ways.extend(split(line.text, mark) for mark in ",;\t|" if mark in line.text)
            ways = [way for way in ways if not any(c in ("|", "=") or c[-1:] == ":" for c in way)]
        return next(
            (w for w in ways if len(w) >= self.body.used and len(trimmed(w)) <= len(kinds)), None
        )

    def headings(self, naming: Naming) -> list[tuple[str, str]]:
        if naming.names is None:
            return []
        names = list(trimmed(self.cells(naming.names) or ()))
        units = list(self.cells(naming.units) or naming.units.cells) if naming.units else [""]
        if _UNITS_LABEL.fullmatch(units[0]):
            units[0] = ""
        if _NAMES_LABEL.fullmatch(names[0]):
            names[0] = ""
        return headings_of(names, units)

    def values_in(self, cells: Sequence[str]) -> list[str]:
        """Return the cells that have a value where the rows have one."""
        if self.body.used == 1:
            return list(filter(_LIKE_A_NUMBER.search, cells[:1]))
        pairs = zip(cells, self.body.kinds, strict=False)
        return [cell for cell, kind in pairs if kind is not CellKind.TEXT and is_value(cell)]

    def pick(self, lines: Sequence[Line]) -> Naming:
        """Return the line with the best signs of being the names."""
        ranks = {at: rank for at in range(len(lines)) if (rank := self._rank(lines, at))}
        if not ranks:
            return Naming()
        best = max(ranks.values())
        equals = [at for at, rank in ranks.items() if rank == best]
        at = self._among_equals(lines, equals, best)
        units = self.units_of(lines[at], lines[at + 1 :])
        rivals = [
            other
            for other, rank in ranks.items()
            if other != at and lines[other] is not units and rank.whole and rank.distinct
            if rank == best or (other > at and rank.wordy)
        ]
        sure = best.labelled or (best.timed and best.has_units and len(equals) == 1)
        numbered = any(map(is_value, lines[at].cells)) and not (best.timed or units)
        return Naming(lines[at], units, numbered or (bool(rivals) and not sure))

    def _among_equals(self, lines: Sequence[Line], equals: list[int], rank: _Rank) -> int:
        """A tall header begins with its names. Otherwise they come last, below any titles."""
        tall = len(equals) > 2 and self.body.used > 2 and self.delimiter != " "
        if rank.timed or not (rank.has_units or tall):
            return equals[-1]
        breaks = [
            at
            for at, line in enumerate(lines[: equals[-1] + 1])
            if line.apart or all(map(is_value, line.filled))
        ]
        return next(at for at in equals if at >= max(breaks, default=0))

    def units_of(self, names: Line, below: Sequence[Line]) -> Line | None:
        """Return the next line if it has any sign of being units, or else a later one of units."""
        for line in below[:50]:
            cells = self.cells(line) or line.cells
            if self._are_units(cells, names, next_to_them=line is below[0]):
                return line
        return None

    def _are_units(self, cells: Sequence[str], names: Line, next_to_them: bool) -> bool:
        above, filled = self.cells(names) or names.cells, [cell for cell in cells if cell]
        if len(trimmed(cells)) > len(above) or clock.is_time_name(split_heading(filled[0])[0]):
            return False
        if _UNITS_LABEL.fullmatch(cells[0]) and len(cells) >= self.body.used:
            return self.body.used > 2 or _is_timed(above) or bool(_NAMES_LABEL.fullmatch(above[0]))
        share = share_of_units(cells)
        if not next_to_them:
            return share > 0.5 and len(cells) >= self.body.used and not _has_own_units(above)
        return share > 0.5 or (share > 0 and (_is_timed(above) or is_unit(filled[0].lower())))

    def _rank(self, lines: Sequence[Line], at: int) -> _Rank | None:
        """Return the signs that a line is the names, or None if it cannot be."""
        line, below = lines[at], lines[at + 1 : at + 3]
        if (cells := self.cells(line)) is None or self._is_title(cells):
            return None
        has_units = self.units_of(line, below[:1]) is not None
        # rainwire's own tables put an apostrophe before a name that looks like a number.
        values = [] if line.number == 1 and cells[0].startswith("'") else self.values_in(cells)
        if values and not self._are_named_by_numbers(cells, values, has_units):
            return None
        # Further up, `Time` may as well be a word of a title, or a key with its value.
        trusted = self.delimiter != " " and not values and not _begin_with_values(below)
        filled = [cell for cell in cells if cell]
        return _Rank(
            labelled=bool(_NAMES_LABEL.fullmatch(cells[0])) and (len(filled) > 2 or has_units),
            not_units=share_of_units(cells) <= 0.5 or has_units or _is_timed(cells),
            timed=_is_timed(cells) and (has_units or not below or trusted),
            has_units=has_units or _has_own_units(cells),
            whole=all(self._over_data(cells)[1:]),
            wordy=not values and not any(re.search("=|:$|: ", cell) for cell in filled),
            distinct=len(set(filled)) == len(filled),
        )

    def _over_data(self, cells: Sequence[str]) -> list[str]:
        pairs = zip(cells, self.body.kinds, strict=False)
        return [cell for cell, kind in pairs if kind is not CellKind.MISSING]

    def _is_title(self, cells: Sequence[str]) -> bool:
        """Tell whether a line has a date or a statement, or only one cell over several columns."""
        if any(cell == "=" or is_stamp(cell) or _CLOCK.search(cell) for cell in cells[:50]):
            return True
        used = self._over_data(cells)
        return not any(used[1:]) if len(used) > 1 else bool(re.search(r"[:=] *\d", cells[0]))

    def _are_named_by_numbers(self, cells: list[str], values: list[str], has_units: bool) -> bool:
        """Tell a line with gauges' numbers from one of settings, and from a damaged row."""
        first = split_heading(cells[0])[0]
        if clock.is_time_name(first) or _NAMES_LABEL.fullmatch(first):
            return True
        words = [cell for cell in cells if cell and not is_value(cell)]
        if any(map(is_fault_word, words)) or (len(words) < 2 and _SETTING.search(cells[0])):
            return False
        if has_units:
            return True
        serials = all(map(str.isdecimal, values)) and len(set(values)) == len(values)
        enough = len("".join(words)) > 1 if words else len(values) >= self.body.used - 1
        enough = enough and not any(is_unit(word) or ":" in word for word in words[1:])
        return serials and enough and self.body.used > 1


def _begin_with_values(lines: Sequence[Line]) -> bool:
    """Tell a row of values from one of channel numbers, which has units or nothing below it."""
    values = len(lines) > 1 and all(map(is_value, lines[0].filled))
    return values and share_of_units(lines[1].cells) <= 0.5


def _is_timed(cells: Sequence[str]) -> bool:
    return any(clock.is_time_name(split_heading(cell)[0]) for cell in cells[:50])


def _has_own_units(cells: Sequence[str]) -> bool:
    return 2 * sum(bool(split_heading(cell)[1]) for cell in cells[:50]) > len(trimmed(cells[:50]))
