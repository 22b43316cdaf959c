"""Writing the least load that keeps a share of a SOURCE's damage."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Floats, as_finite, as_positive
from rainwire.counting.channels import ChannelCount
from rainwire.counting.classes import DEFAULT_CLASSES, check_cells, default_limits
from rainwire.counting.rainflow import Rainflow
from rainwire.files.rpc3_writing import as_stored
from rainwire.files.saved import write_counts
from rainwire.files.tables import TIME, write_table
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.reconstruction.even_time import Spacing
from rainwire.reconstruction.history import check_count, history_length
from rainwire.reconstruction.ramps import Ramps
from rainwire.reconstruction.shortening.by_cycles import KeptRows, drop_cycles
from rainwire.reconstruction.shortening.cells import empty_cells
from rainwire.reconstruction.shortening.in_time import Cuts, cut_quiet
from rainwire.reconstruction.shortening.meter import DamageMeter, Goal, Metered, Yardstick
from rainwire.sources.loading import load_counts
from rainwire.sources.selection import Kind, Selection, kind_of
from rainwire.workflows.damage_model import damage_model, has_every_point
from rainwire.workflows.drive import DriveWriter, DriveOptions, check_even, is_rig_file
from rainwire.workflows.outputs import check_outputs, check_plotted
from rainwire.workflows.spooled_loads import SpooledLoads, spooled_loads


@dataclass(frozen=True)
class Shortening:
    """What to keep, and how. Each field is the command-line flag of its name."""

    keep: float
    in_time: bool = False
    window: float | None = None
    rate: float | None = None
    frequency: float | None = None

    def __post_init__(self) -> None:
        if not 0 < as_finite(self.keep, "--keep") <= 1:
            raise ValueError(
                f"--keep is a share, above 0 and at most 1, such as 0.95; not {self.keep:g}"
            )
        if self.window is not None and not self.in_time:
            raise ValueError("--window is for --in-time")
        if self.window is not None:
            as_positive(self.window, "--window")
        if self.in_time and self.paced:
            raise ValueError("--in-time keeps the measured pace, so drop --rate and --frequency")

    @property
    def paced(self) -> bool:
        return self.rate is not None or self.frequency is not None


@dataclass(frozen=True)
class ShorterChannel:
    """A channel `before` and `after`, in classes. It has no `share` if it does no damage."""

    name: str
    unit: str
    before: Rainflow
    after: Rainflow
    points: tuple[int, int]
    share: float | None
    notes: list[str]


@dataclass(frozen=True)
class Shortened:
    """`rows` and `seconds` are those before and after, where the output is a history and in time.

    `ramps` join the kept rows, or else `cuts` tell what went.
    """

    channels: list[ShorterChannel]
    rows: tuple[int, int] | None = None
    seconds: tuple[float, float] | None = None
    ramps: Ramps | None = None
    cuts: Cuts | None = None
    notes: list[str] = field(default_factory=list)


def shorten_source(
    source: Path,
    output: Path,
    how: Shortening,
    curve: Curve,
    rules: DamageRules,
    drive: DriveOptions,
    selection: Selection,
    plot: Path | None = None,
) -> Shortened:
    """Write a count, if the SOURCE is one or the output is JSON, and else a history."""
    drive.check(output, [source])
    check_outputs([source], plot=plot)
    kind = kind_of(source, selection)
    if kind in (Kind.RECORDING, Kind.ARCHIVE) and output.suffix.lower() != ".json":
        if not has_every_point(source, selection):
            raise ValueError(
                f"{source} lacks some turning points, so a history of them would lack damage; "
                "shorten the board's count, with -o FILE.json"
            )
        drive = drive.for_made_load(output)
        in_samples = how.in_time or how.paced or drive.rests or is_rig_file(output)
        with spooled_loads(source, selection, output, how.in_time, in_samples) as loads:
            check_plotted(plot, len(loads.columns))
            job = _History(source, output, loads, how, drive)
            shortened = job.write(curve, rules, selection, in_samples)
            _draw(plot, shortened, source, job)
        return shortened
    if how.in_time or how.paced or drive.rests or is_rig_file(output):
        raise ValueError(
            f"{output if kind is not Kind.SAVED_COUNT else source} is a count, which keeps no "
            "time; shorten it to .json, and make a history with `rainwire reconstruct`"
        )
    if rules.exact:
        raise ValueError("a count has only classes, so --exact does not apply to it")
    counts = load_counts(source, selection)
    check_plotted(plot, len(counts))
    shortened = _shorten_counts(counts, how.keep, curve, rules)
    shorter = map(partial(_as_count, curve), counts, shortened.channels)
    write_counts(output, list(shorter), [source])
    _draw(plot, shortened, source)
    return shortened


def _shorten_counts(
    counts: list[ChannelCount], keep: float, curve: Curve, rules: DamageRules
) -> Shortened:
    channels = []
    for count in counts:
        before, (model, notes) = count.rainflow, damage_model(curve, rules, count.unit)
        try:
            check_count(before)
            after, whole = empty_cells(before, model, keep), model.of_count(before)
        except ValueError as error:
            raise ValueError(f"channel {count.name!r}: {error}") from error
        points = history_length(before), history_length(after)
        share, notes = model.of_count(after) / whole if whole else None, count.caveats + notes
        channels.append(ShorterChannel(count.name, count.unit, before, after, points, share, notes))
    if all(channel.share is None for channel in channels):
        raise ValueError("the load does no damage on this curve, so there is no share to keep")
    return Shortened(channels)


def _as_count(curve: Curve, count: ChannelCount, channel: ShorterChannel) -> ChannelCount:
    share = "none" if channel.share is None else f"{channel.share:.2%}"
    note = f"shortened, with {share} of its damage at slope {curve.slope:g}"
    return replace(count, rainflow=channel.after, notes=(*count.notes, note))


class _History:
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
            model, notes = damage_model(curve, rules, column.unit)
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


def _draw(
    plot: Path | None, shortened: Shortened, source: Path, history: _History | None = None
) -> None:
    if plot is None:
        return
    from rainwire.report.plotting import save_figure
    from rainwire.report.shortening_figure import Outline, shortening_figure

    outline = None
    if history:
        loads = history.loads
        times = loads.times.read if loads.times.rows else None
        outline = Outline.of(loads, history.plan.mask, times, shortened.cuts is not None)
    pairs = [(ChannelCount(c.name, c.unit, c.before), c.after, c.share) for c in shortened.channels]
    save_figure(shortening_figure(pairs, outline), plot, [source])
