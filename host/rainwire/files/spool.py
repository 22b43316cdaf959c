"""Rows put aside on a disk, to be read again in fixed memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

import numpy as np

from rainwire.basics.arrays import Floats

_BYTES_IN_MEMORY = 1 << 22
_CELLS_AT_ONCE = 1 << 18


class Spool:
    """Blocks of rows by columns go in, and come out as often as wanted, cut in other places."""

    def __init__(self, file: IO[bytes], columns: int) -> None:
        self._file, self._columns, self.rows = file, columns, 0

    def append(self, block: Floats) -> None:
        self._file.seek(8 * self._columns * self.rows)
        self._file.write(block.astype(np.float64, copy=False).tobytes())
        self.rows += len(block)

    def read(self, start: int, stop: int) -> Floats:
        self._file.seek(8 * self._columns * start)
        data = self._file.read(8 * self._columns * (stop - start))
        return np.frombuffer(data).reshape(-1, self._columns)

    def __iter__(self) -> Iterator[Floats]:
        step = max(_CELLS_AT_ONCE // self._columns, 1)
        return (self.read(at, min(at + step, self.rows)) for at in range(0, self.rows, step))


@contextmanager
def spooling(beside: Path, columns: int) -> Iterator[Spool]:
    """Give a spool on the disk of the file `beside`. It has no name, so nothing can be left."""
    with SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=str(beside.resolve().parent)) as file:
        yield Spool(file, columns)
