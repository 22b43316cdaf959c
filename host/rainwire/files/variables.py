"""Channels from a file of named arrays, such as MAT and .npz.

A name with dots is a field of a struct. An array takes its rate or time from its own struct, or
else from the nearest one around that.
"""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files import clock
from rainwire.files.columns import NumberTable, table_timebases
from rainwire.files.options import ReadOptions
from rainwire.files.roles import Candidate
from rainwire.files.timebase import HEAD_ROWS, Contents, Scan, block_rows, check_width, left_out
from rainwire.files.timing_labels import Timing, timing_of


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


def variable_contents(
    path: Path,
    variables: Sequence[Variable],
    options: ReadOptions,
    *,
    units: Mapping[str, str],
    rate: float | None = None,
) -> Contents:
    """Make a timebase of the arrays that have the same length, rate and time."""
    arrays, scalars, unread, notes = [], [], defaultdict(list), list[str]()
    for variable in variables:
        variable = replace(variable, unit=units.get(variable.name, ""))
        if variable.unread:
            unread[variable.unread].append(variable.name)
        elif variable.rows > 1 or (variable.rows and len(variables) == 1):
            arrays.append(variable)
        elif variable.rows:
            scalars.append(variable)
    check_width(sum(variable.columns for variable in arrays))
    if rate is None:
        arrays, listed = _without_listed_rates(arrays, notes)
        rates = _rates([*scalars, *listed], arrays, notes)
    else:
        rates = {"": clock.usable_rate(rate, notes)}
    times = {
        (v.struct, v.rows): v.read(0, HEAD_ROWS).astype(float).tobytes()
        for v in reversed(arrays)
        if v.columns == 1 and clock.is_time_name(v.field)
    }
    own_times = _own_times(arrays)
    together, lengths = defaultdict(list), defaultdict(set)
    for v in arrays:
        scopes = [v.name.casefold(), *map(str.casefold, _structs_around(v.name))]
        scope = next((scope for scope in scopes if scope in rates), "")
        time = next((t for s in _structs_around(v.name) if (t := times.get((s, v.rows)))), None)
        time = own_times.get(v.name, time)
        together[v.rows, rates.get(scope), time].append(v)
        lengths[scope].update([v.rows] if rates.get(scope) and not time else [])
    notes += [
        f"the one rate of {rates[scope]:g} Hz is given to arrays of different lengths; "
        "if it is not that of all, give --sample-rate"
        for scope, found in lengths.items()
        if len(found) > 1
    ]
    tables = [_table(members, own) for (_, own, _), members in together.items()]
    timebases = table_timebases(path, tables, options)
    matrices = {table.stem for table in tables} - {"ch"}
    for timebase in timebases:
        # A matrix of time and one load needs no number on its name.
        stem = timebase.channels[0].name.rstrip("0123456789") if timebase.channels else ""
        if stem in matrices and len(timebase.channels) == 1:
            timebase.channels = [replace(timebase.channels[0], name=stem[:-1])]
    return Contents(timebases, notes + left_out(unread))


def _own_times(arrays: Sequence[Variable]) -> dict[str, bytes]:
    """Pair `x` with its `x_t` or `time_x`, and return the first times under the name of each.

    Where arrays of one length have only one such clock, it is left to time them all.
    """
    lengths = {v.name: v.rows for v in arrays}
    by_length: dict[int, dict[str, bytes]] = defaultdict(dict)
    for v in arrays:
        words = v.field.split("_")
        owner = v.struct + "_".join(word for word in words if not clock.is_time_name(word))
        if owner != v.name and lengths.get(owner) == v.rows and v.columns == 1:
            head = v.read(0, HEAD_ROWS).astype(float).ravel()
            if clock.rises(head):
                by_length[v.rows] |= dict.fromkeys((owner, v.name), head.tobytes())
    differing = (times for times in by_length.values() if len(set(times.values())) > 1)
    return {name: time for times in differing for name, time in times.items()}


def _structs_around(name: str) -> list[str]:
    """Return `a.b.`, `a.` and "" for `a.b.y`."""
    return [*reversed([name[: dot.end()] for dot in re.finditer(r"\.", name)]), ""]


def _timings(variable: Variable) -> dict[str, Timing]:
    """Return what a name says of timing, by the array that it is for, or by "" if it is for all.

    `fs` and `dt` time all arrays beside them, but `x_fs` and `fs_x` only `x`.
    """
    words = variable.field.split("_")
    cuts = [("_".join(words[:at]), "_".join(words[at:])) for at in range(1, min(len(words), 20))]
    pairs = [("", variable.field), *cuts, *((owner, label) for label, owner in cuts)]
    found = ((owner, timing_of(label, variable.unit) or timing_of(label)) for owner, label in pairs)
    return {owner: timing for owner, timing in found if timing}


def _without_listed_rates(
    arrays: list[Variable], notes: list[str]
) -> tuple[list[Variable], list[Variable]]:
    """Return the arrays that are loads, and as scalars the rates that the others list.

    A list has one value throughout, or one for each channel. A load may be named `Fs` as well.
    """
    lists, scalars = [], []
    longest, width = max((v.rows for v in arrays), default=0), sum(v.columns for v in arrays)
    for v in arrays:
        if v.columns > 1 or len(arrays) == 1 or not (timing := _timings(v).get("")):
            continue
        if v.rows < min(longest, width):
            lists.append((v, v.read(0, v.rows).ravel()))
        elif timing.clear and _is_constant(v):
            lists.append((v, v.read(0, 1).ravel()))
            notes.append(f"{v.name!r} never changes, so it is taken for the timing, and no channel")
    names = {v.name for v, _ in lists}
    loads = [v for v in arrays if v.name not in names]
    for v, values in lists:
        own = [load for load in loads if load.name.startswith(v.struct)]
        parts = [part for load in own for part in _columns_of(load)]
        numbered = [f"{parts[0].name[:-1]}{at + 1}" for at in range(v.rows)] if parts else None
        if (values == values[0]).all():
            scalars.append(v)
        elif [part.name for part in parts] == numbered:
            loads = [load for load in loads if load not in own] + parts
            for part, value in zip(parts, values, strict=True):
                scalars.append(replace(in_memory(f"{part.name}_{v.field}", value), unit=v.unit))
        else:
            notes.append(f"{v.name!r} lists rates, but not whose they are; give --sample-rate")
    return loads, scalars


def _is_constant(variable: Variable) -> bool:
    first, step = variable.read(0, 1)[0, 0], block_rows(1)
    blocks = (variable.read(at, at + step) for at in range(0, variable.rows, step))
    return first > 0 and all((block == first).all() for block in blocks)


def _columns_of(matrix: Variable) -> list[Variable]:
    def column(at: int) -> Variable:
        def read(start: int, stop: int) -> Reals:
            return matrix.read(start, stop)[:, at : at + 1]

        return replace(matrix, name=f"{matrix.name}_{at + 1}", columns=1, read=read)

    return list(map(column, range(matrix.columns))) if matrix.columns > 1 else [matrix]


def _rates(
    scalars: Sequence[Variable], arrays: Sequence[Variable], notes: list[str]
) -> dict[str, float | None]:
    """Return the rates by the lower-case name of the struct or the array that each is for."""
    holders = {struct for v in arrays for struct in _structs_around(v.name)}
    names = {v.name.casefold() for v in arrays}
    found: dict[str, dict[str, float | None]] = defaultdict(dict)
    unclear: dict[str, tuple[str, float]] = {}
    for scalar in scalars:
        # A struct of nothing but settings speaks for the arrays beside it.
        struct = next((s for s in _structs_around(scalar.name) if s in holders), "").casefold()
        timings = {struct + owner.casefold(): t for owner, t in _timings(scalar).items()}
        if (scope := next((s for s in [*timings] if s in names), struct)) not in timings:
            continue
        rate = timings[scope].hertz(float(scalar.read(0, 1)[0, 0]), notes)
        if timings[scope].clear or "rate" in scalar.field.casefold().split("_")[-1:]:
            found[scope][scalar.name] = rate
        elif rate:
            unclear.setdefault(scope, (scalar.name, rate))
    rates: dict[str, float | None] = {}
    for scope, stated in found.items():
        values = [rate for rate in stated.values() if rate]
        agree = bool(values) and max(values) < 1.001 * min(values)
        rates[scope] = values[0] if agree else None
        if values and not agree:
            notes.append(f"{' and '.join(list(stated)[:5])} disagree; give --sample-rate")
    for scope, (name, rate) in unclear.items():
        if scope not in rates:
            rates[scope] = rate
            notes.append(f"{name!r} is taken to give {rate:g} Hz; --sample-rate overrules that")
    return rates


def _table(variables: list[Variable], rate: float | None) -> NumberTable:
    homes = [(variable, at) for variable in variables for at in range(variable.columns)]
    tops = {variable.name: variable.read(0, HEAD_ROWS) for variable in variables}

    def name(variable: Variable, at: int) -> str:
        if variable.columns == 1:
            return variable.field
        return f"{variable.field}_{at + 1}" if len(variables) > 1 else ""

    columns = [
        Candidate(name(v, at), v.unit, place, tops[v.name][:, at], rate, v.struct)
        for place, (v, at) in enumerate(homes)
    ]
    only = variables[0].name if len(variables) == 1 and len(homes) > 1 else ""
    return NumberTable(columns, _scan(homes), stem=f"{only}_" if only else "ch")


def _scan(homes: Sequence[tuple[Variable, int]]) -> Scan:
    def scan(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        wanted = [homes[column] for column in columns]
        variables = {variable.name: variable for variable, _ in wanted}
        rows, step = homes[0][0].rows, block_rows(sum(v.columns for v in variables.values()))
        for start in range(0, rows, step):
            parts = {name: v.read(start, start + step) for name, v in variables.items()}
            yield start / rows, [np.ascontiguousarray(parts[v.name][:, at]) for v, at in wanted]

    return scan
