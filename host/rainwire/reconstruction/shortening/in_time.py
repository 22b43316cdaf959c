"""Shortening a history by cutting quiet stretches out of all its channels.

The history is divided into windows, and a run of quiet ones shrinks to one. In that, the run's
first window fades out while its last fades in. So a join has no step and no kink, holds only
frequencies that were measured, and stays between two quiet loads. Both must be near one level, or
the join would hurry a slow swing; so a run on the flank of one shrinks in small steps, or stays.

    kept | a  b  c  d | kept    ->    kept | a into d | kept
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.counting.classes import Limits
from rainwire.counting.exact import Cycles
from rainwire.counting.gate import Gate
from rainwire.reconstruction.shortening.by_cycles import check_damage
from rainwire.reconstruction.shortening.meter import DamageMeter, Goal, Metered, StoredRows

_SHORTEST_WINDOW = 16
_FEWEST_WINDOWS = 50
_MOST_WINDOW_CELLS = 1 << 22
_STEPS_AN_OCTAVE = 8
_HALVINGS = 11
# The share of a channel's span by which the mean of a join's two windows may differ.
_SAME_LEVEL = 0.05
# A swing is large if it passes this share of the span.
_LARGE = 0.1
_LONGEST_CUT = 4096
_BLOCK = 1 << 15


@dataclass(frozen=True, eq=False)
class Cuts:
    """The rows from each of `starts` up to its `stops` shrink to a join of `window` rows."""

    rows: int
    window: int
    starts: Ints
    stops: Ints

    def __len__(self) -> int:
        """The rows that are left."""
        return self.rows - int((self.stops - self.starts - self.window).sum())

    def mask(self, start: int, stop: int) -> Reals:
        """Mark the rows that stay as they are."""
        rows = np.arange(start, stop)
        begun, ended = (np.searchsorted(at, rows, side="right") for at in (self.starts, self.stops))
        return np.equal(begun, ended)

    def of(self, loads: StoredRows) -> Iterator[Floats]:
        return _gathered(self._pieces(loads))

    def _pieces(self, loads: StoredRows) -> Iterator[Floats]:
        window, done = self.window, 0
        fade = np.sin(np.pi / 2 * (np.arange(window) + 0.5) / window)[:, None] ** 2
        for start, stop in zip([*self.starts, self.rows], [*self.stops, None], strict=True):
            for at in range(done, start, _BLOCK):
                yield loads.read(at, min(at + _BLOCK, start))
            if stop is not None:
                old, new = loads.read(start, start + window), loads.read(stop - window, stop)
                # Clipped, so that rounding cannot stir a channel that stands still.
                mixed = old * (1 - fade) + new * fade
                yield mixed.clip(np.minimum(old, new), np.maximum(old, new))
                done = stop


def cut_quiet(loads: StoredRows, goal: Goal, window: int | None) -> tuple[Cuts, list[Metered]]:
    """Return the cuts, and what the whole load came to. `window` is in rows."""
    least = max(loads.rows * len(goal.sticks) // _MOST_WINDOW_CELLS, 2)
    window = max(window or _natural_window(loads, goal), least)
    order, whole = _quietest_first(loads, goal, window)
    levels = _levels(loads, window, whole)

    def cuts(quiet: int) -> Cuts:
        marks = np.zeros(loads.rows // window + 2, np.int8)
        marks[order[:quiet] + 1] = 1
        runs = np.flatnonzero(np.diff(marks)).reshape(-1, 2).tolist()
        found = [cut for start, stop in runs for cut in _level_cuts(levels, start, stop)]
        return Cuts(loads.rows, window, *np.array(found, np.int64).reshape(-1, 2).T * window)

    # Damage need not fall steadily with the windows cut, so only a recount makes a number `good`.
    good, bad = 0, len(order) + 1
    for _ in range(_HALVINGS):
        if (middle := (good + bad) // 2) == good:
            break
        lacking = goal.shortfalls(whole, cuts(middle).of(loads)).any()
        good, bad = (good, middle) if lacking else (middle, bad)
    return cuts(good), whole


def _levels(loads: StoredRows, window: int, whole: Sequence[Metered]) -> Floats:
    """Return each whole window's means, as shares of the channels' spans."""
    half_spans = np.array([np.ptp(channel.residue / 2) or 1 for channel in whole])
    step, end = max(_BLOCK // window, 1) * window, loads.rows // window * window
    blocks = (loads.read(at, min(at + step, end)) / 2 / half_spans for at in range(0, end, step))
    means = [block.reshape(-1, window, len(whole)).mean(axis=1) for block in blocks]
    return np.concatenate([np.empty((0, len(whole))), *means])


def _level_cuts(levels: Floats, start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Part a run of windows into the longest cuts that end on the level at which they start."""
    while start < stop - 1:
        ahead = levels[start : min(stop, start + _LONGEST_CUT)]
        length = 1 + int(np.flatnonzero(np.abs(ahead - ahead[0]).max(axis=1) <= _SAME_LEVEL)[-1])
        if length > 1:
            yield start, start + length
        start += length


def _natural_window(loads: StoredRows, goal: Goal) -> int:
    """Return two periods of the slowest channel, by the median of its larger swings."""
    spans = [stick.limits for stick in goal.sticks]
    gates = [Gate(_LARGE * high - _LARGE * low) for low, high in spans]
    weights = np.zeros((len(gates), 64 * _STEPS_AN_OCTAVE))
    for block in loads:
        for gate, limits, own, samples in zip(gates, spans, weights, block.T, strict=True):
            for index, values in gate.feed(samples):
                steps = np.rint(np.log2(np.diff(index)) * _STEPS_AN_OCTAVE).astype(np.int64)
                np.add.at(own, steps, _sizes(values[:-1], values[1:], limits) ** 2)
    median = max(np.searchsorted(own.cumsum(), own.sum() / 2) for own in weights)
    half_period = 2 ** (int(median) / _STEPS_AN_OCTAVE)
    return max(min(round(4 * half_period), loads.rows // _FEWEST_WINDOWS), _SHORTEST_WINDOW)


def _quietest_first(loads: StoredRows, goal: Goal, window: int) -> tuple[Ints, list[Metered]]:
    """Rank the windows by the greatest share of any channel's damage that turns in them.

    Those at either end, and those with a channel's extremes, are left out.
    """
    windows = -(-loads.rows // window)
    damage, swing = np.zeros((len(goal.sticks), windows)), np.zeros(windows)

    def place(channel: int, closed: Cycles, parts: Floats) -> None:
        sizes = _sizes(closed.from_value, closed.to_value, goal.sticks[channel].limits)
        for index in (closed.from_index, closed.to_index):
            np.add.at(damage[channel], index // window, parts)
            np.maximum.at(swing, index // window, sizes)

    whole = DamageMeter(goal.sticks, place).finish(loads)
    totals, needed = check_damage(whole), [0, windows - 1]
    for own, channel, stick in zip(damage, whole, goal.sticks, strict=True):
        residue, places = channel.residue, channel.residue_index // window
        halves = stick.model.of_cycles(residue[:-1], residue[1:]) / 2
        for ends in (places[:-1], places[1:]):
            np.add.at(own, ends, halves)
        needed += [places[residue.argmin()], places[residue.argmax()]]
    shares = (damage[totals > 0] / totals[totals > 0, None]).max(axis=0)
    order = np.lexsort((swing, shares))
    return order[~np.isin(order, needed)], whole


def _sizes(starts: Floats, turns: Floats, limits: Limits) -> Floats:
    """Return the ranges as shares of the limits' span."""
    half_span = limits[1] / 2 - limits[0] / 2
    amplitudes = np.abs(turns / 2 - starts / 2)
    sizes: Floats = np.minimum(amplitudes, half_span) / half_span
    return sizes


def _gathered(pieces: Iterable[Floats]) -> Iterator[Floats]:
    pending, rows = [], 0
    for piece in pieces:
        pending.append(piece)
        rows += len(piece)
        if rows >= _BLOCK:
            yield np.concatenate(pending)
            pending, rows = [], 0
    if pending:
        yield np.concatenate(pending)
