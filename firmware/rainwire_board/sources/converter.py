"""What the drivers of 24-bit converters share: checking frames, and starting a chip again."""

from array import array

from rainwire_board.logger.events import ALL_CHANNELS
from rainwire_board.sources import Source, SourceError
from rainwire_board.system import clock, elapsed, sleep_ms
from rainwire_core import wire
from rainwire_core.compat import const, micropython, ptr8, ptr16, ptr32, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rainwire_board.sources.engine import Engine

# A lane's row: where its reading is in a frame, and its code as `(reading - base) // step`.
_OFFSET = const(0)
_BASE = const(1)
_STEP = const(2)
_ROW = const(3)

_MOST_BAD_FRAMES = const(16)
_RETRY_MS = const(1000)
_TELL_MS = const(60_000)


@micropython.viper
def _signed(at: int, cells: ptr8, frames: int, stride: int, signature: ptr8) -> int:
    """Return how many frames in a row bear the signature: its length, and for each byte that it
    holds, the byte's place, a mask and the masked value.
    """
    good = 0
    while good < frames:
        row = 1
        while row < signature[0]:
            if cells[at + signature[row]] & signature[row + 1] != signature[row + 2]:
                return good
            row += 3
        at += stride
        good += 1
    return good


@micropython.viper
def _unpack(
    at: int, cells: ptr8, frames: int, stride: int, rows: ptr32, lanes: int, out: ptr16, raw: ptr32
) -> int:
    """Make codes of each lane's readings, which are big-endian two's complement."""
    first, lane = at, 0
    while lane < lanes:
        at = first + rows[_ROW * lane + _OFFSET]
        base, step = rows[_ROW * lane + _BASE], rows[_ROW * lane + _STEP]
        place, end, reading = lane, frames * lanes, 0
        while place < end:
            reading = (cells[at] ^ 0x80) << 16 | cells[at + 1] << 8 | cells[at + 2]
            code = (reading - base) // step if reading > base else 0
            out[place] = code if code < 0xFFFF else 0xFFFF
            place += lanes
            at += stride
        raw[lane] = reading
        lane += 1
    return 0


class Converter(Source):
    """A driver fills in `_configure`, and `_intact` if frames have a checksum.

    A frame without the `signature` is from a chip that has been reset or upset. That, silence, or
    a stretch of bad frames begins an outage, which lasts until a good frame comes. Its length in
    frames is taken from the clock, so that sample numbers keep to the time.
    """

    idle_ms = 5

    def __init__(
        self,
        settings: "dict[str, Any]",
        engine: "Engine",
        offsets: list[int],
        signature: bytes,
        settling: int,
    ) -> None:
        """`offsets` are the lanes' places in a frame. The first `settling` frames are dropped."""
        choice = settings["source"]
        self._engine, self._settling = engine, settling
        self._signature = bytearray(bytes([len(signature) + 1]) + signature)
        self._stride: int = choice["frame_bytes"]
        self._rate: int = round(settings["rate"])
        self._rows = array("I")
        for offset, (_, _, base, step) in zip(offsets, choice["lanes"]):
            self._rows.extend(array("I", (offset, base, step)))
        self._lanes = len(offsets)
        self.raw: array[int] = zeros("I", self._lanes)
        self.ring_frames, self.ring_filled = engine.ring.size // self._stride, 0
        self._outage = True
        # The time of the next frame to count, and how many from then on have been told as lost.
        self._reached = self._told = 0
        self._heard_at = self._unsettled = self._bad = self.lost = 0
        self._tell_ms = _TELL_MS
        # What the chip said, for a complaint's text.
        self._said = 0
        try:
            if complaint := self._begin() or self._prove(settings):
                wires = ", ".join(map(str, choice["pins"]))
                text = complaint.format(self._said)
                raise SourceError(f"the {choice['kind'].upper()} on pins {wires} {text}")
        except BaseException:
            self.close()
            raise

    def start(self) -> None:
        ring = self._engine.ring
        ring.advance(ring.waiting() // self._stride * self._stride)
        self._reached = self._heard_at = clock()

    def read(self, samples: "array[int]") -> int:
        ring, cells, stride = self._engine.ring, self._engine.cells, self._stride
        now = clock()
        self.ring_filled = waiting = ring.waiting() // stride
        if self._outage and elapsed(now, self._reached) >= self._tell_ms and not waiting:
            self._tell_lost(now, 0)
            self._tell_ms = _TELL_MS
        if not waiting:
            patience = _RETRY_MS if self._outage else 2500 // self._rate + 10
            if elapsed(now, self._heard_at) > patience:
                self._restart()
            return 0
        self._heard_at = now
        if self._unsettled:
            frames = min(waiting, self._unsettled)
            self._unsettled -= frames
            ring.advance(frames * stride)
            return 0
        frames = min(min(waiting, (ring.size - ring.at) // stride), len(samples) // self._lanes)
        intact = self._intact(ring.at, frames)
        good = _signed(ring.at, cells, intact, stride, self._signature)
        if good:
            _unpack(ring.at, cells, good, stride, self._rows, self._lanes, samples, self.raw)
        # Only now is it known whether what was read had been overwritten.
        if ring.waiting() > ring.size:
            self._skip(ring.waiting() // stride)
        elif good:
            if self._outage:
                self._outage = False
                self._tell_lost(now, waiting)
            ring.advance(good * stride)
            # What is still waiting may be noise from a chip that has died, and come much faster.
            behind = elapsed(now, self._reached) - (good + self._told) * 1000 // self._rate
            self._reached = elapsed(now, min((waiting - good) * 1000 // self._rate, max(behind, 0)))
            self._told = self._bad = 0
            return good
        elif not intact and self._bad < _MOST_BAD_FRAMES:
            self._skip_bad(min(frames, _MOST_BAD_FRAMES))
        elif self._outage:
            # Starting it again has not helped. Silence now leads to the next try.
            self._engine.halt()
            self._engine.ring.start()
        else:
            self._restart()
        return 0

    def close(self) -> None:
        self._engine.close()

    def _configure(self) -> str:
        """Reset the chip and set it up, without allocating. Return "", or what is wrong with it."""
        raise NotImplementedError

    def _intact(self, at: int, frames: int) -> int:
        """Return how many of the frames from `at` on come before one with a bad checksum."""
        return frames

    def _begin(self) -> str:
        self._engine.halt()
        complaint = self._configure()
        if complaint:
            self._engine.ring.start()
        else:
            self._engine.start()
        self._unsettled, self._bad = self._settling, 0
        self._heard_at = clock()
        return complaint

    def _restart(self) -> None:
        if not self._outage:
            self._outage, self._tell_ms = True, _RETRY_MS
            self.events.report(wire.CONVERTER_RESTARTED, ALL_CHANNELS, 1)
        self._begin()

    def _skip_bad(self, most: int) -> None:
        bad = 1
        while bad < most and not self._intact(self._engine.ring.at + bad * self._stride, 1):
            bad += 1
        self._bad += bad
        if not self._outage:
            self.events.report(wire.BAD_FRAMES, ALL_CHANNELS, bad)
        self._skip(bad)

    def _skip(self, frames: int) -> None:
        self._engine.ring.advance(frames * self._stride)
        if not self._outage:
            self.lost = frames
            self._told += frames

    def _tell_lost(self, now: int, waiting: int) -> None:
        """Tell of the frames that are due by `now`, and are not those that are waiting."""
        spent = elapsed(now, self._reached)
        seconds = spent // 1000
        due = seconds * self._rate + (spent % 1000 * self._rate + 500) // 1000
        self.lost = max(due - waiting - self._told, 0 if self._told else 1)
        self._reached, self._told = elapsed(now, waiting * 1000 // self._rate), 0

    def _prove(self, settings: "dict[str, Any]") -> str:
        """See good frames come, at the rate that the run will store; or return what is wrong."""
        first, began = self._await(self._settling + 1), clock()
        last = first and self._await(first + self._rate // 10 + 2)
        if not last:
            return "never signals that data is ready; check that wire, its power and its clock"
        self._said = (last - first) * 1000 // max(elapsed(clock(), began), 1)
        if abs(self._said - self._rate) > self._rate * max(settings.get("rate_tolerance", 0), 0.05):
            return (
                f"gives {{}} samples a second, not {self._rate}; "
                "check `rate`, its clock or RATE pin, and its data-ready wire"
            )
        frame = zeros("H", self._lanes)
        self.start()
        self._unsettled = 0
        for _ in range(_RETRY_MS // 2):
            if self.read(frame):
                return ""
            sleep_ms(1)
        return "sends frames that fail their check; check its wires, and keep them short"

    def _await(self, frames: int) -> int:
        """Wait until so many frames have come; return how many have, or 0 if it takes too long."""
        began = clock()
        while elapsed(clock(), began) < 2 * _RETRY_MS:
            if (come := self._engine.ring.waiting() // self._stride) >= frames:
                return come
            sleep_ms(1)
        return 0
