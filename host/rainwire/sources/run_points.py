"""The stored points of one channel of a run, streamed: cut, despiked, zeroed and gated."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from rainwire.archive.events import GAUGE_FAULTS, RECOVERED
from rainwire.archive.reader import Run
from rainwire.basics.arrays import Floats, Ints
from rainwire.conditioning import point_spikes
from rainwire.conditioning.drift import Profile
from rainwire.conditioning.inspection import CLIPPED, Suspect
from rainwire.conditioning.point_tops import Tops
from rainwire.conditioning.steps import Level
from rainwire.conditioning.windows import Window, WindowCutter
from rainwire.counting.channels import ChannelPoints
from rainwire.counting.gate import Gate
from rainwire.link.description import ChannelSettings
from rainwire.sources import done
from rainwire.sources.selection import Selection
from rainwire.sources.streams import NO_POINTS, Sink, Streamed

Batches = Iterator[tuple[Ints, Floats]]

_WINDOW = 1 << 16
_LONE = (
    ", far beyond the rest; among points it looks like a load, so --despike leaves it, and "
    "--between can pick a sound stretch"
)


class RunPoints:
    """Points keep the run's sample numbers. Samples `start` up to `stop` are selected."""

    def __init__(self, run: Run, channel: ChannelSettings, selection: Selection) -> None:
        self._run, self._channel, self._steps = run, channel, selection.conditioning
        self._rate = selection.reading.sample_rate or run.rate
        self._gate = channel.gate if selection.gate is None else selection.gate
        self._spikes: Suspect | None = None
        self.start, self.stop = 0, run.samples
        if self._steps.filters:
            raise ValueError(
                "an archive keeps turning points, which cannot be filtered; "
                "--high-pass and --low-pass need a recording"
            )
        if self._gate < channel.gate:
            raise ValueError(
                f"{channel.name!r} was logged with a gate of {channel.gate:g}; "
                "smaller swings are gone"
            )
        if between := self._steps.between:
            self._cut(between)

    @property
    def whole(self) -> bool:
        """Whether the archive has every selected point."""
        return not any(
            each.missing and each.start < self.stop and each.stop > self.start
            for each in self._run.stretches()
            if each.channel == self._channel.name
        )

    @property
    def lost(self) -> int:
        """How many of the selected samples were never measured."""
        overruns = [event for event in self._run.events() if event.kind == "overrun"]
        share = (self.stop - self.start) / max(self._run.samples, 1)
        if self._steps.between:
            lost = self.within((event.sample, event.sample + event.amount) for event in overruns)
        else:
            lost = sum(event.amount for event in overruns)
        return min(lost + round(self._channel.held * share), self.stop - self.start)

    @property
    def faults(self) -> list[Suspect]:
        """The time that the board found the gauge stuck or at a rail. The run's notes tell when."""
        spans, since = list[tuple[int, int]](), None
        for event in sorted(self._run.events(), key=lambda event: event.sample):
            if event.channel == self._channel.name and event.kind in GAUGE_FAULTS:
                since = event.sample
            elif event.channel == self._channel.name and event.kind == RECOVERED:
                spans.append((event.sample - event.amount, event.sample))
                since = None
        if since is not None:
            spans.append((since, self._run.samples))
        if not (samples := self.within(spans)):
            return []
        return [Suspect("dropout", len(spans), samples, spans[0][0], math.nan, alike=False)]

    def within(self, spans: Iterable[tuple[int, int]]) -> int:
        """Return how many samples of these spans are selected."""
        return sum(max(min(stop, self.stop) - max(start, self.start), 0) for start, stop in spans)

    def zero(self) -> float | None:
        """Return the level to subtract. The mean is that of straight lines through the points."""
        if not isinstance(zero := self._steps.zero, str):
            return zero
        level, (index, values) = Level(), NO_POINTS
        first = math.nan
        for batch in self._despiked():
            first = float(batch[1][0]) if math.isnan(first) else first
            if zero == "first":
                return first
            index, values = np.append(index[-1:], batch[0]), np.append(values[-1:], batch[1])
            level.feed(values[1:] / 2 + values[:-1] / 2, np.diff(index).astype(np.float64))
        return first if math.isnan(level.mean) else level.mean

    def stream(self, sink: Sink, zero: float | None) -> Streamed[Sink]:
        own, profile, tops, points = self._channel, Profile(), Tops(), 0
        # Even with no wider gate, points are in line where segments meet or a spike has gone.
        gate = Gate(0 if self._gate == own.gate else self._gate)

        def gated() -> Batches:
            for index, values, calm in self._despiked():
                profile.feed(calm, slice(0, len(calm)))
                tops.feed(index, calm)
                yield from gate.feed(values - (zero or 0.0), index)
            yield gate.tail()

        for index, values in gated():
            points += len(index)
            sink.add(index, values)
        spikes, despike = self._spikes, self._steps.despike
        removed = spikes.removed(self._moment) if spikes and despike else None
        suspects = [spikes] if spikes and not despike else []
        notes = [
            *self._run.notes(own.name),
            *["the cycles of points that are not stored are missing here"] * (not self.whole),
            *done.notes(self._steps, removed, zero),
            *(suspect.words(self._moment, self._rate) for suspect in suspects),
            *(f"a flat top of {top:.6g} in {n:,} places; {CLIPPED}" for top, n in tops.flat()),
            *(f"a lone peak of {top:.6g} at {self._moment(at)}{_LONE}" for top, at in tops.lone()),
        ]
        if drift := profile.drift():
            notes.append(f"the mean drifts by {drift:.3g}, which counts as load")
        samples = self.stop - self.start
        channel = ChannelPoints(
            own.name, own.unit, *NO_POINTS, samples, self._gate, self._rate, tuple(notes), self.lost
        )
        return Streamed(channel, sink, points, suspects + self.faults)

    def _cut(self, between: tuple[float, float]) -> None:
        if not (rate := self._rate):
            raise ValueError("--between is in seconds, and the run has no rate; give --sample-rate")
        samples = self._run.samples
        self.start, self.stop = (
            math.ceil(round(min(max(time * rate, 0), samples), 6)) for time in between
        )
        if self.start == self.stop:
            where = f"run {self._run.number}"
            raise ValueError(done.nothing_between(between, where, 0, samples / rate))

    def _moment(self, sample: int) -> str:
        return done.moment(sample, sample / self._rate if self._rate else None)

    def _stored(self) -> Batches:
        for index, values in self._run.batches(self._channel.name):
            if index[0] >= self.stop:
                break
            if (kept := (index >= self.start) & (index < self.stop)).any():
                yield index[kept], values[kept]

    def _despiked(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Yield the selected points, their values as asked for, and their values with no spike."""
        windows, self._spikes = WindowCutter(point_spikes.REACH, _WINDOW), None
        highest = 0.0

        def each() -> Iterator[Window]:
            for batch in self._stored():
                yield from windows.feed(batch)
            yield from windows.finish()

        for window in each():
            calm = point_spikes.levelled(*window.columns)[window.centre]
            index, values = (column[window.centre] for column in window.columns)
            heights = np.abs(values - calm)
            if found := int(np.count_nonzero(heights)):
                before: Suspect | None = self._spikes
                worst = heights.argmax()
                found += before.places if before else 0
                where = (int(index[worst]), float(values[worst]))
                if before and heights[worst] <= highest:
                    where = before.sample, before.value
                highest = max(highest, heights[worst])
                self._spikes = Suspect("spike", found, found, *where)
            yield index, calm if self._steps.despike else values, calm
