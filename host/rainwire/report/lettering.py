"""Letters that a figure's font lacks, such as those of a Chinese or Japanese channel name."""

from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from rainwire.basics.spelling import respelled


def fit_letters(figure: Figure) -> None:
    """Set each text in installed fonts that have its letters, and spell out those that none has.

    A row of empty boxes would not tell one channel from another.
    """
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            _fit(text)


def _fit(text: Text) -> None:
    own = _letters(str(font_manager.findfont(text.get_fontproperties())))
    missing = {letter for letter in text.get_text() if not letter.isascii()} - own
    families = list(text.get_fontfamily())
    for family in _families():
        if not missing:
            break
        wanted = text.get_fontproperties().copy()
        wanted.set_family(family)
        if found := missing & _letters(str(font_manager.findfont(wanted))):
            families.append(family)
            missing -= found
    text.set_fontfamily(families)
    text.set_text(respelled(text.get_text(), lambda letter: letter not in missing))


def _families() -> list[str]:
    """Return the upright families. Last Resort has every letter, as a box."""
    fonts = font_manager.fontManager.ttflist
    names = {font.name for font in fonts if font.style == "normal" and font.weight == 400}
    return sorted(name for name in names if "lastresort" not in name.replace(" ", "").lower())


@cache
def _letters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, FT2Font(path).get_charmap()))
    except (OSError, RuntimeError):
        return frozenset()
