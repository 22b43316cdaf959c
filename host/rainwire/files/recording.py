"""A recording: named channels that can be read whole or in blocks."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Floats, Reals
from rainwire.basics.matching import NameIndex, plain_name
from rainwire.files import progress
from rainwire.files.names import distinct, split_heading
from rainwire.files.rate_meter import RateMeter
from rainwire.files.timebase import Timebase


class Recording:
    """The numeric channels of a file. Samples are read when they are asked for.

    `units` runs parallel to `names`, with "" where the file gives none. Clocks and counters are
    not among the `names`, but `aside`, and can be read by name all the same.
    """

    def __init__(self, path: Path, timebases: Sequence[Timebase], format: str = "") -> None:
        self.path, self.format = path, format
        self._timebases = list(timebases)
        loads = [(at, c) for at, timebase in enumerate(timebases) for c in timebase.channels]
        others = [(at, c) for at, timebase in enumerate(timebases) for c in timebase.aside]
        self._homes = [(at, c.column) for at, c in loads + others]
        self._units = [c.unit for _, c in loads + others]
        self._metered: set[int] = set()
        self.names = distinct([c.name for _, c in loads])
        self.units = self._units[: len(loads)]
        self._names = distinct([*self.names, *(c.name for _, c in others)])
        self.aside = self._names[len(loads) :]
        self._index = NameIndex(self.names, str(path))
        self._whole_index = NameIndex(self._names, str(path))
        self._used = [at for at, timebase in enumerate(timebases) if timebase.channels]

    def __repr__(self) -> str:
        return f"<Recording of {self.path}: {', '.join(self.names)}>"

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, name: str) -> Reals:
        return _joined([block[0] for block in self.blocks([name])])

    @property
    def rate(self) -> float | None:
        """Samples a second; None if that is unknown, or differs between the channels."""
        rates = {self._rate(at) for at in self._used}
        return rates.pop() if len(rates) == 1 else None

    @property
    def time(self) -> Floats | None:
        """Each row's time in seconds; None if that is unknown, or there are several clocks."""
        return self.time_of(self.names[0]) if len(self._used) == 1 else None

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out in reading so far."""
        return list(dict.fromkeys(note for timebase in self._timebases for note in timebase.notes))

    @property
    def assumptions(self) -> list[str]:
        """How the file was read, where that was beyond doubt: its delimiter, clock and so on."""
        return list(dict.fromkeys(text for base in self._timebases for text in base.assumptions))

    def rate_of(self, name: str) -> float | None:
        """Return one channel's rate. To find it from a time column takes a pass over the file."""
        return self._rate(self._home(name)[0])

    def time_of(self, name: str) -> Floats | None:
        times = [time for time, _ in self.timed_blocks([name]) if time is not None]
        return _joined(times) if times else None

    def notes_of(self, name: str) -> list[str]:
        return list(dict.fromkeys(self._timebases[self._home(name)[0]].notes))

    def unit(self, name: str) -> str:
        return self._units[self._place(name)]

    def select(self, wanted: Sequence[str]) -> list[str]:
        """Return the file's spelling of each wanted name, or every name if none is wanted."""
        return [self._names[self._place(name)] for name in wanted] or list(self.names)

    def by_clock(self, names: Sequence[str]) -> list[list[str]]:
        """Sort names into lists that `blocks` can read together."""
        clocks: dict[int, list[str]] = {}
        for name in names:
            clocks.setdefault(self._home(name)[0], []).append(name)
        return list(clocks.values())

    def blocks(self, names: Sequence[str]) -> Iterator[list[Reals]]:
        """Yield the named channels a stretch at a time, one array for each name."""
        return (block for _, block in self._read(names, timed=False))

    def timed_blocks(self, names: Sequence[str]) -> Iterator[tuple[Floats | None, list[Reals]]]:
        """Yield each block of `blocks` after its rows' times in seconds, or None if unknown."""
        return self._read(names, timed=True)

    def _place(self, name: str) -> int:
        """Find a channel by its name, or by its whole heading, such as `Force (kN)`."""
        if not isinstance(name, str):
            raise ValueError(f"pick a channel by its name, such as {self.names[0]!r}, not {name!r}")
        for index in (self._whole_index, self._index):
            if len(found := index.matches(name)) == 1:
                return found[0]
        bare, unit = split_heading(name)
        for at in self._whole_index.matches(bare):
            if plain_name(unit) == plain_name(self._units[at]) != "":
                return at
        return self._index.place(name)

    def _home(self, name: str) -> tuple[int, int]:
        return self._homes[self._place(name)]

    def _rate(self, at: int) -> float | None:
        if self._needs_meter(at):
            for _ in self._scan(at, [], timed=False):
                pass
        return self._timebases[at].rate

    def _needs_meter(self, at: int) -> bool:
        timebase = self._timebases[at]
        return (
            timebase.rate is None and timebase.time_column is not None and at not in self._metered
        )

    def _read(
        self, names: Sequence[str], timed: bool
    ) -> Iterator[tuple[Floats | None, list[Reals]]]:
        clocks = self.by_clock(names)
        if len(clocks) > 1:
            raise ValueError(
                f"{self.path}: {clocks[0][0]!r} and {clocks[1][0]!r} were not sampled together; "
                "pick channels of one clock with --channel"
            )
        homes = [self._home(name) for name in names]
        return self._scan(homes[0][0] if homes else 0, [column for _, column in homes], timed)

    def _scan(
        self, at: int, columns: list[int], timed: bool
    ) -> Iterator[tuple[Floats | None, list[Reals]]]:
        """Make one pass over a timebase. The first whole pass also measures its rate."""
        timebase = self._timebases[at]
        meter = RateMeter(timebase.stated_rate) if self._needs_meter(at) else None
        clock = (
            [timebase.time_column] if timebase.time_column is not None and (timed or meter) else []
        )
        rows = 0
        with progress.bar(f"reading {self.path.name}") as advance:
            for fraction, block in timebase.scan([*columns, *clock]):
                advance(fraction)
                if not (length := max(map(len, block), default=0)):
                    continue
                time = None
                if clock:
                    time = _seconds(block.pop(), timebase)
                    if meter:
                        meter.feed(time)
                elif timed and timebase.rate:
                    time = timebase.start + np.arange(rows, rows + length) / timebase.rate
                rows += length
                yield time, block
        if meter:
            timebase.rate, notes = meter.finish()
            if timebase.guessed_clock and meter.often_falls:
                timebase.rate = None
                raise ValueError(
                    f"{self.path}: {timebase.aside[0].name!r} begins like a clock, but often falls "
                    "further down; give --time-column none, or name the column of time with it"
                )
            timebase.notes.extend(notes)
            self._metered.add(at)


def _seconds(readings: Reals, timebase: Timebase) -> Floats:
    if timebase.origin:
        whole = readings.dtype.kind in "iu"
        readings = (readings.astype(np.int64) if whole else readings) - timebase.origin
    with np.errstate(over="ignore"):
        return readings.astype(np.float64, copy=False) * timebase.tick


def _joined(parts: list[Reals]) -> Reals:
    return np.concatenate(parts) if parts else np.empty(0)
