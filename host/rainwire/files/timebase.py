"""What each reader makes of its file: timebases, each of signals that share a clock."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rainwire.basics.arrays import Reals
from rainwire.basics.matching import match_names
from rainwire.files import clock
from rainwire.files.options import ReadOptions

BLOCK_ROWS = 1 << 18
HEAD_ROWS = 2000

# A scan reads the numbered columns from their start. With each block it yields the fraction done.
Scan = Callable[[Sequence[int]], Iterator[tuple[float, list[Reals]]]]


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    column: int


@dataclass
class Timebase:
    """Channels of equal length. Their time is a column, in units of `tick` seconds, or a `rate`.

    A scan may add to `notes`.
    """

    channels: list[Signal]
    scan: Scan
    rate: float | None = None
    start: float = 0.0
    time_column: int | None = None
    tick: float = 1.0
    notes: list[str] = field(default_factory=list)


def block_rows(columns: int) -> int:
    """Return how many rows to read at once, so that a block's size does not grow with its width."""
    return max(1024, min(BLOCK_ROWS, 8 * BLOCK_ROWS // max(1, columns)))


def scan_arrays(arrays: Sequence[Reals]) -> Scan:
    def scan(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        rows = max((len(arrays[column]) for column in columns), default=0)
        for start in range(0, rows, BLOCK_ROWS):
            yield start / rows, [arrays[column][start : start + BLOCK_ROWS] for column in columns]

    return scan


def table_timebase(
    path: Path,
    columns: Sequence[Signal],
    heads: Sequence[Reals],
    scan: Scan,
    options: ReadOptions,
    *,
    rate: float | None = None,
    dates: Signal | None = None,
    stem: str = "ch",
) -> Timebase:
    """Return the timebase of a table in which any column may be time.

    `heads` are the first values of each column, and `dates` a further column that scans as seconds.
    A column without a name gets `stem` and its number.
    """
    named = [Signal(c.name or f"{stem}{c.column + 1}", c.unit, c.column) for c in columns]
    timebase = Timebase(named, scan, rate)
    choice = options.time_column
    if choice is not None and choice.casefold() == "none":
        return timebase
    at: int | None
    if choice is not None:
        at = _chosen(path, choice, [*named, dates] if dates else named)
    elif len(columns) > 1 or dates:
        at = clock.named_time([c.name for c in columns], [c.unit for c in columns], heads)
        if at is None and not (dates or rate or columns[0].name) and clock.ticks(heads[0]):
            at = 0
            timebase.notes.append(
                "the first column has no name and rises steadily, so it is taken as time in "
                "seconds; `--time-column none` makes it a channel"
            )
    else:
        return timebase
    if at is not None and at < len(named):
        timebase.time_column = named[at].column
        timebase.tick = clock.seconds_per(named[at].name, named[at].unit)
        if clock.counts_days(named[at].name, named[at].unit, heads[at]):
            timebase.tick = 86400.0
            timebase.notes.append(
                f"{named[at].name!r} is taken as a spreadsheet's day numbers; "
                "if it is not, give --sample-rate"
            )
    elif dates:
        timebase.time_column = dates.column
    others = [(c, h) for c, h in zip(named, heads, strict=True) if c.column != timebase.time_column]
    signals = [c for c, head in others if not clock.numbers_rows(c.name, head)]
    timebase.channels = signals or [c for c, _ in others]
    return timebase


def _chosen(path: Path, choice: str, columns: Sequence[Signal]) -> int:
    names, numbers = [c.name for c in columns], [str(c.column + 1) for c in columns]
    if choice in numbers and choice not in names:
        return numbers.index(choice)
    try:
        return match_names((choice,), names, str(path))[0]
    except ValueError as error:
        raise ValueError(f"--time-column: {error}") from None
