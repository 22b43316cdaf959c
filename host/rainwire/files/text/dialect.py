"""Finding the delimiter of a text table, and splitting its lines into cells."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from rainwire.files.text.cells import CellKind, Line, is_value, kind_of, split

# In order of preference. A space stands for any run of spaces and tabs.
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "'|'", " ": "spaces"}
_ONE_COLUMN = "\x1f"

_COMMENT = re.compile(r"\s*(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|%(?![,;\t]|$)|//|!\s|```)[#%]*")
_WHOLE_OR_COMMA = re.compile(r"[-+]?\d+(?:,\d+(?:[eE][-+]?\d+)?)?")
_DIGIT = re.compile(r"\d")
_FILLER = "\0\x1a\ufeff"
_LINES_IN_A_CELL = 4
_LINES_TO_WEIGH, _CELLS_TO_WEIGH = 60, 50


def split_lines(texts: Sequence[str], first_number: int, delimiter: str) -> Iterator[Line]:
    """Yield the lines that hold anything. A quoted cell may run over a few of them."""
    resume = 0
    for at, text in enumerate(texts):
        text = text.strip(_FILLER)
        if at < resume or not text.strip():
            continue
        if marker := _COMMENT.match(text):
            text = text[marker.end() :].lstrip(" ")
        cells = split(text, delimiter) if text.strip() else []
        if text.count('"') % 2 and not marker and (more := _rest_of_cell(texts, at, delimiter)):
            text, resume = " ".join([text, *more]), at + len(more) + 1
            cells = split(text, delimiter)
        if any(cells) or text == '""':
            above, below = (_is_empty(texts, near, delimiter) for near in (at - 1, at + 1))
            yield Line(first_number + at, cells, text, bool(marker), above and not below)


def _is_empty(texts: Sequence[str], at: int, delimiter: str) -> bool:
    return 0 <= at < len(texts) and not texts[at].strip(f" \t{delimiter}")


def _rest_of_cell(texts: Sequence[str], at: int, delimiter: str) -> Sequence[str]:
    """Return the lines that close a quote opened at `at`, unless that would swallow a value."""
    quoted = at
    for below in range(at + 1, len(texts)):
        text = texts[below]
        inside = split(text.partition('"')[0], delimiter)
        if below - quoted >= _LINES_IN_A_CELL or any(map(is_value, inside)):
            break
        if text.count('"') % 2:
            return texts[at + 1 : below + 1]
        if '"' in text:
            quoted = below  # One cell ends here, and the next one runs on.
    return ()


def find_delimiter(texts: Sequence[str], decimal: str | None, where: str) -> str:
    """Return the delimiter under which most lines are rows of values of one width."""
    lines = [text.strip(" ") for text in texts if text.strip() and not _COMMENT.match(text)]
    numeric = [text for text in lines if _DIGIT.search(text)]
    sample = numeric[::-1][:: 1 + len(numeric) // _LINES_TO_WEIGH]
    scores = {mark: round(_score(sample, mark), 6) for mark in (*_DELIMITERS, _ONE_COLUMN)}
    # Spaces part all that tabs do, and titles as well, so they must do clearly better.
    scores["\t"] *= 1.5
    best = max(scores, key=scores.__getitem__)
    if best in (",", _ONE_COLUMN):
        return _comma_or_one_column(lines, decimal, where) or best
    return " " if best == "\t" and _mixes_tabs_and_spaces(numeric) else best


def described(delimiter: str) -> str:
    parted = f"cells parted by {_DELIMITERS.get(delimiter, repr(delimiter))}"
    return "one column" if delimiter == _ONE_COLUMN else parted


def _mixes_tabs_and_spaces(texts: Sequence[str]) -> bool:
    """Tell whether rows have one width only if a space may stand for a tab."""
    rows = [text.strip() for text in texts if not text.strip("0123456789+-.eE \t")]
    if len({len(row.split()) for row in rows}) != 1 or len({row.count("\t") for row in rows}) < 2:
        return False
    return any(re.search(r"\d +[-+\d]", row) for row in rows)


def _score(texts: Sequence[str], delimiter: str) -> float:
    """Add up, for lines of the best width, the share of each line's digits that lie in values."""
    by_width: dict[int, float] = defaultdict(float)
    for text in texts:
        cells = split(text, delimiter)
        if len(cells) > 1 or delimiter == _ONE_COLUMN:
            some = [cell[:400] for cell in cells[:_CELLS_TO_WEIGH]]
            digits = len(_DIGIT.findall("".join(some)))
            values = [cell for cell in some if _holds_value(cell, delimiter)]
            in_values = len(_DIGIT.findall("".join(values)))
            words = sum(cell[:1].isalpha() for cell in some) if delimiter == " " else 0
            by_width[len(cells)] += in_values / max(1, digits) * (1 - words / len(some))
    return max(by_width.values(), default=0.0)


def _holds_value(cell: str, delimiter: str) -> bool:
    kind = kind_of(cell, frozenset())
    # Between commas, `1 000` is more likely two cells, and the commas decimal marks.
    return kind is not CellKind.TEXT and not (
        delimiter == "," and kind is CellKind.NUMBER and " " in cell
    )


def _comma_or_one_column(lines: Sequence[str], decimal: str | None, where: str) -> str | None:
    """Settle lines like `12,5`, which are two whole numbers or one with a decimal comma."""
    rows = [text for text in lines if any(map(is_value, split(text, ",")[:1]))]
    pairs = [text for text in rows if "," in text]
    if not pairs or not all(map(_WHOLE_OR_COMMA.fullmatch, rows)):
        return None
    if decimal:
        return _ONE_COLUMN if decimal == "," else ","
    if above := list(split_lines(lines[: lines.index(rows[0])], 1, ",")):
        return "," if above[-1].width > 1 else _ONE_COLUMN
    if any(re.search(r",0\d|^-0,", text) for text in pairs):
        return _ONE_COLUMN
    raise ValueError(
        f"{where}: {pairs[0]!r} may be two columns or one number; "
        "give --delimiter comma or --decimal comma"
    )
