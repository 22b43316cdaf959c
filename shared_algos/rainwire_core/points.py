"""Turning points as the payload of POINTS frames: about three bytes each."""

from rainwire_core.compat import const, micropython, ptr8, ptr16, ptr32, zeros
from rainwire_core.payload import Payload
from rainwire_core.racetrack import Racetrack
from rainwire_core.wide import Wide
from rainwire_core.wire import HEADER, MAX_PAYLOAD

# A step of this many samples or more starts a new frame, so a point takes at most five bytes.
_LONG_STEP = const(0x200000)
_FULL = HEADER + MAX_PAYLOAD - 5


@micropython.viper
def _pack(
    end: int,
    frame: ptr8,
    full: int,
    point: int,
    stop: int,
    step: int,
    values: ptr16,
    positions: ptr32,
    lanes: int,
    new_end: ptr32,
) -> int:
    """Append points from `point`, which is `step` samples on; return the first that is left."""
    while True:
        while step > 0x7F:
            frame[end] = (step & 0x7F) | 0x80
            end += 1
            step >>= 7
        value = values[point]
        frame[end] = step
        frame[end + 1] = value & 0xFF
        frame[end + 2] = value >> 8
        end += 3
        point += 1
        if point == stop or end > full:
            new_end[0] = end
            return point
        step = positions[point] - positions[point - 1]
        if lanes > 1:
            step //= lanes


class PointPacker:
    """Gathers one channel's points into a payload. `number` is that of its next point."""

    def __init__(self, channel: int) -> None:
        self.payload = Payload()
        self.number = Wide()
        self._channel = channel
        self._previous = Wide()
        self._sample = Wide()
        self._end = zeros("I", 1)

    def add(self, racetrack: Racetrack, point: int, found: int) -> int:
        """Pack the filter's points from `point` up to `found`; return the first that is left.

        If one is left, send the payload, clear it, and go on from there.
        """
        payload, sample, previous = self.payload, self._sample, self._previous
        while point < found:
            racetrack.locate(point, sample)
            if payload.end == HEADER:
                payload.put(self._channel)
                payload.put_wide(self.number)
                payload.put_wide(sample)
                previous.copy(sample)
            step = sample.since(previous)
            if payload.end > _FULL or step >= _LONG_STEP:
                break
            # A block's first point may lie in an earlier block, and then has no position.
            left = _pack(
                payload.end,
                payload.frame,
                _FULL,
                point,
                found if point else 1,
                step,
                racetrack.values,
                racetrack.positions,
                racetrack.step,
                self._end,
            )
            payload.end = self._end[0]
            self.number.add(left - point)
            racetrack.locate(left - 1, previous)
            point = left
        return point


@micropython.viper
def unpack_points(at: int, data: ptr8, stop: int, steps: ptr32, values: ptr16) -> int:
    """Read the points in `data[at:stop]`; return their number, or 0 if they are malformed."""
    count = 0
    while at < stop:
        step = 0
        shift = 0
        while at < stop and data[at] > 0x7F and shift < 14:
            step |= (data[at] & 0x7F) << shift
            shift += 7
            at += 1
        if at + 3 > stop or data[at] > 0x7F:
            return 0
        steps[count] = step | ((data[at] & 0x7F) << shift)
        values[count] = (data[at + 1] & 0xFF) | ((data[at + 2] & 0xFF) << 8)
        count += 1
        at += 3
    return count
