"""Figures as compact SVG, to stand inside a page."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure

_STYLE = {
    "font.size": 8.5,
    "axes.edgecolor": "#b6bec9",
    "axes.linewidth": 0.6,
    "axes.formatter.limits": (-4, 6),
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 0,
    "ytick.major.pad": 0,
    "lines.solid_capstyle": "round",
    # The line is thinned already, and simplifying it could shave a peak.
    "path.simplify": False,
    # Text stays text, which the browser sets in a font that has its letters.
    "svg.fonttype": "none",
}

# Each applies within tags only. The page's style sheet gives the fonts and the joins of lines.
_SAVINGS = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r'^<g id="[^"]*"', "<g"),
        (r"\s+", " "),
        (r"font(-size|-family)?: [^;\"]*;? ?", ""),
        (r"(?<=[ML] )(-?\d+\.\d)\d* (-?\d+\.\d)\d*", r"\1 \2"),
        (r'( [xy]="-?\d+\.\d\d)\d+', r"\1"),
        (r"(?<=\d) L (?=-?\d)", " "),
        (r' transform="rotate\(-0 [^)]*\)"| style=""', ""),
        (r"stroke-linecap: \w+;? ?", ""),
    )
]


@contextmanager
def page_style() -> Iterator[None]:
    """Draw in the report's style, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class Inliner:
    """Turns figures into elements of one page, whose ids do not clash."""

    def __init__(self) -> None:
        self._numbers = count()

    def __call__(self, figure: Figure, description: str) -> Markup:
        text = io.StringIO()
        with matplotlib.rc_context({"svg.hashsalt": str(next(self._numbers))}):
            figure.savefig(text, format="svg", transparent=True)
        body = text.getvalue().split("</defs>", 1)[1]
        body = re.sub(r"<[^>]*>", _compact, re.sub(r">\s+<", "><", body)).strip()
        width, height = figure.get_size_inches() * 72
        opening = Markup('<svg viewBox="0 0 {:g} {:g}" role="img" aria-label="{}">')
        # Matplotlib has escaped all the text in the body.
        return opening.format(width, height, description) + Markup(body)


def _compact(match: re.Match[str]) -> str:
    tag = match[0]
    for pattern, replacement in _SAVINGS:
        tag = pattern.sub(replacement, tag)
    return tag
