"""Channels from a file of named arrays, such as MAT and .npz."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import HEAD_ROWS, Scan, Signal, Timebase, block_rows, table_timebase

_RATE_NAMES = ("fs", "rate", "samplerate", "samplingrate", "samplingfrequency")
_STEP_NAMES = ("dt", "deltat")


@dataclass(frozen=True)
class Variable:
    """A table of real numbers. `read(start, stop)` returns those rows, in two dimensions."""

    name: str
    rows: int
    columns: int
    read: Callable[[int, int], Reals]
    unit: str = ""


def as_variable(name: str, shape: Sequence[int], read: Callable[[int, int], Reals]) -> Variable:
    """Describe an array of up to two dimensions, whose samples run along the longer one."""
    rows, columns = (*sorted(shape, reverse=True), 1, 1)[:2]
    return Variable(name, rows if min(shape, default=1) else 0, columns, read)


def in_memory(name: str, array: Reals) -> Variable:
    table = np.atleast_2d(array).T if array.ndim < 2 or len(array) < array.shape[1] else array
    return as_variable(name, array.shape, lambda start, stop: table[start:stop])


def variable_timebases(
    path: Path,
    variables: Sequence[Variable],
    options: ReadOptions,
    *,
    units: Mapping[str, str],
    rate: float | None = None,
) -> list[Timebase]:
    """Make a timebase of the arrays of each length. A scalar may be the rate."""
    tables: dict[int, list[Variable]] = defaultdict(list)
    for variable in variables:
        if variable.rows > 1 or (variable.rows and len(variables) == 1):
            tables[variable.rows].append(replace(variable, unit=units.get(variable.name, "")))
        elif variable.rows and rate is None:
            rate = _as_rate(variable)
    timebases, failures = [], []
    for table in tables.values():
        try:
            timebases.append(_timebase(path, table, options, rate))
        except ValueError as error:
            # The column that --time-column names times only the arrays of its own length.
            failures.append(error)
            timebases.append(_timebase(path, table, replace(options, time_column=None), rate))
    if failures and len(failures) == len(timebases):
        raise failures[0]
    return timebases


def _as_rate(scalar: Variable) -> float | None:
    name = scalar.name.rpartition(".")[2].replace("_", "").casefold()
    value = float(scalar.read(0, 1)[0, 0])
    if not 0 < value < np.inf:
        return None
    return value if name in _RATE_NAMES else 1 / value if name in _STEP_NAMES else None


def _timebase(
    path: Path, table: list[Variable], options: ReadOptions, rate: float | None
) -> Timebase:
    homes = [(variable, at) for variable in table for at in range(variable.columns)]
    scan = _scan(homes)
    tops = {variable.name: variable.read(0, HEAD_ROWS) for variable in table}
    heads = [tops[variable.name][:, at] for variable, at in homes]

    def name(variable: Variable, at: int) -> str:
        if variable.columns == 1:
            return variable.name
        return f"{variable.name}_{at + 1}" if len(table) > 1 else ""

    columns = [Signal(name(v, at), v.unit, place) for place, (v, at) in enumerate(homes)]
    only = table[0].name if len(table) == 1 else ""
    stem = f"{only}_" if only else "ch"
    timebase = table_timebase(path, columns, heads, scan, options, rate=rate, stem=stem)
    if only and len(timebase.channels) == 1:
        timebase.channels = [replace(timebase.channels[0], name=only)]
    return timebase


def _scan(homes: Sequence[tuple[Variable, int]]) -> Scan:
    def scan(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        wanted = [homes[column] for column in columns]
        variables = {variable.name: variable for variable, _ in wanted}
        rows, step = homes[0][0].rows, block_rows(sum(v.columns for v in variables.values()))
        for start in range(0, rows, step):
            parts = {name: v.read(start, start + step) for name, v in variables.items()}
            yield start / rows, [np.ascontiguousarray(parts[v.name][:, at]) for v, at in wanted]

    return scan
