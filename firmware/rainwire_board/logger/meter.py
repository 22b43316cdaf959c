"""Telling a host what each channel has read since it last asked, whatever the gate keeps."""

from rainwire_board.logger.watchers import Watcher
from rainwire_board.system import elapsed
from rainwire_core import wire
from rainwire_core.compat import const, micropython, ptr16, ptr32, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

    from rainwire_board.link import Link
    from rainwire_core.payload import Payload

# A faster source has frames skipped, so that the meter takes a few percent of a Pico at most.
_SAMPLES_A_SECOND = const(66_000)
# The sum of so many codes is still a small integer. A full window rests until a host asks again.
_MOST_FRAMES = const(16_384)
_LONGEST_ROW = const(24)

# A channel's row. The sum of squares is wide: 28 bits, and the rest.
_LANE = const(0)
_LOW = const(1)
_HIGH = const(2)
_SUM = const(3)
_SQUARES = const(4)
_SQUARES_HIGH = const(5)
_ROW = const(6)


@micropython.viper
def _add(at: int, samples: ptr16, stop: int, step: int, rows: ptr32, end: int) -> int:
    """Add the frames that begin at `at`, `at + step` and so on before `stop` to every row."""
    first = at
    while end:
        end -= _ROW
        low, high, total = rows[end + _LOW], rows[end + _HIGH], rows[end + _SUM]
        squares, carried = rows[end + _SQUARES], rows[end + _SQUARES_HIGH]
        at = first + rows[end + _LANE]
        while at < stop:
            code = samples[at]
            at += step
            if code < low:
                low = code
            if code > high:
                high = code
            total += code
            # A square may pass 2**31, so it is made of the code's two bytes.
            upper, lower = code >> 8, code & 255
            squares += ((upper * upper & 0xFFF) << 16) + (upper * lower << 9) + lower * lower
            carried += (upper * upper >> 12) + (squares >> 28)
            squares &= 0xFFFFFFF
        rows[end + _LOW], rows[end + _HIGH], rows[end + _SUM] = low, high, total
        rows[end + _SQUARES], rows[end + _SQUARES_HIGH] = squares, carried
    return 0


class Meter(Watcher):
    """Each METER ends a window of frames, and begins the next. Until the first, it rests.

    `raw` is the source's, and `fault` gives the kind of event that stands for a channel, or 0.
    """

    def __init__(
        self,
        settings: "dict[str, Any]",
        link: "Link",
        payload: "Payload",
        raw: "array[int] | None",
        fault: "Callable[[int], int]",
    ) -> None:
        self._link, self._payload, self._raw, self._fault = link, payload, raw, fault
        self._lanes = len(settings["channels"])
        self._stride = 1 + int((settings["rate"] or 0) * self._lanes) // _SAMPLES_A_SECOND
        self._rows = zeros("I", _ROW * self._lanes)
        for number, channel in enumerate(settings["channels"]):
            self._rows[_ROW * number + _LANE] = channel["lane"]
        self._frames = self._room = self._skip = self._began = 0

    def see(self, samples: "array[int]", frames: int) -> None:
        if self._room:
            stride, lanes, skip = self._stride, self._lanes, self._skip
            taken = min((frames - skip + stride - 1) // stride, self._room)
            stop = (skip + taken * stride) * lanes
            _add(skip * lanes, samples, stop, stride * lanes, self._rows, len(self._rows))
            self._skip = (skip - frames) % stride
            self._frames += taken
            self._room -= taken

    def obey(self, kind: int, now: int) -> None:
        if kind != wire.METER:
            return
        payload, rows, number = self._payload, self._rows, 0
        while number < self._lanes:
            payload.clear()
            payload.put(number)
            payload.put(elapsed(now, self._began))
            payload.put(self._frames)
            while number < self._lanes and payload.room() >= _LONGEST_ROW:
                row = _ROW * number
                payload.put(self._fault(number))
                payload.put(self._raw[rows[row + _LANE]] if self._raw else 0)
                for at in range(row + _LOW, row + _SQUARES):
                    payload.put(rows[at])
                payload.put_halves(rows[row + _SQUARES], rows[row + _SQUARES_HIGH])
                for at in range(row + _HIGH, row + _ROW):
                    rows[at] = 0
                rows[row + _LOW] = 0xFFFF
                number += 1
            self._link.post(wire.READINGS, self._link.command.sequence, payload)
        self._frames, self._room, self._began = 0, _MOST_FRAMES, now
