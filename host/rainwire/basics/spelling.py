"""Spelling a name or a unit for a place that cannot show every character."""

import re
import unicodedata
from collections.abc import Callable

# What a terminal would obey, not show: controls but the tab and the line feed, and the marks that
# turn the direction of writing.
_OBEYED = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_HARMLESS = bytes([*b"\t\n", *range(32, 127)])
# The first that can be shown is taken.
_STAND_INS = {
    "\N{GREEK SMALL LETTER MU}": ("\N{MICRO SIGN}", "u"),
    "\N{MICRO SIGN}": ("u",),
    "\N{GREEK SMALL LETTER EPSILON}": ("e",),
    "\N{GREEK LUNATE EPSILON SYMBOL}": ("e",),
    "\N{GREEK CAPITAL LETTER OMEGA}": ("Ohm",),
    "\N{DEGREE SIGN}": ("deg",),
    "\N{RING ABOVE}": ("\N{DEGREE SIGN}", "deg"),
    "\N{PER MILLE SIGN}": ("permille",),
    "\N{MINUS SIGN}": ("-",),
    "\N{EN DASH}": ("-",),
    "\N{DOT OPERATOR}": ("\N{MIDDLE DOT}", "*"),
    "\N{MIDDLE DOT}": ("*",),
    "\N{DIVISION SLASH}": ("/",),
    "\N{FRACTION SLASH}": ("/",),
    "\N{SUPERSCRIPT MINUS}": ("^-",),
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def inert(text: str) -> str:
    """Return text with each character that a terminal would obey written out, as `\\x1b`."""
    if text.isascii() and not text.encode().translate(None, _HARMLESS):
        return text  # The quick way, for hundreds of megabytes of JSON.
    return _OBEYED.sub(lambda found: _escape(found[0]), text)


def one_line(text: str) -> str:
    """As `inert`, with tabs and line feeds written out too."""
    return inert(text).replace("\n", r"\n").replace("\t", r"\t")


def columns(text: str) -> int:
    """Return the width of one line on a terminal, where a CJK character takes two columns."""
    if text.isascii():
        return len(text)
    letters = [letter for letter in text if not unicodedata.combining(letter)]
    return len(letters) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in letters)


def in_code_page(text: str, encoding: str) -> str:
    """Return text that this encoding holds: `με` is `µe` in Latin-1, and `ue` in ASCII."""

    def holds(part: str) -> bool:
        try:
            part.encode(encoding)
        except UnicodeError:
            return False
        return True

    return text if holds(text) else respelled(text, holds)


def respelled(text: str, shows: Callable[[str], bool]) -> str:
    """Put the nearest spelling, or else its number, for each character that `shows` refuses."""

    def spell(letter: str) -> str:
        if shows(letter):
            return letter
        for stand_in in _STAND_INS.get(letter, ()):
            if all(map(shows, stand_in)):
                return stand_in
        if greek := _GREEK.fullmatch(unicodedata.name(letter, "")):
            return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
        parts = unicodedata.normalize("NFKD", letter)
        bare = "".join(part for part in parts if not unicodedata.combining(part))
        plain = "".join(map(spell, bare)) if bare and bare != letter else "\\"
        return _escape(letter) if "\\" in plain else plain

    return "".join(map(spell, text))


def _escape(letter: str) -> str:
    return letter.encode("unicode_escape").decode("ascii")
