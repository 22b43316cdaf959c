"""Shortening the rows of a recording or an archive into a file."""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.counting.classes import DEFAULT_CLASSES, check_cells, default_limits
from rainwire.files.rpc3_writing import as_stored
from rainwire.files.tables import TIME, write_table
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.reconstruction.even_time import Spacing
from rainwire.reconstruction.ramps import Ramps
from rainwire.reconstruction.shortening.by_cycles import KeptRows, drop_cycles
from rainwire.reconstruction.shortening.in_time import Cuts, cut_quiet
from rainwire.reconstruction.shortening.meter import DamageMeter, Goal, Metered, Yardstick
from rainwire.sources.assessed import Assessor
from rainwire.sources.losses import gate_notes
from rainwire.sources.selection import Selection
from rainwire.workflows.damage_model import damage_model
from rainwire.workflows.drive import DriveOptions, DriveWriter, check_even, is_rig_file
from rainwire.workflows.shortening import Shortened, Shortening, ShorterChannel
from rainwire.workflows.spooled_loads import SpooledLoads


class HistoryShortener:
    """Shortens spooled loads into a file. Afterwards `plan` tells which rows stayed."""

    plan: KeptRows | Cuts

    def __init__(
        self, source: Path, output: Path, loads: SpooledLoads, how: Shortening, drive: DriveOptions
    ) -> None:
        self._source, self._output, self._how, self._options = source, output, how, drive
        self.loads, self._notes = loads, list[str]()

    def write(
        self, curve: Curve, rules: DamageRules, selection: Selection, in_samples: bool
    ) -> Shortened:
        """Write even samples, or if not `in_samples` the kept rows with their own times."""
        loads, how = self.loads, self._how
        exact = rules.exact or not selection.counting_flags
        goal = Goal(self._sticks(curve, rules, selection), how.keep, exact, self._stored)
        meter, ramps = DamageMeter(goal.sticks), None
        if how.in_time:
            drive = DriveWriter(loads.columns, loads.rate, self._options)
            self.plan, whole = cut_quiet(loads, goal, self._window())
            rows = self._write_drive(drive, self.plan.of(loads), len(self.plan), meter)
        elif in_samples:
            ramps = self._ramps()
            drive = DriveWriter(loads.columns, ramps.rate, self._options, ramps.steps)
            self.plan, whole = drop_cycles(loads, goal)
            history = ramps.join(self.plan.of(loads))
            rows = self._write_drive(drive, history, ramps.samples(len(self.plan)), meter)
        else:
            self.plan, whole = drop_cycles(loads, goal)
            rows = self._write_rows(self.plan, meter)
        gated = {column.name: own.damage for column, own in zip(loads.columns, whole, strict=True)}
        lost = gate_notes(gated, self._source, selection, Assessor(curve, rules))
        for column, notes in zip(loads.columns, loads.notes, strict=True):
            notes += lost.get(column.name, [])
        channels = list(map(partial(self._channel, goal), range(len(whole)), whole, meter.finish()))
        rate, seconds = ramps.rate if ramps else loads.rate, None
        if in_samples and rate and loads.rate:
            seconds = self._seconds(loads.rate), rows / rate
        cuts = self.plan if isinstance(self.plan, Cuts) else None
        return Shortened(channels, (loads.rows, rows), seconds, ramps, cuts, self._notes)

    def _sticks(self, curve: Curve, rules: DamageRules, selection: Selection) -> list[Yardstick]:
        sticks, loads, classes = [], self.loads, selection.classes or DEFAULT_CLASSES
        check_cells([classes] * len(loads.columns))
        for at, column in enumerate(loads.columns):
            reached = np.array([loads.low[at], loads.high[at]])
            model, notes = damage_model(curve, rules, column.unit, reached)
            loads.notes[at] += notes
            limits = selection.limits or default_limits((loads.low[at], loads.high[at]))
            sticks.append(Yardstick(model, classes, limits, selection.gate))
        return sticks

    def _stored(self, block: Floats) -> Floats:
        if not is_rig_file(self._output):
            return block
        rest = self._options.rest_levels(block.shape[1]) * self._options.rests
        peaks = np.abs([self.loads.low, self.loads.high, rest]).max(axis=0)
        return as_stored(block, peaks, self._options.int16)

    def _window(self) -> int | None:
        """Return the rows of the window that was asked for, once the rows are known to be even."""
        rate, seconds = self.loads.rate, self._how.window
        if rate is None:
            if seconds or is_rig_file(self._output) or self._options.rests:
                raise ValueError(f"{self._source} tells no rate; give --sample-rate")
            return None
        spacing = Spacing.of((block[:, 0] for block in self.loads.times), rate)
        self._notes += check_even(spacing, self._source)
        return max(round(min(seconds * rate, self.loads.rows)), 1) if seconds else None

    def _ramps(self) -> Ramps:
        rate = self.loads.rate if self._how.rate is None else self._how.rate
        if rate is None:
            raise ValueError(f"ramps need a rate, and {self._source} tells none; give --rate")
        return Ramps.nearest(rate, self._how.frequency)

    def _seconds(self, rate: float) -> float:
        """Return how long the source lasts, if its rows are not every sample too."""
        first, last = (self.loads.times.read(at, at + 1) for at in (0, self.loads.rows - 1))
        return max(self.loads.rows / rate, float((last - first).sum()) + 1 / rate)

    def _write_drive(
        self, drive: DriveWriter, history: Iterable[Floats], rows: int, meter: DamageMeter
    ) -> int:
        def samples() -> Iterator[Floats]:
            for block in drive.samples(history, self._output):
                meter.feed(self._stored(block))
                yield block

        drive.write(self._output, samples(), rows, [self._source])
        self._notes += drive.notes
        return drive.rows

    def _write_rows(self, kept: KeptRows, meter: DamageMeter) -> int:
        loads, timed = self.loads, self.loads.times.rows > 0

        def blocks() -> Iterator[list[Floats]]:
            start = 0
            for block in loads:
                stop = start + len(block)
                mask, clock = kept.mask(start, stop), loads.times.read(start, stop)
                meter.feed(block[mask])
                yield [*(clock[mask].T if timed else []), *block[mask].T]
                start = stop

        columns = [TIME] * timed + loads.columns
        write_table(self._output, columns, blocks(), rows=len(kept), inputs=[self._source])
        return len(kept)

    def _channel(self, goal: Goal, at: int, whole: Metered, shorter: Metered) -> ShorterChannel:
        column, notes = self.loads.columns[at], self.loads.notes[at]
        points = whole.points, shorter.points
        share = goal.share(whole, shorter)
        if share is not None and share < goal.keep - 1e-9:
            notes.append(f"rounded to classes or to the file's numbers, it keeps only {share:.4%}")
        if self._options.rests and (share or 0) > 1:
            notes.append("the ramps from and to rest add damage; --rest sets their level")
        return ShorterChannel(
            column.name, column.unit, whole.count, shorter.count, points, share, notes
        )
