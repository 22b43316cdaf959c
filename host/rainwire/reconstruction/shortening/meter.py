"""The damage of channels that stream by, and whether a shorter load has kept its share of it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.counting.classes import Limits
from rainwire.counting.counter import Counter
from rainwire.counting.exact import Cycles, CycleStream, cycles
from rainwire.counting.gate import Gate
from rainwire.counting.rainflow import Rainflow
from rainwire.reconstruction.damage_model import DamageModel

# Sums in another order differ by less than this share.
_ROUNDING = 1e-12


class StoredRows(Protocol):
    """Rows by channels, which can be read often: all in blocks, or any stretch."""

    @property
    def rows(self) -> int: ...

    def read(self, start: int, stop: int) -> Floats: ...

    def __iter__(self) -> Iterator[Floats]: ...


@dataclass(frozen=True)
class Yardstick:
    """How one channel is counted. With no `gate`, classes have their own and exact cycles none."""

    model: DamageModel
    classes: int
    limits: Limits
    gate: float | None = None


@dataclass(frozen=True)
class Metered:
    """A channel's `damage` by its exact cycles, and by its `count` in classes."""

    damage: float
    classed_damage: float
    count: Rainflow
    points: int
    residue: Floats
    residue_index: Ints


# Hears of a channel's number, cycles that have closed in it, and the damage of each.
Listener = Callable[[int, Cycles, Floats], None]


class DamageMeter:
    def __init__(self, sticks: Sequence[Yardstick], listener: Listener | None = None) -> None:
        self._sticks, self._listener = sticks, listener
        self._gates = [Gate(stick.gate or 0.0) for stick in sticks]
        self._streams = [CycleStream() for _ in sticks]
        self._counters = [Counter(stick.classes, stick.limits, stick.gate) for stick in sticks]
        self._damage, self._points = [0.0] * len(sticks), [0] * len(sticks)

    def feed(self, block: Floats) -> None:
        """Meter the next rows by channels."""
        for channel, samples in enumerate(np.ascontiguousarray(block.T)):
            self._counters[channel].feed(samples)
            for points in self._gates[channel].feed(samples):
                self._close(channel, *points)

    def finish(self, blocks: Iterable[Floats] = ()) -> list[Metered]:
        """Meter the last blocks, and return what each channel came to."""
        for block in blocks:
            self.feed(block)
        return [self._finish(channel) for channel in range(len(self._sticks))]

    def _close(self, channel: int, index: Ints, values: Reals) -> None:
        closed = self._streams[channel].feed(index, values)
        parts = self._sticks[channel].model.of_cycles(closed.from_value, closed.to_value)
        self._points[channel] += len(index)
        self._damage[channel] += float(parts.sum())
        if self._listener:
            self._listener(channel, closed, parts)

    def _finish(self, channel: int) -> Metered:
        self._close(channel, *self._gates[channel].tail())
        stream, model = self._streams[channel], self._sticks[channel].model
        count, residue = self._counters[channel].result(), stream.residue
        damage = self._damage[channel] + model.of_count(cycles(residue))
        points = self._points[channel]
        return Metered(damage, model.of_count(count), count, points, residue, stream.residue_index)


@dataclass(frozen=True)
class Goal:
    """Each channel is to `keep` a share of its damage, as it reads back once it is `stored`.

    It is the damage of the `exact` cycles, or else of the count in classes.
    """

    sticks: Sequence[Yardstick]
    keep: float
    exact: bool
    stored: Callable[[Floats], Floats]

    def shortfalls(self, whole: Sequence[Metered], blocks: Iterable[Floats]) -> Floats:
        """Recount a shorter load; return the share that each channel lacks, which is 0 at best."""
        shorter = DamageMeter(self.sticks).finish(map(self.stored, blocks))
        shares = map(self.share, whole, shorter)
        return np.array([0.0 if s is None else max(self.keep - _ROUNDING - s, 0) for s in shares])

    def share(self, whole: Metered, shorter: Metered) -> float | None:
        """Return the share of the damage that is kept, or None if there was none."""
        before, after = (x.damage if self.exact else x.classed_damage for x in (whole, shorter))
        return after / before if before else None
