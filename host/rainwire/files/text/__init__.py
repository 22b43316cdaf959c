"""Tables of numbers in text files, as instruments and spreadsheets write them.

Each step answers one question, and hands its answer to the next:

    decoding        Which encoding?                                   lines of UTF-8
    dialect         Which delimiter?                                  `Line`s of cells
    announced       Does the file name its format? Then its rules     a `Header`
    guessing        If not:                                           a `Header`
      body            What do the usual rows look like?
      sections        Which of several tables is the main one?
      settings_rows   Are its first rows samples?
      naming          Which line above holds its names,
      units           and which its units?
      rates           Does one of them state a rate?
    layout          What does each column hold?                       a `Layout`
    stream          Plain rows go to Arrow, a chunk at a time.        values
      rows            Any other chunk is read line by line,
      strays          and what is no row is passed over or refused.

All up to the layout is settled from the head of the file. `cells` and `stamps` read single cells.
A workbook's sheet enters as `Line`s. Which column is time is the same question in every format,
and `files.columns` answers it.
"""

from rainwire.files.text.stream import open_contents

__all__ = ["open_contents"]
