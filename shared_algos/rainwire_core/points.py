"""Kept samples as the payload of POINTS frames: the step from the one before, then the values.

A channel's turning point has one value and takes about three bytes; a group's sample has several.
"""

from rainwire_core.compat import const, micropython, ptr8, ptr16, ptr32, zeros
from rainwire_core.payload import Payload
from rainwire_core.wide import Wide
from rainwire_core.wire import HEADER, MAX_PAYLOAD

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# A step of this many samples or more starts a new frame, so a step takes at most three bytes.
_LONG_STEP = const(0x200000)


@micropython.viper
def _pack(
    end: int,
    frame: ptr8,
    full: int,
    point: int,
    stop: int,
    step: int,
    values: ptr16,
    width: int,
    positions: ptr32,
    stride: int,
    new_end: ptr32,
) -> int:
    """Append points from `point`, which is `step` samples on; return the first that is left."""
    at = point * width
    while True:
        while step > 0x7F:
            frame[end] = (step & 0x7F) | 0x80
            end += 1
            step >>= 7
        frame[end] = step
        end += 1
        point += 1
        while at < point * width:
            value = values[at]
            frame[end] = value & 0xFF
            frame[end + 1] = value >> 8
            end += 2
            at += 1
        if point == stop or end > full:
            new_end[0] = end
            return point
        step = positions[point] - positions[point - 1]
        if stride > 1:
            step //= stride


class PointPacker:
    """Gathers the points of one track into a payload. `number` is that of its next point.

    A filter leaves `width` `values` for each point, and `positions` that are `stride` apart for
    each sample. `locate(point, sample)` sets a point's sample number.
    """

    def __init__(
        self,
        track: int,
        values: ptr16,
        width: int,
        positions: ptr32,
        stride: int,
        locate: "Callable[[int, Wide], None]",
    ) -> None:
        self.payload = Payload()
        self.number = Wide()
        self._track, self._values, self._width = track, values, width
        self._positions, self._stride, self._locate = positions, stride, locate
        self._full = HEADER + MAX_PAYLOAD - 3 - 2 * width
        self._previous = Wide()
        self._sample = Wide()
        self._end = zeros("I", 1)

    def add(self, point: int, found: int) -> int:
        """Pack the filter's points from `point` up to `found`; return the first that is left.

        If one is left, send the payload, clear it, and go on from there.
        """
        payload, sample, previous = self.payload, self._sample, self._previous
        while point < found:
            self._locate(point, sample)
            if payload.end == HEADER:
                payload.put(self._track)
                payload.put_wide(self.number)
                payload.put_wide(sample)
                previous.copy(sample)
            step = sample.since(previous)
            if payload.end > self._full or step >= _LONG_STEP:
                break
            # A block's first point may lie in an earlier block, and then has no position.
            left = _pack(
                payload.end,
                payload.frame,
                self._full,
                point,
                found if point else 1,
                step,
                self._values,
                self._width,
                self._positions,
                self._stride,
                self._end,
            )
            payload.end = self._end[0]
            self.number.add(left - point)
            self._locate(left - 1, previous)
            point = left
        return point
