"""A rainflow count: matrix, residue and classes."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, as_real
from rainwire.counting.classes import as_classes, as_limits, class_edges, class_width


class Rainflow:
    """Closed cycles as `matrix[from, to]`, and the `residue` as class numbers.

    A symmetric count does not tell a cycle's direction, and keeps it in `matrix[low, high]`.

    Where the count was made from a signal, it also tells its `gate`, its number of `samples`,
    how many of them were `skipped` as NaN or infinite, and how many turning points were
    `clipped` into an outer class. Counts are equal when their cycles, residue and classes are.
    """

    def __init__(
        self,
        matrix: ArrayLike,
        residue: ArrayLike,
        limits: tuple[float, float],
        symmetric: bool = False,
        *,
        gate: float | None = None,
        samples: int | None = None,
        skipped: int = 0,
        clipped: int = 0,
    ) -> None:
        cells = _as_counts(matrix, "the matrix")
        if cells.ndim != 2 or cells.shape[0] != cells.shape[1]:
            raise ValueError(f"the matrix must be square, but its shape is {cells.shape}")
        self.classes = as_classes(len(cells))
        self.symmetric = bool(symmetric)
        self.matrix: Ints = np.triu(cells) + np.tril(cells, -1).T if symmetric else cells
        self.residue = _as_counts(residue, "the residue")
        if self.residue.ndim != 1:
            raise ValueError("the residue must be a flat list of class numbers")
        if (beyond := np.flatnonzero(self.residue >= self.classes)).size:
            raise ValueError(
                f"residue point {beyond[0]} is class {self.residue[beyond[0]]}, "
                f"but the classes are 0 to {self.classes - 1}"
            )
        self.limits = as_limits(limits)
        self.gate = gate
        self.samples = samples
        self.skipped = skipped
        self.clipped = clipped

    @property
    def edges(self) -> Floats:
        """Class k is `edges[k]` up to `edges[k + 1]`; the last edge belongs to the last class."""
        return class_edges(self.classes, self.limits)

    @property
    def centres(self) -> Floats:
        """The value that each class stands for."""
        edges = self.edges
        return edges[:-1] / 2 + edges[1:] / 2

    @property
    def width(self) -> float:
        return class_width(self.classes, self.limits)

    def symmetrized(self) -> "Rainflow":
        """Return this count with both directions of each cycle added up in `[low, high]`."""
        return Rainflow(
            self.matrix,
            self.residue,
            self.limits,
            symmetric=True,
            gate=self.gate,
            samples=self.samples,
            skipped=self.skipped,
            clipped=self.clipped,
        )

    def shifted(self, offset: float) -> "Rainflow":
        """Return the count of the same signal plus `offset`."""
        moved = copy.copy(self)
        moved.limits = as_limits([limit + offset for limit in self.limits])
        return moved

    def to_pandas(self) -> Any:
        """Return the closed cycles as a Series indexed by `from` and `to` intervals, for pyLife."""
        from rainwire.basics.extras import require

        pandas = require("pandas", "to_pandas()")
        intervals = pandas.IntervalIndex.from_breaks(self.edges, closed="left")
        index = pandas.MultiIndex.from_product([intervals, intervals], names=["from", "to"])
        return pandas.Series(self.matrix.flatten(), index=index, name="cycles")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Rainflow)
            and (self.limits, self.symmetric) == (other.limits, other.symmetric)
            and np.array_equal(self.matrix, other.matrix)
            and np.array_equal(self.residue, other.residue)
        )

    def __repr__(self) -> str:
        return (
            f"<Rainflow: {self.matrix.sum():,} cycles{', symmetric' if self.symmetric else ''}, "
            f"{len(self.residue)} residue points, {self.classes} classes "
            f"from {self.limits[0]:g} to {self.limits[1]:g}>"
        )


def _as_counts(values: ArrayLike, what: str) -> Ints:
    array = as_real(values, what)
    good = array >= 0
    if array.dtype.kind == "f":
        good &= (array == np.floor(array)) & (array < np.float64(2**63))
    elif array.dtype == np.uint64:
        good &= array < 2**63
    if not good.all():
        place = tuple(np.argwhere(~good)[0].tolist())
        raise ValueError(
            f"{what} must hold whole numbers from 0 up, but has {array[place]} at {list(place)}"
        )
    return array.astype(np.int64)


def check_rainflow(rainflow: object) -> None:
    if not isinstance(rainflow, Rainflow):
        raise ValueError(
            f"expected a Rainflow, not {type(rainflow).__name__}; "
            "make one with rainwire.count(x) or rainwire.Rainflow(matrix, residue, limits)"
        )
