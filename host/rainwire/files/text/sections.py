"""Telling the tables of a file apart, where it has several."""

from collections.abc import Sequence
from itertools import zip_longest

from rainwire.files.names import split_heading
from rainwire.files.text.cells import Line, is_fault_word, is_value
from rainwire.files.text.header import is_timed, is_units, share_of_units

# Up to this many rows of numbers can be settings. More are a table.
MOST_SETTINGS = 3


def later_heading(texts: Sequence[Line], width: int, wary: bool) -> Line | None:
    """Return the line that names a table of `width` columns, among text that follows other rows.

    Where a remark could pass for one, be `wary`, and ask for a sign: units, a name of time, or an
    empty line above.
    """
    # `Cycle, Max, Min` is mostly units too, but is the names if nothing better is there.
    most_units = 0.5 if any(_is_names(t, 0.5) and len(t.filled) > 1 for t in texts) else 0.99
    for line, below in reversed(list(zip_longest(texts, texts[1:]))):
        if not _is_names(line, most_units):
            continue
        names = line.filled
        marked = len(names) > 1 and (is_timed(names) or any(split_heading(n)[1] for n in names))
        if (marked or (below and is_units(below.cells))) and len(names) >= width - 1:
            return line
        sure = any(text.apart for text in texts) or not (wary or width == 1)
        if sure and line.width == width and not any(map(is_fault_word, line.cells)):
            return line
    return None


def _is_names(line: Line, most_units: float) -> bool:
    cells = line.filled
    distinct = len(set(cells)) == len(cells)
    return distinct and not any(map(is_value, cells)) and share_of_units(cells) <= most_units


def first_table(lines: Sequence[Line], spaced: bool) -> Sequence[Line]:
    """Return the lines up to the heading of the next table."""
    texts: list[Line] = []
    rows = 0
    for line in lines:
        if not line.is_numeric:
            texts.append(line)
            continue
        wary = spaced or rows <= MOST_SETTINGS
        if rows and texts and later_heading(texts, line.width, wary):
            return lines[: lines.index(texts[0])]
        texts, rows = [], rows + 1
    return lines
