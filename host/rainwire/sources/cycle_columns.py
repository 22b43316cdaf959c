"""Telling by its headings that a table lists cycles, and holds no signals."""

import re
from collections.abc import Sequence
from pathlib import Path

from rainwire.files.formats import first_bytes
from rainwire.files.names import split_heading

_OF = r"(?:(?:stress|strain|load|force|torque|cycle|s) )?"
_SIGMA = "(?:s|sigma|\N{GREEK SMALL LETTER SIGMA})"
_DELTA = "(?:delta|\N{GREEK SMALL LETTER DELTA})"
_ROLES = {
    "amplitude": rf"{_OF}(?:amplitudes?|ampl?)|{_SIGMA} ?a",
    "range": rf"{_OF}ranges?|schwingbreite|{_DELTA} ?{_SIGMA}",
    "from": r"from|(?:min|minimum|low|valley)",
    "to": r"to|(?:max|maximum|high|peak)",
    "mean": rf"{_OF}means?|mean (?:stress|strain|load|force)|{_SIGMA} ?m",
    "cycles": r"(?:(?:number|no) of |n )?cycles|(?:cycle )?counts?|occurrences|n",
}


class ListsCycles(ValueError):
    """A table of cycles was given where a recording is needed."""


def counts_cycles(name: str) -> bool:
    """Tell whether a column, in a table that `cycle_columns` does not know, may count cycles."""
    words = r"(?<![a-z])(?:cycles|occurrences|exceedances)(?![a-z])|^counts?$"
    return bool(re.search(words, name.casefold()))


def heading_line(path: Path) -> list[str]:
    """Return the names in a file's first line, without their units."""
    line = first_bytes(path, 4096).decode("utf-8-sig", "replace").partition("\n")[0]
    return [split_heading(cell.strip('" \r'))[0] for cell in re.split("[,;\t]", line)]


def cycle_columns(names: Sequence[str]) -> dict[str, str]:
    """Return the columns of the cycles and of their loads, by role; none for another table."""
    roles: dict[str, str] = {}
    for name in names:
        plain = " ".join(re.split(r"[\s_.]+", name.casefold())).strip()
        for role, pattern in _ROLES.items():
            if re.fullmatch(pattern, plain):
                roles.setdefault(role, name)
    for load in (("from", "to"), ("amplitude",), ("range",)):
        if roles.keys() >= {*load, "cycles"}:
            used = [*load, *["mean"] * ("from" not in load), "cycles"]
            return {role: roles[role] for role in used if role in roles}
    return {}
