"""Column headings: names, units, and keeping them text in a spreadsheet."""

import re
from collections.abc import Sequence

_SYMBOLS = (
    "m|g|s|N|Pa|V|A|W|J|Hz|K|Nm|bar|rad|Ohm|Ω|l|L|ε|e|E|eps|strain|Strain|Wh|Ah|T|gf|Gs|G|st|Str"
)
_WORDS = (
    "secs?|seconds?|sek|seg|msec|min|minutes?|h|hrs?|hours?|d|days?|in|inch|ft|mil|lbf?s?|kips?|"
    "[km]?psi|ksi|t|rpm|mph|kph|kmh|deg|degrees?|grad|deg ?[cf]|[°˚º] ?[cf]?|c|f|%|‰|ppm|db|u|"
    "volts?|amps?|newtons?|micro-?strain|counts?|cycles?|segments|revs?|mmhg|lsb|bits?|1|-"
)
_FACTOR = rf"(?:(?:da|[pnuµμmcdhkKMG])?(?:{_SYMBOLS})|(?i:{_WORDS}))(?:\^?-?[1-4]|[²³])?"
_UNIT = re.compile(rf"{_FACTOR}(?: ?[/*·. -] ?{_FACTOR}){{0,3}}")
_BRACKETED = re.compile(r"(.*?)\s*\[([^\[\]]*)\]")
_TRAILING = re.compile(r"(.+?)\s*\(([^()]+)\)|(.+?)(?: / ?| in |, )(\S+)")
# The time that these two take grows with the square of a heading's length.
_LONGEST_HEADING = 1000

# What a spreadsheet would run or convert, and what would pass for a comment or a row of data.
_NEEDS_GUARD = re.compile(r"'*(?:\s*[-=+@#%]|[\t\r]|//|[\d.,:/eE +-]*\d[\d.,:/eE +-]*$)")


def is_unit(text: str) -> bool:
    """Tell whether a cell reads as a unit: a known one, or anything in brackets."""
    return text != bare_unit(text) or bool(_UNIT.fullmatch(text))


def bare_unit(text: str) -> str:
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def split_heading(heading: str) -> tuple[str, str]:
    """Return the name and unit of `Force [kN]`, `Force (kN)`, `Force / kN` or `Force in kN`.

    Only square brackets make a unit of an unknown word: `Strain (left)` is a name.
    """
    heading = heading.strip()
    if heading.startswith("'") and _NEEDS_GUARD.match(heading):
        heading = heading[1:]
    if len(heading) > _LONGEST_HEADING:
        return heading, ""
    if (found := _BRACKETED.fullmatch(heading)) and found[1] and not found[2].isdigit():
        return found[1], found[2].strip()
    if found := _TRAILING.fullmatch(heading):
        name, unit = found[1] or found[3], (found[2] or found[4]).strip()
        if _UNIT.fullmatch(unit) and not unit.isdigit():
            return name, unit
    return heading, ""


def join_heading(name: str, unit: str) -> str:
    """Return the heading that `split_heading` takes apart again."""
    plain = not unit and split_heading(as_text(name)) == (name, "")
    return as_text(name if plain else f"{name} [{unit}]")


def as_text(cell: str) -> str:
    """Put an apostrophe before a cell that a spreadsheet would take for a formula or a number."""
    return f"'{cell}" if _NEEDS_GUARD.match(cell) else cell


def distinct(names: Sequence[str]) -> list[str]:
    """Return the names with `_2`, `_3` and so on after each that repeats."""
    taken, result, copies = set(names), dict[str, None](), dict[str, int]()
    for name in names:
        unique, copy = name, copies.get(name, 1)
        while unique in result or (copy > 1 and unique in taken):
            copy += 1
            unique = f"{name}_{copy}"
        result[unique], copies[name] = None, copy
    return list(result)
