"""What makes a history a file for a rig: even time, ends at rest, and its number format."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Floats, as_finite, as_positive
from rainwire.files.rpc3_writing import DRIVE_SUFFIX
from rainwire.files.tables import RPC_SUFFIXES, Column, check_table, write_table
from rainwire.reconstruction.even_time import Spacing
from rainwire.reconstruction.ramps import Ramps

_RAMP_SECONDS = 1.0
# Of a channel's span: an end that is nearer to 0 is at rest, and a rest further outside is noted.
_NEAR = 0.01


def is_rig_file(path: Path) -> bool:
    return path.suffix.lower() in RPC_SUFFIXES


@dataclass(frozen=True)
class DriveOptions:
    """Each field is the command-line flag of its name."""

    rest: tuple[float, ...] = ()
    ramp: float | None = None
    int16: bool = False

    def __post_init__(self) -> None:
        for level in self.rest:
            as_finite(level, "--rest")
        if self.ramp is not None:
            as_positive(self.ramp, "--ramp")

    def for_made_load(self, output: Path) -> "DriveOptions":
        """A load that is made for a rig rests at 0 unasked, if its file is a drive."""
        if self.rest or output.suffix.lower() != DRIVE_SUFFIX:
            return self
        return DriveOptions((0.0,), self.ramp, self.int16)

    def check(self, output: Path, inputs: Iterable[Path]) -> None:
        check_table(output, inputs)
        if self.int16 and not is_rig_file(output):
            raise ValueError(f"--int16 is for RPC III, such as .drv or .rsp, and not for {output}")

    @property
    def rests(self) -> bool:
        return bool(self.rest) or self.ramp is not None

    def rest_levels(self, channels: int) -> Floats:
        if len(self.rest) not in (0, 1, channels):
            raise ValueError(
                f"give one --rest, or one for each channel: there are {len(self.rest)} "
                f"for {channels}"
            )
        return np.zeros(channels) + (self.rest or 0.0)


class DriveWriter:
    """An even history on its way to a file. `rows` and `notes` tell of it once it is written.

    `slowest` is the number of samples in the history's own ramps, if it is made of them.
    """

    def __init__(
        self, columns: Sequence[Column], rate: float | None, options: DriveOptions, slowest: int = 1
    ) -> None:
        self._columns, self._rate, self._options = columns, rate, options
        self._ramps: Ramps | None = None
        self._rest = options.rest_levels(len(columns))
        if options.rests:
            if rate is None:
                raise ValueError("a ramp from rest takes time, so it needs a history with a rate")
            self._ramps = Ramps.lasting(rate, options.ramp or max(_RAMP_SECONDS, slowest / rate))
        self.rows = 0
        self.notes: list[str] = []

    def length(self, rows: int) -> int:
        """Return the rows of the file, for a history of that many."""
        return rows + 2 * self._ramps.steps if rows and self._ramps else rows

    def samples(self, history: Iterable[Floats], path: Path) -> Iterator[Floats]:
        """Yield the history's blocks of rows by channels, between its ramps from and to rest."""
        marks: list[Floats] = []
        for block in filter(len, history):
            if not marks:
                marks = [block[0]] * 4
                yield from self._ramp(self._rest, block[0], from_rest=True)
            low, high = np.fmin.reduce(block), np.fmax.reduce(block)
            marks = [marks[0], block[-1], np.fmin(marks[2], low), np.fmax(marks[3], high)]
            yield block
        if marks:
            yield from self._ramp(marks[1], self._rest, from_rest=False)
            self.notes += self._remarks(marks, path)

    def write(
        self, path: Path, samples: Iterable[Floats], rows: int | None, inputs: Iterable[Path]
    ) -> None:
        """Write what `samples` gave. `rows` is the length of the history, if that is known."""

        def blocks() -> Iterator[list[Floats]]:
            for block in samples:
                self.rows += len(block)
                yield list(block.T)

        rate, int16, rows = self._rate, self._options.int16, rows and self.length(rows)
        notes = write_table(
            path, self._columns, blocks(), rate=rate, rows=rows, int16=int16, inputs=inputs
        )
        self.notes += notes

    def _ramp(self, start: Floats, end: Floats, from_rest: bool) -> Iterator[Floats]:
        """Yield a ramp without the sample that the history has."""
        if self._ramps is None:
            return
        if not np.isfinite([start, end]).all():
            raise ValueError("the history's first or last row lacks a value to ramp to")
        samples = 0
        for block in self._ramps.join([np.array([start, end])]):
            numbers = samples + np.arange(len(block))
            samples += len(block)
            yield block[numbers != (self._ramps.steps if from_rest else 0)]

    def _remarks(self, marks: list[Floats], path: Path) -> list[str]:
        notes, unrested = [], []
        for column, rest, own in zip(self._columns, self._rest, np.transpose(marks), strict=True):
            (first, last, low, high), unit = own.tolist(), f" {column.unit}".rstrip()
            near = _NEAR * high - _NEAR * low
            if self._ramps and not low - near <= rest <= high + near:
                notes.append(
                    f"{column.name!r} rests at {rest:g}{unit}, outside its load of {low:.4g} to "
                    f"{high:.4g}, so each pass adds a larger cycle than any in the field; "
                    "--rest sets the level"
                )
            elif not self._ramps and is_rig_file(path) and max(abs(first), abs(last)) > near:
                unrested.append(
                    f"{column.name!r} starts at {first:.4g}{unit} and ends at {last:.4g}; "
                    "for a rig, --rest 0 adds ramps from and to rest"
                )
        return notes + unrested[:1]


def check_even(spacing: Spacing, source: Path) -> list[str]:
    """Refuse rows that an even clock would play at the wrong times; return notes on the others."""
    if not spacing.even:
        rate = float(f"{1 / spacing.finest:.6g}")
        remedy = f"resample them with `export --rate {math.ceil(rate) if rate > 1 else rate}`, or "
        raise ValueError(
            f"the rows of {source} are not evenly timed: their steps are {spacing.shortest:.4g} to "
            f"{spacing.longest:.4g} s; {remedy * (spacing.shortest > 0)}"
            "give --sample-rate to take them as even"
        )
    if spacing.drift > 2 * max(spacing.step, spacing.finest):
        return [f"its clock jitters, and rows move by up to {spacing.drift:.3g} s on an even one"]
    return []
