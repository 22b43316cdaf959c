"""Telling the tables of a file apart, where it has several."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from rainwire.files import clock
from rainwire.files.names import split_heading
from rainwire.files.text.body import Body
from rainwire.files.text.cells import Line, is_fault_word, is_value, trimmed
from rainwire.files.text.header import share_of_units
from rainwire.files.text.settings_rows import MOST_SETTINGS


def later_heading(texts: Sequence[Line], width: int, wary: bool) -> Line | None:
    """Return the line that names a table of `width` columns, among text that follows other rows.

    Where a remark could pass for one, be `wary`, and ask for a sign: units, a name of time, or an
    empty line above.
    """
    # `Cycle, Max, Min` is mostly units too, but is the names if nothing better is there.
    most_units = 0.5 if any(_is_names(t, 0.5) and len(t.filled) > 1 for t in texts) else 0.99
    for line, below in reversed(list(pairwise([*texts, None]))):
        if line is None or not _is_names(line, most_units):
            continue
        headings = [split_heading(cell) for cell in line.filled]
        marked = any(unit or clock.is_time_name(name) for name, unit in headings)
        if below and share_of_units(below.cells) > 0.5 and len(headings) >= width - 1:
            return line
        if marked and len(headings) >= max(2, width - 1):
            return line
        sure = any(text.apart for text in texts) or not (wary or width == 1)
        if sure and len(trimmed(line.cells)) == width and not any(map(is_fault_word, line.cells)):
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
        if 2 * sum(map(is_value, line.cells[:50])) < len(line.filled[:50]):
            texts.append(line)
            continue
        wary = spaced or rows <= MOST_SETTINGS
        if rows and texts and later_heading(texts, len(trimmed(line.cells)), wary):
            return lines[: lines.index(texts[0])]
        texts, rows = [], rows + 1
    return lines


def main_rows(lines: Sequence[Line], body: Body) -> list[Line]:
    """Return the rows of the longest table. Blocks under the same heading are one table."""
    tables: dict[int, list[Line]] = defaultdict(list)
    table_below: dict[tuple[str, ...], int] = {}
    table = 0
    for block, (texts, rows) in enumerate(_blocks(lines, body)):
        # A few rows with names or units below them were part of the header.
        few = len(tables[table]) <= MOST_SETTINGS
        heading = later_heading(texts, body.used, wary=body.spaced and not few)
        if heading is None and few:
            heading = next((text for text in texts if share_of_units(text.cells) > 0.5), None)
        if heading:
            table = table_below.get(trimmed(heading.cells), block)
        for text in texts:
            table_below.setdefault(trimmed(text.cells), table)
        tables[table] += rows
    return max(tables.values(), key=len)


def _blocks(lines: Sequence[Line], body: Body) -> Iterator[tuple[list[Line], list[Line]]]:
    """Yield each run of usual rows, after the other lines just above it."""
    usual, texts = {row.number for row in body.rows}, list[Line]()
    for are_rows, run in groupby(lines, lambda line: line.number in usual):
        if are_rows:
            yield texts, list(run)
        else:
            texts = list(run)
