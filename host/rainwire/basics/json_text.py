"""JSON a piece at a time, so that a document's matrices never become Python lists."""

import json
import secrets
from collections.abc import Iterator
from itertools import chain

import numpy as np

from rainwire.basics.arrays import Ints


def json_pieces(document: object) -> Iterator[str]:
    """Yield the text that `json.dumps` gives. The document may hold matrices of counts as arrays.

    A number that JSON cannot hold is refused before the first piece.
    """
    matrices: list[Ints] = []
    mark = secrets.token_hex(16)

    def set_aside(matrix: object) -> str:
        if not isinstance(matrix, np.ndarray):
            raise TypeError(f"JSON cannot hold a {type(matrix).__name__}")
        matrices.append(matrix)
        return mark

    try:
        first, *rest = json.dumps(document, allow_nan=False, default=set_aside).split(
            json.dumps(mark)
        )
    except ValueError:
        raise ValueError("a result passes the range of a float; scale the load down") from None
    yield first
    for matrix, text in zip(matrices, rest, strict=True):
        yield _matrix_text(matrix)
        yield text


def _matrix_text(matrix: Ints) -> str:
    """Lay out the cells of one digit, which are nearly all, as bytes, and splice the others in."""
    rows, columns = matrix.shape
    letters = np.tile(np.frombuffer(b"[" + b"0, " * (columns - 1) + b"0], ", np.uint8), (rows, 1))
    cells = np.nonzero(matrix)
    counts = matrix[cells]
    letters[cells[0], 1 + 3 * cells[1]] = np.where(counts < 10, counts + ord("0"), ord("#"))
    parts = letters.tobytes()[:-2].decode("ascii").split("#")
    longer = [*map(str, counts[counts >= 10].tolist()), "]"]
    return "[" + "".join(chain.from_iterable(zip(parts, longer, strict=True)))
