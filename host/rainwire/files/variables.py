"""The named arrays of a file such as MAT or .npz. A name with dots is a field of a struct."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rainwire.basics.arrays import Reals


@dataclass(frozen=True)
class Variable:
    """A table of real numbers. `read(start, stop)` returns those rows, in two dimensions.

    Any other array has the cause why it is `unread`.
    """

    name: str
    rows: int
    columns: int
    read: Callable[[int, int], Reals]
    unit: str = ""
    unread: str = ""

    @property
    def struct(self) -> str:
        """The name up to and with its last dot."""
        return self.name[: self.name.rfind(".") + 1]

    @property
    def field(self) -> str:
        return self.name.rpartition(".")[2]

    @property
    def structs(self) -> list[str]:
        """Those around it, the nearest first: `a.b.`, `a.` and "" for `a.b.y`."""
        return [*reversed([self.name[: dot.end()] for dot in re.finditer(r"\.", self.name)]), ""]


def as_variable(
    name: str, shape: Sequence[int], dtype: np.dtype[Any], read: Callable[[int, int], Reals]
) -> Variable:
    """Describe an array, whose samples run along its longer dimension."""
    rows, columns = (*sorted(shape, reverse=True), 1, 1)[:2]
    unread = ""
    if dtype.kind not in "biuf":
        unread = "complex numbers" if dtype.kind == "c" else "text, dates or objects"
    elif math.prod(shape) > rows * columns:
        unread = "arrays of more than two dimensions"
    return Variable(name, rows if min(shape, default=1) else 0, columns, read, unread=unread)


def in_memory(name: str, array: Reals) -> Variable:
    array = np.squeeze(array) if array.ndim > 2 else array
    table = np.atleast_2d(array).T if array.ndim < 2 or len(array) < array.shape[1] else array
    return as_variable(name, array.shape, array.dtype, lambda start, stop: table[start:stop])
