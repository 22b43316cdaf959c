"""The multiaxial racetrack filter in floating point, for any number of channels.

`rainwire_core.multiaxial` draws the method, and is its counterpart in integers.
"""

import math
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Ints, Reals, as_gate, as_whole
from rainwire.basics.jit import compiled
from rainwire.counting.gate import Gate
from rainwire.multiaxial.paths import as_path, squaring_scale
from rainwire_core.group import MIN_WINDOW, carry_from

DEFAULT_WINDOW = 4096

_CHUNK = 1 << 16
# A squared offset from a line of less than this share of the squared projection is rounding.
_ROUNDING = 1e-30

# Sample numbers, and the path's points at them.
Rows = tuple[Ints, Floats]


def racetrack(
    path: ArrayLike, gate: float, periodic: bool = False, window: int | None = DEFAULT_WINDOW
) -> Ints:
    """Return the indices that the racetrack filter keeps of an (n, m) path.

    They rise, and include both ends. Each dropped sample lies within `sqrt(2) * gate` of the kept
    segment that spans it. A `periodic` path is first split at the point farthest from its start.
    `window` is the number of samples filtered at a time; None takes the whole history, which
    costs quadratic time on constant amplitudes. One channel gives its turning points.

    Rows with a NaN or infinite value are skipped, with a warning.
    """
    points = as_path(path)

    def blocks() -> Iterator[Reals]:
        return (points[at : at + _CHUNK] for at in range(0, len(points), _CHUNK))

    kept = [index for index, _ in kept_rows(blocks, gate, periodic, window)]
    if points.dtype.kind == "f" and not np.isfinite(points).all():
        skipped = np.count_nonzero(~np.isfinite(points).all(axis=1))
        warnings.warn(f"skipped {skipped:,} NaN or infinite samples", RuntimeWarning, stacklevel=2)
    return np.concatenate([np.empty(0, np.int64), *kept])


def kept_rows(
    blocks: Callable[[], Iterable[Reals]], gate: float, periodic: bool, window: int | None
) -> Iterator[Rows]:
    """Filter the path that `blocks()` gives in stretches. A periodic one is read twice."""
    gate = as_gate(gate)
    if window is not None:
        window = as_whole(window, "the window", MIN_WINDOW, sys.maxsize)
    split = _farthest_from_start(finite_rows(blocks())) if periodic else -1
    return _filter(finite_rows(blocks()), gate, window, split)


def finite_rows(blocks: Iterable[Reals]) -> Iterator[Rows]:
    """Number the rows of a path, and leave out those that are not finite."""
    start = 0
    for block in blocks:
        index = np.arange(start, start + len(block))
        start += len(block)
        points = np.ascontiguousarray(block, np.float64)
        if not np.isfinite(points).all():
            finite = np.isfinite(points).all(axis=1)
            index, points = index[finite], points[finite]
        if len(index):
            yield index, points


def join_rows(parts: Iterable[Rows]) -> Rows:
    index, points = zip(*parts, strict=True)
    return np.concatenate(index), np.concatenate(points)


def _farthest_from_start(stretches: Iterable[Rows]) -> int:
    start, farthest, sample = None, 0.0, -1
    for index, points in stretches:
        start = points[0] if start is None else start
        offsets = points / 2 - start / 2
        scale = squaring_scale(offsets)
        distances = np.linalg.norm(offsets * scale, axis=1) / scale
        if distances.max() > farthest:
            farthest, sample = distances.max(), int(index[distances.argmax()])
    return sample


def _filter(
    stretches: Iterator[Rows], gate: float, window: int | None, split: int
) -> Iterator[Rows]:
    first = next(stretches, None)
    if first is None:
        return
    one_channel = first[1].shape[1] == 1
    track = _OneChannel(gate) if one_channel else _Windows(gate, window)
    yield first[0][:1], first[1][:1]
    stretch: Rows | None = first
    while stretch is not None:
        index, points = stretch
        if not one_channel and index[0] <= split <= index[-1]:
            cut = int(np.searchsorted(index, split)) + 1
            yield from track.feed(index[:cut], points[:cut])
            yield from track.finish()
            index, points = index[cut:], points[cut:]
        yield from track.feed(index, points)
        stretch = next(stretches, None)
    yield from track.finish()


class _Windows:
    """Holds the rows that are not settled. The first of them is kept, and is not given out."""

    def __init__(self, gate: float, window: int | None) -> None:
        self._gate, self._window = gate, window or sys.maxsize
        self._held: list[Rows] = []
        self._rows = 0

    def feed(self, index: Ints, points: Floats) -> Iterator[Rows]:
        self._held.append((index, points))
        self._rows += len(index)
        if self._rows >= self._window:
            yield self._settle(self._window, carry_from(self._window))

    def finish(self) -> Iterator[Rows]:
        if self._rows > 1:
            yield self._settle(self._rows, self._rows)

    def _settle(self, window: int, carry: int) -> Rows:
        index, points = join_rows(self._held)
        scale = squaring_scale(points)
        scaled = points if scale == 1 else points * scale
        kept = _filter_windows(scaled, self._gate * scale / 2, window, carry)
        self._held = [(index[kept[-1] :], points[kept[-1] :])]
        self._rows = len(index) - int(kept[-1])
        return index[kept], points[kept]


class _OneChannel:
    """Gives the turning points after the first sample, and the last sample."""

    def __init__(self, gate: float) -> None:
        self._gate = Gate(gate)
        self._given = -1

    def feed(self, index: Ints, points: Floats) -> Iterator[Rows]:
        signal = points[:, 0]
        if self._given < 0:
            self._given = int(index[0])
        if index[-1] + 1 - self._gate.samples > len(index):
            # The gate numbers samples itself, so it must see the skipped ones too.
            signal = np.full(index[-1] + 1 - self._gate.samples, np.nan)
            signal[index - self._gate.samples] = points[:, 0]
        self._last = index[-1:], points[-1]
        for samples, values in self._gate.feed(signal):
            yield self._new(samples, values)

    def finish(self) -> Iterator[Rows]:
        yield self._new(*self._gate.tail())
        yield self._new(*self._last)

    def _new(self, samples: Ints, values: Reals) -> Rows:
        new = samples > self._given
        self._given = int(samples.max(initial=self._given))
        return samples[new], values[new, None]


@compiled
def _filter_windows(points: Floats, radius: float, window: int, carry: int) -> Ints:
    """Filter full windows in turn, and return the rows kept after row 0.

    A window's last piece is left to the next if it starts `carry` rows in or more. All is settled
    up to row `first`, and `ends[:depth]` are the ends of the pieces after it, nearest on top.
    """
    rows, channels = points.shape
    kept, ends = np.empty(rows, np.int64), np.empty(window, np.int64)
    along, unit = np.empty(window), np.empty(channels)
    found = first = 0
    while first + window <= rows:
        start, depth = first, 1
        ends[0] = start + window - 1
        while depth:
            last = ends[depth - 1]
            length = 0.0
            for axis in range(channels):
                unit[axis] = points[last, axis] - points[first, axis]
                length += unit[axis] ** 2
            length = math.sqrt(length)
            for axis in range(channels):
                unit[axis] = unit[axis] / length if length else 0.0

            farthest, split = radius * radius, 0
            for row in range(first + 1, last + 1):
                ahead = square = 0.0
                for axis in range(channels):
                    ahead += (points[row, axis] - points[first, axis]) * unit[axis]
                for axis in range(channels):
                    square += (points[row, axis] - points[first, axis] - ahead * unit[axis]) ** 2
                along[row - start] = ahead
                if square > farthest and square > _ROUNDING * ahead * ahead and row < last:
                    farthest, split = square, row
            if split:
                ends[depth] = split
                depth += 1
                continue
            depth -= 1
            if not depth and first - start >= carry:
                break

            low, high, heading, moved = -radius, radius, 0, last
            for row in range(first + 1, last + 1):
                ahead = along[row - start]
                if ahead > high:
                    low, high, way = ahead - 2 * radius, ahead, 1
                elif ahead < low:
                    low, high, way = ahead, ahead + 2 * radius, -1
                else:
                    continue
                if heading == -way:
                    kept[found] = moved
                    found += 1
                heading, moved = way, row
            if moved < last:
                kept[found] = moved
                found += 1
            kept[found] = first = last
            found += 1
    return kept[:found]
