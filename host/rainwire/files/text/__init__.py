"""Tables of numbers in text files, as instruments and spreadsheets write them.

The head of a file settles its encoding (`decoding`), its delimiter (`dialect`) and where its names,
units and numbers stand (`layout`). Then `stream` hands it to Arrow, a chunk at a time. A chunk that
holds more than plain rows, comments and headers goes through `rows`, line by line.
"""

from rainwire.files.text.stream import open_timebases

__all__ = ["open_timebases"]
