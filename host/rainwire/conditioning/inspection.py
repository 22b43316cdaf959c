"""Looking a signal over for spikes, dropouts, flat tops and drift, as it streams by."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Reals, as_history, as_signal
from rainwire.conditioning import plateaus, spikes
from rainwire.conditioning.drift import Profile
from rainwire.conditioning.jumps import LargestStep
from rainwire.conditioning.plateaus import Plateaus, Runs
from rainwire.conditioning.spikes import Spikes, find_spikes, without
from rainwire.conditioning.windows import Window, WindowCutter

_LOST = "its cycles are lost, and --between can pick a sound stretch"
CLIPPED = (
    "if the gauge's range clipped it, the real peaks were larger, and a life from these is too long"
)
_WINDOW = 1 << 15
_MOST_SPIKES_KEPT = 4096
# A spike is at least this share of the span of the rest, and this many of its least steps.
_OF_THE_SPAN, _OVER_RESOLUTION = 0.05, 4
# Where this share of the samples turn, they are turning points, and an overload is one sample
# too. A spike is then this many spans.
_ALL_TURN, _AMONG_TURNS = 0.9, 10


@dataclass(frozen=True)
class Suspect:
    """Something in a signal that may be no load: a `kind` of it in so many `places`.

    They take `samples` in all. The worst begins at `sample`, and has that `value`. For drift,
    `value` is how far the mean moves, and `samples` the signal's length.
    """

    kind: Literal["spike", "jump", "dropout", "flat top", "drift"]
    places: int
    samples: int
    sample: int
    value: float
    # Whether every place has that value.
    alike: bool = True

    def cut_off(self, rate: float) -> float:
        """Return a high-pass frequency that takes out drift over this many samples."""
        return float(f"{max(10 * rate / self.samples, 2e-6 * rate):.1g}")

    def words(self, moment: Callable[[int], str], rate: float | None) -> str:
        """Return a note. `moment` tells when a sample was taken."""
        if self.kind == "drift":
            remedy = f"--high-pass {self.cut_off(rate):g}" if rate else "--high-pass"
            return f"the mean drifts by {self.value:.3g}; if that is no load, {remedy} takes it out"
        if self.kind == "spike":
            return f"{self._spikes(moment)}; if that is no load, --despike takes it out"
        where = f"{self.value:.6g} at {moment(self.sample)}"
        if self.kind == "jump":
            return (
                f"a jump to {where}, far beyond the rest; if that is a spike, it is too wide or "
                "crowded for --despike, and --between can pick a sound stretch"
            )
        extent = f"{self.samples:,} samples" + f" in {self.places:,} places" * (self.places > 1)
        if self.kind == "dropout":
            remedy = f"--missing {self.value!r} leaves it out" if self.alike else _LOST
            return (
                f"a dropout to a constant for {extent}, the longest to {where}; "
                f"if that is no load, {remedy}"
            )
        return f"a flat top for {extent}, the longest of {where}; {CLIPPED}"

    def removed(self, moment: Callable[[int], str]) -> str:
        return f"took out {self._spikes(moment)}"

    def _spikes(self, moment: Callable[[int], str]) -> str:
        what = "a spike of" if self.places == 1 else f"{self.places:,} spikes, the largest of"
        return f"{what} {self.value:.6g} at {moment(self.sample)}"


def held_share(suspects: Iterable[Suspect], samples: int | None) -> float:
    """Return the share of a signal's samples that its dropouts take."""
    return sum(s.samples for s in suspects if s.kind == "dropout") / samples if samples else 0.0


class Inspector:
    """Takes a signal in blocks, in fixed memory. No result depends on where they end."""

    def __init__(self, most_held: int = _WINDOW) -> None:
        self._windows = WindowCutter(max(spikes.REACH, plateaus.REACH), min(most_held, _WINDOW))
        self._profile, self._plateaus, self._step = Profile(), Plateaus(), LargestStep()
        self._spikes, self._values = find_spikes(np.zeros(0)), np.zeros(0)
        # How many lesser spikes are no longer kept.
        self._dropped = 0

    def feed(self, block: Reals) -> None:
        for at in range(0, len(block), _WINDOW):
            for window in self._windows.feed([block[at : at + _WINDOW]]):
                self._look(window)

    def finish(self) -> list[Suspect]:
        for window in self._windows.finish():
            self._look(window)
        found, profile = [], self._profile
        real = self._spikes.heights > self.least_spike
        if real.any():
            own, more = self._spikes.chosen(real), self._dropped * bool(real.all())
            worst = own.heights.argmax()
            extent = len(own.starts) + more, int(own.widths.sum()) + more
            value = float(self._values[real][worst])
            found.append(Suspect("spike", *extent, int(own.starts[worst]), value))
        with np.errstate(over="ignore", invalid="ignore"):
            facts = *profile.extremes, profile.resolution, profile.samples
            flats, dropouts = self._plateaus.sorted_out(*facts)
            drift, jumps = profile.drift(), self._step.is_a_jump(*profile.envelope)
        if jumps and not (dropouts and dropouts.value in profile.extremes):
            found.append(Suspect("jump", 1, 1, self._step.sample, self._step.value))
        if dropouts:
            found.append(_of_runs("dropout", dropouts))
        found += [_of_runs("flat top", runs) for runs in flats]
        if drift:
            found.append(Suspect("drift", 1, profile.samples, 0, drift))
        return found

    @property
    def least_spike(self) -> float:
        """What stands out by no more than this is the signal's own. Known once it has ended."""
        profile, heights = self._profile, self._spikes.heights
        low, high = profile.extremes
        if profile.moves:
            share = _AMONG_TURNS if profile.turns > _ALL_TURN * profile.moves else _OF_THE_SPAN
            return max((high / 2 - low / 2) * 2 * share, _OVER_RESOLUTION * profile.resolution)
        # All else is constant. Many blips are then the signal: pulses, or a flickering last bit.
        return _OVER_RESOLUTION * float(heights.min()) if len(heights) > 3 else 0.0

    def _look(self, window: Window) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            signal, centre = as_history(window.columns[0], "the signal"), window.centre
            found = find_spikes(signal)
            calm = without(signal, found)
            self._profile.feed(calm, centre)
            self._plateaus.feed(calm, window.start, centre)
            self._step.feed(calm, window.start, centre)
        if len((found := found.within(centre)).starts):
            self._keep(found._replace(starts=found.starts + window.start), signal[found.starts])

    def _keep(self, found: Spikes, values: Floats) -> None:
        joined: list[Reals] = [np.append(*both) for both in zip(self._spikes, found, strict=True)]
        kept = Spikes(*joined)
        highest = np.sort(np.argsort(-kept.heights, kind="stable")[:_MOST_SPIKES_KEPT])
        self._dropped += len(kept.starts) - len(highest)
        self._spikes, self._values = kept.chosen(highest), np.append(self._values, values)[highest]


def _of_runs(kind: Literal["dropout", "flat top"], runs: Runs) -> Suspect:
    return Suspect(kind, runs.runs, runs.samples, runs.start, runs.value, runs.alike)


def inspect(x: ArrayLike) -> list[Suspect]:
    """Return a signal's spikes, jumps, dropouts to a constant, flat tops and strong drift."""
    inspector = Inspector()
    inspector.feed(as_signal(x))
    return inspector.finish()


def despike(x: ArrayLike) -> Floats:
    """Return `x` with a straight line in place of each spike, and every other sample as it is."""
    signal, inspector = as_history(x, "the signal"), Inspector()
    inspector.feed(signal)
    inspector.finish()
    return without_spikes(signal, inspector.least_spike)


def without_spikes(signal: Floats, least: float) -> Floats:
    found = find_spikes(signal)
    return without(signal, found.chosen(found.heights > least))
