"""The payloads of POINTS frames, read many at a time, and written again in other cuts."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rainwire.basics.arrays import Ints
from rainwire.basics.jit import adaptive

# A step from one point to the next takes at most three bytes.
_LONG_STEP = 1 << 21


class Points(NamedTuple):
    """Consecutive points of a track, from number `first` on. A group's `codes` have a row each."""

    channel: int
    first: int
    samples: Ints
    codes: Ints

    @classmethod
    def read(cls, payload: bytes, width: int = 1) -> "Points":
        return read_points([payload], width)[1][0]

    @property
    def stop(self) -> int:
        return self.first + len(self.samples)

    def between(self, start: int, stop: int) -> "Points":
        """Return those that are numbered `start` up to `stop`."""
        wanted = slice(max(start - self.first, 0), max(stop - self.first, 0))
        first = max(start, self.first)
        return Points(self.channel, first, self.samples[wanted], self.codes[wanted])

    def payloads(self, most: int) -> Iterator[tuple[int, int, bytes]]:
        """Yield the first's number, the count and the payload, for `most` points at a time."""
        steps = self.samples - np.concatenate([self.samples[:1], self.samples[:-1]])
        cuts = np.flatnonzero((steps < 0) | (steps >= _LONG_STEP)).tolist()
        for start, stop in pairwise(sorted({*range(0, len(steps), most), *cuts, len(steps)})):
            steps[start] = 0
            head = pack_numbers([self.channel, self.first + start, int(self.samples[start])])
            body = _pack(steps[start:stop], self.codes[start:stop])
            yield self.first + start, stop - start, head + body


def read_points(payloads: Sequence[bytes], width: int = 1) -> tuple[list[list[int]], list[Points]]:
    """Return each payload's track, first number and count; and the points, joined where they go on.

    A malformed payload raises ValueError.
    """
    data = np.frombuffer(b"".join(payloads), np.uint8)
    ends = np.array(list(accumulate(map(len, payloads))), np.int64)
    table = np.empty((len(payloads), 3), np.int64)
    samples = np.empty(len(data) // 3, np.int64)
    codes = np.empty((len(samples), width), np.int64)
    if not _unpack(data, ends, table, samples, codes):
        raise ValueError("a frame of turning points is malformed")
    heads: list[list[int]] = table.tolist()
    starts, at, expected = [], 0, None
    for track, first, count in heads:
        if (track, first) != expected:
            starts.append((track, first, at))
        at, expected = at + count, (track, first + count)
    rows = codes if width > 1 else codes[:, 0]
    return heads, [
        Points(track, first, samples[start:stop], rows[start:stop])
        for (track, first, start), (_, _, stop) in pairwise([*starts, (0, 0, at)])
    ]


@adaptive
def _unpack(data: NDArray[np.uint8], ends: Ints, heads: Ints, samples: Ints, codes: Ints) -> bool:
    """Read three numbers, then steps and codes, up to each end; tell whether all were whole."""
    at = count = 0
    for payload in range(len(ends)):
        end, before, sample, field = ends[payload], count, 0, 0
        while at < end:
            number = shift = 0
            while at < end - 1 and data[at] > 0x7F and shift < (49 if field < 3 else 14):
                number |= int(data[at] & 0x7F) << shift
                shift += 7
                at += 1
            if data[at] > 0x7F or at + 2 * codes.shape[1] >= end:
                return False
            number |= int(data[at]) << shift
            at += 1
            if field < 2:
                heads[payload, field] = number
            else:
                sample += number
            if field > 2:
                samples[count] = sample
                for lane in range(codes.shape[1]):
                    codes[count, lane] = int(data[at]) + 256 * int(data[at + 1])
                    at += 2
                count += 1
            field += 1
        if count == before:
            return False
        heads[payload, 2] = count - before
    return True


def _pack(steps: Ints, codes: Ints) -> bytes:
    rows = np.empty((len(steps), 3 + 2 * codes[0].size), np.uint8)
    used = np.ones(rows.shape, np.bool_)
    used[:, 1], used[:, 2] = steps > 0x7F, steps > 0x3FFF
    rows[:, 0] = steps & 0x7F | used[:, 1] * 0x80
    rows[:, 1] = steps >> 7 & 0x7F | used[:, 2] * 0x80
    rows[:, 2] = steps >> 14
    rows[:, 3:] = np.ascontiguousarray(codes, "<u2").reshape(len(steps), -1).view(np.uint8)
    return rows[used].tobytes()


def pack_numbers(numbers: Iterable[int]) -> bytes:
    """Return them in LEB128."""
    packed = bytearray()
    for number in numbers:
        while number > 0x7F:
            packed.append(number & 0x7F | 0x80)
            number >>= 7
        packed.append(number)
    return bytes(packed)
