"""A recording as the analysis sees it: conditioned as asked, and looked over."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any, cast

import numpy as np

from rainwire.basics.arrays import Floats, Reals, as_history
from rainwire.basics.matching import names_by_note
from rainwire.conditioning import spikes
from rainwire.conditioning.filters import Filter
from rainwire.conditioning.inspection import Inspector, Suspect, without_spikes
from rainwire.conditioning.steps import Conditioning, Level
from rainwire.conditioning.windows import Window, WindowCutter
from rainwire.files.recording import Recording
from rainwire.files.timebase import block_rows
from rainwire.sources import done

Timed = Iterator[tuple[Floats | None, list[Reals]]]

# A step in time of more than this many samples is a gap to a filter.
_PAUSE = 10
# A filter needs even steps. This share of them may be off by half.
_MOST_UNEVEN = 0.05


class ConditionedRecording(Recording):
    """Gives the blocks of `raw` with the `steps` taken. Rows are numbered from the cut's start.

    The first whole pass over a channel inspects it, and `notes_of` then tells what was found.
    Rows that were `thinned` by a filter are not inspected, and can only be cut and zeroed.
    `remarks` go with every channel.
    """

    def __init__(
        self,
        raw: Recording,
        steps: Conditioning,
        remarks: Sequence[str] = (),
        *,
        thinned: bool = False,
    ) -> None:
        vars(self).update(vars(raw))
        if thinned and (steps.despike or steps.filters):
            raise ValueError(
                f"{raw.path} keeps only some rows of a group, which cannot be despiked or "
                "filtered; give the recording"
            )
        self._raw, self._steps, self._thinned = raw, steps, thinned
        self._remarks = remarks
        self._suspects: dict[str, list[Suspect]] = {}
        self._least_spikes: dict[str, float] = {}
        self._zeros: dict[str, float] = {}
        self._moments: dict[str, dict[int, float]] = {}
        self._rows: dict[str, int] = {}
        self._uneven: set[str] = set()

    def blocks(self, names: Sequence[str]) -> Iterator[list[Reals]]:
        return (block for _, block in self._conditioned(names, timed=False))

    def timed_blocks(self, names: Sequence[str]) -> Timed:
        return self._conditioned(names, timed=True)

    def suspects_of(self, name: str) -> list[Suspect]:
        """Return what was found in a channel, and is still in it."""
        mended = {"spike": self._steps.despike, "drift": self._steps.high_pass}
        return [found for found in self._found(name) if not mended.get(found.kind)]

    def notes_of(self, name: str) -> list[str]:
        found = (s.words(self._moment(name), self.rate_of(name)) for s in self.suspects_of(name))
        return [*self._raw.notes_of(name), *self._remarks, *self.done_to(name), *found]

    def notes_of_all(self, names: Sequence[str]) -> list[str]:
        """Return the notes of channels that make one result, named where they differ."""
        notes = {name: self.notes_of(name) for name in names}
        return [
            text if len(own) == len(notes) else f"{', '.join(own)}: {text}"
            for text, own in names_by_note(notes.items()).items()
        ]

    def done_to(self, name: str) -> list[str]:
        """Return a line for each step that was taken."""
        if not self._steps.flags:
            return []
        (name,) = self.select([name])
        spiked = [s for s in self._found(name) if s.kind == "spike" and self._steps.despike]
        removed = spiked[0].removed(self._moment(name)) if spiked else None
        uneven = ["the rows are unevenly timed, and were filtered as if they were even"]
        return done.notes(self._steps, removed, self._zeros.get(name)) + uneven * (
            name in self._uneven
        )

    def rows_of(self, name: str) -> int:
        """Return how many rows a channel has. That takes a pass, unless one has been made."""
        (name,) = self.select([name])
        if name not in self._rows:
            self._rows[name] = sum(len(block[0]) for _, block in self._cut([name], timed=False))
        return self._rows[name]

    def start_of(self, name: str) -> float:
        """Return the time of a channel's first row, or 0 if it has no time."""
        return self._times(name, [0]).get(0, 0.0)

    def _found(self, name: str) -> list[Suspect]:
        return self._suspects.get(self.select([name])[0], [])

    def _moment(self, name: str) -> done.Moment:
        def moment(sample: int) -> str:
            time = self._times(name, [sample]).get(sample)
            return done.moment(sample, time)

        return moment

    def _times(self, name: str, rows: list[int]) -> dict[int, float]:
        """Look up the times of rows. One pass serves all that was found on the channel's clock."""
        (name,) = self.select([name])
        if not self._moments.get(name, {}).keys() >= set(rows) and self.rate_of(name):
            (kin,) = (own for own in self.by_clock([name, *self._suspects]) if name in own)
            wanted = {*rows, *(s.sample for own in kin for s in self._found(own))}
            times, start = dict[int, float](), 0
            with closing(cast(Any, self._cut([name], timed=True))) as blocks:
                for time, _ in blocks:
                    here = (row for row in wanted if 0 <= row - start < len(time))
                    times |= {row: float(time[row - start]) for row in here}
                    if (start := start + len(time)) > max(wanted):
                        break
            self._moments |= dict.fromkeys(kin, times)
        return self._moments.get(name, {})

    def _conditioned(self, names: Sequence[str], timed: bool) -> Timed:
        self._raw.blocks(names)  # Refuses channels of different clocks, before any is read.
        names, steps = self.select(names) if names else [], self._steps
        if not names or not (steps.despike or steps.filters or steps.zero is not None):
            return self._inspected(names, timed)
        return self._changed(names, timed, self._filters(names[0]))

    def _filters(self, name: str) -> list[Filter]:
        if not self._steps.filters:
            return []
        if not (rate := self.rate_of(name)):
            raise ValueError(f"a filter needs a rate, and {self.path} has none; give --sample-rate")
        asked = (self._steps.high_pass, True), (self._steps.low_pass, False)
        return [Filter(hz, rate, high=high) for hz, high in asked if hz]

    def _changed(self, names: list[str], timed: bool, filters: list[Filter]) -> Timed:
        if self._steps.despike and not self._suspects.keys() >= set(names):
            for _ in self._inspected(names, timed=False):
                pass
        self._find_zeros([name for name in names if name not in self._zeros])
        blocks = self._despiked(names, timed or bool(filters))
        if self._steps.zero is not None:
            blocks = ((time, self._zeroed(names, block)) for time, block in blocks)
        for each in filters:
            blocks = self._filtered(names, blocks, each)
        yield from blocks

    def _cut(self, names: Sequence[str], timed: bool) -> Timed:
        if (between := self._steps.between) is None:
            raw = self._raw
            yield from raw.timed_blocks(names) if timed else ((None, b) for b in raw.blocks(names))
            return
        first, last, rows = math.inf, -math.inf, 0
        for time, block in self._raw.timed_blocks(names):
            if time is None:
                raise ValueError(
                    f"--between is in seconds, and {self.path} has no time; give --sample-rate"
                )
            first, last = np.fmin.reduce(time, initial=first), np.fmax.reduce(time, initial=last)
            if (kept := (time >= between[0]) & (time < between[1])).any():
                rows += int(kept.sum())
                yield time[kept], [column[kept] for column in block]
        if not rows:
            raise ValueError(done.nothing_between(between, str(self.path), first, last))

    def _inspected(self, names: list[str], timed: bool) -> Timed:
        new = [] if self._thinned else [name for name in names if name not in self._suspects]
        inspectors = {name: Inspector(block_rows(len(names))) for name in new}
        rows = 0
        for time, block in self._cut(names, timed):
            rows += len(block[0]) if block else 0
            for name, samples in dict(zip(names, block, strict=True)).items():
                if name in inspectors:
                    inspectors[name].feed(samples)
            yield time, block
        self._rows |= dict.fromkeys(names, rows)
        for name, inspector in inspectors.items():
            self._suspects[name] = inspector.finish()
            self._least_spikes[name] = inspector.least_spike

    def _despiked(self, names: list[str], timed: bool) -> Timed:
        blocks = self._inspected(names, timed)
        if not self._steps.despike:
            yield from blocks
            return
        for time, window in _windows(blocks, len(names), spikes.REACH):
            columns = [
                without_spikes(as_history(column, name), self._least_spikes[name])
                for name, column in zip(names, window.columns, strict=False)
            ]
            yield _centre(time, columns, window)

    def _find_zeros(self, names: list[str]) -> None:
        zero = self._steps.zero
        if not isinstance(zero, str):
            self._zeros |= {} if zero is None else dict.fromkeys(names, zero)
        elif names:
            levels = [Level() for _ in names]
            with closing(cast(Any, self._despiked(names, timed=False))) as blocks:
                for _, block in blocks:
                    for level, samples in zip(levels, block, strict=True):
                        level.feed(as_history(samples, "the signal"))
                    if zero == "first" and not any(math.isnan(each.first) for each in levels):
                        break
            self._zeros |= {n: getattr(each, zero) for n, each in zip(names, levels, strict=True)}

    def _zeroed(self, names: list[str], block: list[Reals]) -> list[Reals]:
        try:
            with np.errstate(over="raise"):
                return [
                    as_history(x, n) - self._zeros[n] for n, x in zip(names, block, strict=True)
                ]
        except FloatingPointError:
            raise ValueError(f"--zero overflows the values of {self.path}") from None

    def _filtered(self, names: list[str], blocks: Timed, each: Filter) -> Timed:
        rate, rows, uneven = self.rate_of(names[0]) or 1.0, 0, 0
        for time, window in _windows(blocks, len(names), each.reach):
            assert time is not None
            steps = np.diff(time) * rate
            pauses = np.flatnonzero((steps > _PAUSE) | (steps < 0)) + 1
            rows += len(steps)
            uneven += int(np.count_nonzero(np.abs(steps - 1) > 0.5))
            columns = [
                each.apply(as_history(column, name), pauses)
                for name, column in zip(names, window.columns, strict=False)
            ]
            yield _centre(time, columns, window)
        if uneven > _MOST_UNEVEN * rows:
            self._uneven.update(names)


def _windows(blocks: Timed, width: int, reach: int) -> Iterator[tuple[Floats | None, Window]]:
    """Yield windows of `width` columns, each after its rows' times."""
    windows = WindowCutter(reach, block_rows(width))

    def timed(window: Window) -> tuple[Floats | None, Window]:
        return window.columns[width] if window.columns[width:] else None, window

    for time, block in blocks:
        yield from map(timed, windows.feed(block if time is None else [*block, time]))
    yield from map(timed, windows.finish())


def _centre(
    time: Floats | None, columns: list[Floats], window: Window
) -> tuple[Floats | None, list[Reals]]:
    rows = window.centre
    return None if time is None else time[rows], [column[rows] for column in columns]
