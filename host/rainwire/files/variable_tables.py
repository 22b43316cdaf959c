"""Channels from a file of named arrays.

An array takes its rate or time from its own struct, or else from the nearest one around that.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files import clock
from rainwire.files.columns import NumberTable, table_timebases
from rainwire.files.options import ReadOptions
from rainwire.files.roles import Candidate
from rainwire.files.timebase import HEAD_ROWS, Contents, Scan, block_rows, check_width, left_out
from rainwire.files.variable_timing import own_times, stated_rates, without_listed_rates
from rainwire.files.variables import Variable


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
        arrays, listed = without_listed_rates(arrays, notes)
        rates = stated_rates([*scalars, *listed], arrays, notes)
    else:
        rates = {"": clock.usable_rate(rate, notes)}
    times = {
        (v.struct, v.rows): v.read(0, HEAD_ROWS).astype(float).tobytes()
        for v in reversed(arrays)
        if v.columns == 1 and clock.is_time_name(v.field)
    }
    paired = own_times(arrays)
    together, lengths = defaultdict(list), defaultdict(set)
    for v in arrays:
        scopes = [v.name.casefold(), *map(str.casefold, v.structs)]
        scope = next((scope for scope in scopes if scope in rates), "")
        time = next((t for s in v.structs if (t := times.get((s, v.rows)))), None)
        time = paired.get(v.name, time)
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
