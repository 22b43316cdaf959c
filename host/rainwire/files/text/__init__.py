"""Tables of numbers in text files, as instruments and spreadsheets write them.

Each step answers one question, and hands its answer to the next:

    decoding    Which encoding?                                   lines of UTF-8
    dialect     Which delimiter?                                  `Line`s of cells
    announced   Does the file name its format? Then by its rules: a `Header`
    guessing    If not: where do the rows begin (`body`), which
                lines name them (`headings`), at what `rates`?    a `Header`
    layout      What does each column hold?                       a `Layout`
    stream      Plain rows go to Arrow, a chunk at a time; any
    rows        other chunk is read line by line, and             values
    strays      what is no row is passed over or refused.

All up to the layout is settled from the head of the file. `cells` and `stamps` read single cells.
A workbook's sheet enters as `Line`s.
"""

from rainwire.files.text.stream import open_contents

__all__ = ["open_contents"]
