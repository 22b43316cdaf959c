"""Tables of numbers in text files, as instruments and spreadsheets write them.

Five steps look at the head of the file, and the sixth reads all of it:

    1  decoding    Which encoding?                          gives lines of text
    2  dialect     Which delimiter?                         gives `Line`s of cells
    3  announced   Does the file name its format?           gives the `Header`, by its rules
       guessing    If not: where do the rows begin, and     gives the `Header`, with a note on
                   which lines are names and units?         each doubt
    4  rates       Does a guessed header state a rate?
    5  layout      What does each column hold?              gives the `Layout`
    6  stream      A chunk of plain rows goes to Arrow.     gives the values
       rows        Any other is read line by line, and
       strays      what is no row is passed over or refused.

`find_layout` takes steps 3 to 5, and a workbook's sheet enters there. Several steps ask what a cell
holds (`cells`, `stamps`), what the usual rows look like (`body`), and where another table begins
(`sections`). Which column is time is the same question in every format: see `files.columns`.
"""

from functools import partial
from pathlib import Path

from rainwire.files.foreign import foreign_text
from rainwire.files.options import ReadOptions
from rainwire.files.text.announced import stated_delimiter
from rainwire.files.text.decoding import LINES_ABOVE, TextFile
from rainwire.files.text.dialect import described, find_delimiter, split_lines
from rainwire.files.text.layout import find_layout
from rainwire.files.text.stream import scan_rows
from rainwire.files.timebase import Contents


def open_contents(path: Path, options: ReadOptions) -> Contents:
    file = TextFile(path, options.encoding)
    given = options.data_line or options.header_line or 0
    first, texts = file.head(options.header_line or given, given)
    if first == 1 and (what := foreign_text(texts)):
        raise ValueError(f"{path} is {what}")

    # Where an option picks one of several tables, only that one shows the delimiter.
    own = texts[max(0, given - first) :][:LINES_ABOVE] if given else texts
    if options.header_line and options.data_line:
        own = texts[options.header_line - first :][:1] + own
    delimiter = options.delimiter or stated_delimiter(texts)
    delimiter = delimiter or find_delimiter(own, options.decimal, str(path))
    lines = (ln for ln in split_lines(texts, first, delimiter) if ln.text[:4].lower() != "sep=")

    layout = find_layout(lines, delimiter, options, path, str(path))
    headings = [text for heading in layout.header.headings for text in heading]
    if file.guessed_legacy and (odd := [text for text in headings if not text.isascii()]):
        layout.notes.append(f"read as Windows-1252; if {odd[0]!r} is misspelt, give --encoding")
    contents = layout.contents(path, partial(scan_rows, file, layout))
    contents.assumptions[:0] = [f"encoding {file.encoding}", described(delimiter)]
    return contents
