"""Noticing a gauge that has broken, and so lies at a rail, or that sticks at one value."""

from rainwire_board.logger.watchers import Watcher
from rainwire_core import wire
from rainwire_core.compat import const, micropython, ptr16, ptr32, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from rainwire_board.logger.events import Events

_RAIL_MS = const(200)
_STUCK_MS = const(10_000)
_LONGEST = const(0x1FFFFFFF)

# A sample's key is its code, or one of these. A run is samples in a row that have one key.
_LOW_RAIL = const(0x10000)
_HIGH_RAIL = const(0x10001)
_NO_KEY = const(0x10002)

# A channel's row. Codes below _FLOOR and from _CEILING on are at a rail. _AT is the next frame of
# the block to look at, _TOLD is 1 once the run has been reported, and _RAW the last raw reading.
_LANE = const(0)
_FLOOR = const(1)
_CEILING = const(2)
_KEY = const(3)
_RUN = const(4)
_TOLD = const(5)
_AT = const(6)
_RAW = const(7)
_ROW = const(8)


@micropython.viper
def _follow(
    at: int, samples: ptr16, frames: int, lanes: int, rows: ptr32, end: int, rail: int, stuck: int
) -> int:
    """Follow each channel's run through a block, beginning with row `at`. Stop at, and return, a
    row whose run has become long enough to tell of, or was told of and has ended; or else `end`.

    No run shorter than `rail` matters. So after one ends, it is enough to look back from `rail`
    frames on, and a live signal costs a few samples a block.
    """
    row = at
    while row < end:
        lane, floor, ceiling = rows[row + _LANE], rows[row + _FLOOR], rows[row + _CEILING]
        key, run, at = rows[row + _KEY], rows[row + _RUN], rows[row + _AT]
        while True:
            low, high = key, key + 1
            if key == _LOW_RAIL:
                low, high = 0, floor
            elif key == _HIGH_RAIL:
                low, high = ceiling, 0x10000
            run -= at
            while at < frames and low <= samples[at * lanes + lane] < high:
                at += 1
            run += at
            if run > _LONGEST:
                run = _LONGEST
            rows[row + _KEY], rows[row + _RUN], rows[row + _AT] = key, run, at
            if rows[row + _TOLD]:
                if at < frames:
                    return row
            elif run >= (stuck if key < _LOW_RAIL else rail):
                return row
            if at == frames:
                break
            first = at
            at = at + rail - 1 if at + rail < frames else frames - 1
            key = samples[at * lanes + lane]
            low, high = key, key + 1
            if key < floor:
                key, low, high = _LOW_RAIL, 0, floor
            elif key >= ceiling:
                key, low, high = _HIGH_RAIL, ceiling, 0x10000
            while at > first and low <= samples[(at - 1) * lanes + lane] < high:
                at -= 1
            run = 0
        rows[row + _AT] = 0
        row += _ROW
    return end


class Health(Watcher):
    """Reports each fault at the sample where it began, and its end.

    A code is at a rail if it is beyond the channel's limits, and within 1/128 of an end of all
    codes: a real converter or amplifier stops a little short. Where the source has `raw` readings,
    a gauge whose noise shows in those is at rest, and not stuck.
    """

    def __init__(
        self, settings: "dict[str, Any]", events: "Events", raw: "array[int] | None"
    ) -> None:
        self._events, self._raw = events, raw
        channels, rate = settings["channels"], settings["rate"] or 1000
        self._lanes = len(channels)
        stuck_ms = settings.get("stuck_ms", _STUCK_MS)
        stuck = min(max(round(rate * stuck_ms / 1000), 100), _LONGEST)
        self._stuck: int = stuck if stuck_ms else _LONGEST + 1
        self._rail: int = min(
            max(round(rate * _RAIL_MS / 1000), 4), stuck if stuck_ms else _LONGEST
        )
        codes = 4096 if settings["source"]["kind"] == "rp2040" else 65536
        self._rows = zeros("I", _ROW * self._lanes)
        for number, channel in enumerate(channels):
            row = _ROW * number
            self._rows[row + _LANE] = channel["lane"]
            self._rows[row + _FLOOR] = min(channel["edges"][0], codes >> 7)
            self._rows[row + _CEILING] = max(channel["edges"][-1], codes - (codes >> 7))
        self.restart()

    def restart(self) -> None:
        rows = self._rows
        for row in range(0, len(rows), _ROW):
            rows[row + _KEY], rows[row + _RUN], rows[row + _TOLD] = _NO_KEY, 0, 0

    def fault(self, channel: int) -> int:
        """Return the kind of the event that stands for a channel, or 0."""
        if not self._rows[_ROW * channel + _TOLD]:
            return 0
        stuck = self._rows[_ROW * channel + _KEY] < _LOW_RAIL
        return wire.GAUGE_STUCK if stuck else wire.GAUGE_AT_RAIL

    def see(self, samples: "array[int]", frames: int) -> None:
        rows, row, end = self._rows, 0, len(self._rows)
        if self._raw:
            _forgive(rows, end, self._raw)
        while (
            row := _follow(row, samples, frames, self._lanes, rows, end, self._rail, self._stuck)
        ) < end:
            run, at = rows[row + _RUN], rows[row + _AT]
            if rows[row + _TOLD]:
                self._events.report(wire.GAUGE_RECOVERED, row // _ROW, run, at)
                rows[row + _KEY], rows[row + _RUN], rows[row + _TOLD] = _NO_KEY, 0, 0
            elif rows[row + _KEY] < _LOW_RAIL:
                self._events.report(wire.GAUGE_STUCK, row // _ROW, self._stuck, at - run)
                rows[row + _TOLD] = 1
            else:
                self._events.report(wire.GAUGE_AT_RAIL, row // _ROW, self._rail, at - run)
                rows[row + _TOLD] = 1


@micropython.viper
def _forgive(rows: ptr32, end: int, raw: ptr32) -> int:
    """Begin anew the run of each channel that keeps its code while its raw reading changes."""
    while end:
        end -= _ROW
        reading = raw[rows[end + _LANE]]
        if reading != rows[end + _RAW] and rows[end + _KEY] < _LOW_RAIL and not rows[end + _TOLD]:
            rows[end + _RUN] = 0
        rows[end + _RAW] = reading
    return 0
