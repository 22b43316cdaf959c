"""What each reader makes of its file: timebases, each of signals that share a clock."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from rainwire.basics.arrays import Reals
from rainwire.basics.matching import listed

BLOCK_ROWS = 1 << 18
HEAD_ROWS = 2000
MOST_CHANNELS = 1 << 16

# A scan reads the numbered columns from their start. With each block it yields the fraction done.
Scan = Callable[[Sequence[int]], Iterator[tuple[float, list[Reals]]]]


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    column: int


@dataclass
class Timebase:
    """Channels of equal length. Their time is a column, or else follows from `rate` and `start`.

    A column reads `(value - origin) * tick` seconds. A pass over it settles the rate, and holds a
    `stated_rate` against it. A scan may add to `notes`.
    """

    channels: list[Signal]
    scan: Scan
    rate: float | None = None
    start: float = 0.0
    time_column: int | None = None
    tick: float = 1.0
    notes: list[str] = field(default_factory=list)
    origin: float = 0
    stated_rate: float | None = None
    # The time column has nothing but the look of its first rows to show that it is one.
    guessed_clock: bool = False
    # Clocks and counters: no loads, and read only when they are named.
    aside: list[Signal] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)


@dataclass
class Contents:
    """All that a reader found. A note is a doubt or a loss, and every command shows it.

    An assumption is a choice beyond reasonable doubt, which only `rainwire info` shows. `format`
    is given where it says more than the reader's own title. `overflow` is the number that the
    format stores in place of a sample that could not be measured.
    """

    timebases: list[Timebase]
    notes: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    format: str = ""
    overflow: float | None = None


def left_out(names_by_cause: Mapping[str, Sequence[str]]) -> list[str]:
    """Return a note for each cause, such as "text", that keeps some names from being channels."""
    return [
        f"left out as {cause}: {listed(names, 5)}"
        for cause, names in names_by_cause.items()
        if names
    ]


def check_width(channels: int) -> None:
    if channels > MOST_CHANNELS:
        raise ValueError(f"it has {channels:,} channels or columns; the most is {MOST_CHANNELS:,}")


def block_rows(columns: int) -> int:
    """Return how many rows to read at once, so that a block's size does not grow with its width."""
    return max(min(BLOCK_ROWS, 128), min(BLOCK_ROWS, 8 * BLOCK_ROWS // max(1, columns)))


def scan_arrays(arrays: Sequence[Reals]) -> Scan:
    def scan(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        rows = max((len(arrays[column]) for column in columns), default=0)
        for start in range(0, rows, BLOCK_ROWS):
            yield start / rows, [arrays[column][start : start + BLOCK_ROWS] for column in columns]

    return scan
