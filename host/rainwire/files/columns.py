"""From the columns of a table to timebases: which is time, and which are the loads."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals, median
from rainwire.basics.matching import NameIndex, listed
from rainwire.files import clock, roles
from rainwire.files.options import ReadOptions
from rainwire.files.roles import Candidate, Role
from rainwire.files.timebase import HEAD_ROWS, Scan, Signal, Timebase, check_width

_CLOCKS = (Role.TIME, Role.CLOCK)


@dataclass(frozen=True)
class NumberTable:
    """Columns of equal length. One without a name gets `stem` and its number.

    `dates` is a further column that scans as seconds, and `indexes` are those that the file marks
    as labels of its rows. `start` goes with a stated rate. Where no column is time, a table that
    states no rate has the `default` one, and any `doubt` about its rate becomes a note.
    """

    columns: Sequence[Candidate]
    scan: Scan
    dates: Signal | None = None
    stem: str = "ch"
    indexes: Collection[int] = ()
    start: float = 0.0
    default: float | None = None
    doubt: str = ""


def table_timebases(
    path: Path, tables: Sequence[NumberTable], options: ReadOptions
) -> list[Timebase]:
    """Return a timebase for each clock or stated rate of a file's tables; mostly, that is one."""
    check_width(sum(len(table.columns) for table in tables))
    choice = None if options.wants_no_time else options.time_column
    timebases, failures = [], []
    for table in tables:
        sorter = _ColumnSorter(table, judge=not options.wants_no_time, alone=len(tables) == 1)
        if choice is not None:
            # The column that --time-column names times only the table that has it.
            try:
                timebases.append(sorter.timebase(table.columns, sorter.chosen(path, choice)))
                continue
            except ValueError as error:
                failures.append(error)
        timebases += [sorter.timebase(part, sorter.clock(part)) for part in sorter.parts()]
    if failures and len(failures) == len(tables):
        raise failures[0]
    return timebases


def set_clocks_aside(timebase: Timebase) -> None:
    """Take what are clocks and counters by name out of the channels of a file that has no table."""
    suspects = [c for c in timebase.channels if roles.may_be_no_load(c.name)]
    if not suspects or len(suspects) == len(timebase.channels):
        return
    _, block = next(timebase.scan([c.column for c in suspects]))
    others = {
        c
        for c, values in zip(suspects, block, strict=True)
        if roles.named_role(Candidate(c.name, c.unit, c.column, values[:HEAD_ROWS])) != Role.LOAD
    }
    _set_aside(timebase, [c for c in suspects if c in others])


class _ColumnSorter:
    """The roles of a table's columns. If it is `alone` in its file, one of them must be a load."""

    def __init__(self, table: NumberTable, judge: bool, alone: bool) -> None:
        self._table, self._alone = table, alone
        self._columns = columns = table.columns
        self._dates = table.dates if judge else None
        self._roles = dict.fromkeys(columns, Role.LOAD)
        if (
            not judge
            or roles.lists_cycles(columns)
            or (alone and len(columns) == 1 and not table.dates)
        ):
            return
        # A ramp beside nothing but ramps is a test to failure, and no clock.
        cyclic = any(roles.swings(c.head) for c in columns)
        first = True
        for c in columns:
            role = roles.named_role(c)
            if role is Role.LOAD and c.column in table.indexes:
                timed = clock.is_steady(c.head) and not roles.is_whole(c.head)
                role = Role.RAMP if timed else Role.COUNTER
            elif role is Role.LOAD and (cyclic or (first and _ticks_nameless(c, columns))):
                role = roles.unnamed_role(c, first)
            self._roles[c] = _against_rate(c, role) if c.rate else role
            first = first and role is Role.COUNTER

    def chosen(self, path: Path, choice: str) -> Candidate | Signal:
        """Return the column that --time-column names."""
        known: list[Candidate | Signal] = [*self._columns, *filter(None, [self._dates])]
        names = [self._signal(c).name for c in known]
        numbers = [str(c.column + 1) for c in known]
        if choice in numbers and choice not in names:
            found = known[numbers.index(choice)]
        else:
            try:
                found = known[NameIndex(names, str(path)).place(choice)]
            except ValueError as error:
                raise ValueError(f"--time-column: {error}") from None
        if isinstance(found, Candidate):
            self._roles[found] = Role.TIME
        return found

    def parts(self) -> list[Sequence[Candidate]]:
        """Sort the columns by their stated rates, or cut them before each clock of their own."""
        by_rate = defaultdict(list)
        for c in self._columns:
            by_rate[c.rate or self._columns[0].rate].append(c)
        return [piece for part in by_rate.values() for piece in self._by_clock(part)]

    def _by_clock(self, columns: list[Candidate]) -> list[Sequence[Candidate]]:
        """Cut a table such as `time, a, time, b`, if those times differ."""
        starts = [at for at, c in enumerate(columns) if self._roles[c] in _CLOCKS]
        pieces = [columns[a:b] for a, b in zip(starts, [*starts[1:], None], strict=False)]
        headings = {(p[0].name.rstrip("0123456789_. "), p[0].unit) for p in pieces}
        if starts[:1] != [0] or len(headings) > 1 or min(map(len, pieces)) < 2:
            return [columns]
        joined: dict[bytes, list[Candidate]] = defaultdict(list)
        for piece in pieces:
            joined[piece[0].head.tobytes()].extend(piece)
        return list(joined.values())

    def clock(self, part: Sequence[Candidate]) -> Candidate | Signal | None:
        """Return the best of the columns that could be time."""
        for role in _CLOCKS:
            for c in part:
                # Beside dates, a column in seconds that starts again is some period within them.
                if self._roles[c] is role and not (self._dates and roles.swings(c.head)):
                    return c
        if self._dates:
            return self._dates
        # Whole numbers under an unknown name may tick in any unit.
        ramps = [c for c in part if self._roles[c] is Role.RAMP]
        return next((c for c in ramps if not c.name or not _in_unknown_ticks(c)), None)

    def timebase(self, part: Sequence[Candidate], time: Candidate | Signal | None) -> Timebase:
        whole = len(part) == len(self._columns)
        scan = self._table.scan if whole else _unpadded(self._table.scan, part)
        rate = next((c.rate for c in part if c.rate), None)
        timebase = Timebase([self._signal(c) for c in part if c is not time], scan)
        if time is None:
            timebase.rate, timebase.start = rate or self._table.default, self._table.start
            timebase.notes.extend(filter(None, [self._table.doubt]))
        else:
            timebase.time_column, timebase.stated_rate = time.column, rate
        if isinstance(time, Candidate):
            timebase.aside.append(self._signal(time))
            _read_as_time(timebase, time, self._roles[time])
        elif time is not None:
            timebase.assumptions.append(f"time is from the stamps in {self._signal(time).name!r}")
        others = [c for c in part if c is not time and not self._is_load(c, time)]
        if len(others) < len(timebase.channels) or not (whole and self._alone):
            ticks = time.head.tobytes() if isinstance(time, Candidate) else None
            copies = all(c.head.tobytes() == ticks for c in others)
            _set_aside(timebase, [self._signal(c) for c in others], sure=copies)
            if others and time is None and timebase.rate is None:
                timebase.assumptions.append(
                    "no column is time; if one is, in seconds, name it with --time-column"
                )
        return timebase

    def _is_load(self, column: Candidate, time: Candidate | Signal | None) -> bool:
        if self._roles[column] is Role.RAMP and isinstance(time, Candidate):
            return not roles.keeps_pace(column.head, time.head)
        return self._roles[column] is Role.LOAD

    def _signal(self, column: Candidate | Signal) -> Signal:
        prefix = column.prefix if isinstance(column, Candidate) else ""
        name = prefix + column.name if column.name else f"{self._table.stem}{column.column + 1}"
        return Signal(name, column.unit, column.column)


def _ticks_nameless(column: Candidate, columns: Sequence[Candidate]) -> bool:
    return column is not columns[-1] and not column.name and clock.is_steady(column.head)


def _in_unknown_ticks(column: Candidate) -> bool:
    return roles.is_whole(column.head) and not (clock.epoch_tick(column.head) or column.rate)


def _against_rate(column: Candidate, role: Role) -> Role:
    """Hold what seems a clock without a unit against the rate that the file states."""
    if role is Role.LOAD or clock.stated_tick(column.name, column.unit) or _tick_at_rate(column):
        return role
    if roles.counts_rows(column.head):
        return Role.COUNTER
    return Role.LOAD if role is Role.RAMP and column.name else role


def _tick_at_rate(column: Candidate) -> float | None:
    """Return the unit in which a column's steps match its stated rate."""
    steps = clock.steps_of(column.head)
    for tick in clock.TICKS:
        if column.rate and len(steps) and abs(steps.mean() * tick * column.rate - 1) < 0.05:
            return tick
    return None


def _read_as_time(timebase: Timebase, column: Candidate, role: Role) -> None:
    """Settle the unit of the time column, and say how sure that is."""
    name, head = timebase.aside[0].name, column.head
    stated, epoch = clock.stated_tick(column.name, column.unit), clock.epoch_tick(head)
    known = stated or _tick_at_rate(column) or epoch
    timebase.tick = known or 1.0
    unit = clock.TICKS.get(timebase.tick, f"units of {timebase.tick:g} s")
    if epoch == timebase.tick != 1:
        # Scaled first, such large numbers would lose the digits that tell one row from the next.
        timebase.origin = head[np.isfinite(head)][0].item()
        unit += " since 1970"
    if clock.counts_days(column.name, column.unit, head):
        timebase.tick = 86400.0
        timebase.notes.append(
            f"{name!r} is taken as a spreadsheet's day numbers; if it is not, give --sample-rate"
        )
    elif role is Role.RAMP:
        timebase.guessed_clock = True
        timebase.notes.append(
            f"{name!r} rises steadily, so it is taken as time in {unit}; "
            "`--time-column none` makes it a channel"
        )
    elif not known and (column.unit.strip("-") or _in_long_whole_steps(head)):
        timebase.notes.append(
            f"{name!r} has no known unit of time, and is taken as seconds; "
            "if it is not, give --sample-rate"
        )
    else:
        timebase.assumptions.append(f"time is from {name!r}, in {unit}")


def _in_long_whole_steps(head: Reals) -> bool:
    steps = clock.steps_of(head)
    return roles.is_whole(head) and len(steps) > 0 and median(steps) > 1


def _set_aside(timebase: Timebase, others: list[Signal], sure: bool = False) -> None:
    gone = set(others)
    timebase.channels = [c for c in timebase.channels if c not in gone]
    timebase.aside.extend(others)
    names = [c.name for c in others]
    if names:
        # rainwire's own tables have a `sample`, which needs no remark at every reading.
        sure = sure or {name.casefold() for name in names} <= {"sample", "index"}
        (timebase.assumptions if sure else timebase.notes).append(
            f"clocks and counters are left out unless --channel names them: {listed(names, 5)}"
        )


def _unpadded(scan: Scan, part: Sequence[Candidate]) -> Scan:
    """Drop the empty rows with which a table fills up those of its columns that end early."""

    def unpadded(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        waiting = 0
        for fraction, block in scan([*columns, *(c.column for c in part)]):
            filled = np.flatnonzero(~np.isnan(block[len(columns) :]).all(axis=0))
            end = filled[-1] + 1 if len(filled) else 0
            if end:
                if waiting:
                    yield fraction, [np.full(waiting, np.nan) for _ in columns]
                yield fraction, [values[:end] for values in block[: len(columns)]]
            waiting = len(block[0]) - end + (0 if end else waiting)

    return unpadded
