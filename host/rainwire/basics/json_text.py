"""JSON a piece at a time, so that a document's matrices never become Python lists."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from rainwire.basics.arrays import Ints, Reals
from rainwire.basics.jit import compiled

# A shorter document is read sooner than numba starts.
_LONG = 1 << 24
_MATRIX = re.compile(rb'"matrix": (\[\[)')
_OPEN, _CLOSE, _COMMA, _SPACE, _ZERO, _NINE = b"[], 09"


def json_pieces(document: object) -> Iterator[str]:
    """Yield the text that `json.dumps` gives. The document may hold matrices of counts as arrays.

    A number that JSON cannot hold is refused before the first piece.
    """
    matrices: list[Ints] = []
    mark = os.urandom(16).hex()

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


@dataclass(frozen=True)
class MatrixText:
    """A "matrix" of a long document. It is read when numpy asks for it, so one at a time."""

    letters: memoryview

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Reals:
        letters = np.frombuffer(self.letters, np.uint8)
        # A cell takes three letters or more.
        cells = np.zeros(len(letters) // 3, np.int64)
        if size := _read_square(letters, cells):
            return np.asarray(cells[: size * size].reshape(size, size), dtype)
        return np.array(json.loads(bytes(self.letters)), dtype)


def read_json(text: bytes) -> Any:
    """As `json.loads`, but a long document's matrices become `MatrixText`s."""
    if len(text) < _LONG:
        return json.loads(text)
    mark, at = os.urandom(16).hex(), 0
    matrices, rest = list[MatrixText](), list[bytes]()
    while (found := _MATRIX.search(text, at)) and (end := text.find(b"]]", found.end())) > 0:
        start = found.start(1)
        if text.find(b'"', start, end) > 0:
            return json.loads(text)
        rest += text[at:start], json.dumps({mark: len(matrices)}).encode()
        matrices.append(MatrixText(memoryview(text)[start : (at := end + 2)]))
    whole = b"".join([*rest, text[at:]])
    return json.loads(whole, object_hook=lambda own: matrices[own[mark]] if mark in own else own)


@compiled
def _read_square(letters: Reals, cells: Ints) -> int:
    """Read a square matrix as `_matrix_text` lays it out; return its size, or 0 for other text."""
    at, found, rows, size = 1, 0, 0, 0
    # The text ends in two brackets, so no read passes its end.
    while letters[at] == _OPEN:
        while True:
            at += 1
            first, value = at, 0
            while letters[at] >= _ZERO and letters[at] <= _NINE:
                value = value * 10 + letters[at] - _ZERO
                at += 1
            if not 0 < at - first <= 18:
                return 0
            if value:
                cells[found] = value
            found += 1
            if letters[at] != _COMMA or letters[at + 1] != _SPACE:
                break
            at += 1
        rows += 1
        size = size or found
        if letters[at] != _CLOSE or found != rows * size:
            return 0
        if at + 2 == len(letters):
            return size if rows == size else 0
        if letters[at + 1] != _COMMA or letters[at + 2] != _SPACE:
            return 0
        at += 3
    return 0
