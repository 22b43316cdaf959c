"""Telling by its headings that a table lists cycles, and holds no signals."""

import re
from collections.abc import Sequence

_OF = r"(?:(?:stress|strain|load|force|torque|cycle|s) )?"
_ROLES = {
    "amplitude": rf"{_OF}(?:amplitudes?|ampl?)|s ?a",
    "range": rf"{_OF}ranges?|schwingbreite",
    "from": r"from|(?:min|minimum|low|valley)",
    "to": r"to|(?:max|maximum|high|peak)",
    "mean": rf"{_OF}means?|mean (?:stress|strain|load|force)|s ?m",
    "cycles": r"(?:(?:number|no) of |n )?cycles|(?:cycle )?counts?|occurrences|n",
}


class ListsCycles(ValueError):
    """A table of cycles was given where a recording is needed."""


def counts_cycles(name: str) -> bool:
    """Tell whether a column, in a table that `cycle_columns` does not know, may count cycles."""
    return bool(
        re.search(r"(?<![a-z])(?:cycles|occurrences|exceedances)(?![a-z])", name.casefold())
    )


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
