"""Streaming any work that needs only the samples nearby."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rainwire.basics.arrays import Reals


class Window(NamedTuple):
    """Rows from number `start` on. Those in `centre` belong to this window and to no other."""

    start: int
    columns: list[Reals]
    centre: slice


class WindowCutter:
    """Cuts rows into windows, with `reach` more rows on either side of a centre if there are any.

    Centres are `size` rows long, so no result depends on how the rows came in blocks.
    """

    def __init__(self, reach: int, size: int) -> None:
        self._reach, self._size = reach, max(size, 2 * reach)
        self._held: list[Sequence[Reals]] = []
        self._start = self._done = self._rows = 0

    def feed(self, block: Sequence[Reals]) -> Iterator[Window]:
        self._held.append(block)
        self._rows += len(block[0])
        while self._rows >= self._done + self._size + self._reach:
            yield self._next(self._done + self._size)
        if self._held[-1] is block:  # Its owner may write to it again.
            self._held[-1] = [column.copy() for column in block]

    def finish(self) -> Iterator[Window]:
        if self._rows > self._done:
            yield self._next(self._rows)

    def _next(self, stop: int) -> Window:
        if len(self._held) > 1:
            self._held = [[np.concatenate(parts) for parts in zip(*self._held, strict=True)]]
        held, start = self._held[0], self._start
        centre = slice(self._done - start, stop - start)
        self._done, self._start = stop, max(stop - self._reach, 0)
        self._held = [[column[self._start - start :].copy() for column in held]]
        return Window(start, [column[: centre.stop + self._reach] for column in held], centre)
