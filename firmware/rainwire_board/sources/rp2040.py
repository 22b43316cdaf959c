"""The RP2040's converter, running free into a ring that DMA fills without the processor.

Three DMA channels are chained in a circle. The first fills the ring. The second reads one byte
and steps its read address, which thereby counts the laps. The third points the first at the
ring's start again. No interrupt takes part, so sampling goes on through a flash erase, and the
ring needs neither alignment nor a size that is a power of two.
"""

import time

import machine
import rp2
from machine import mem32
from uctypes import addressof

from rainwire_board.sources import Source
from rainwire_board.system import clock, elapsed
from rainwire_core.compat import const, micropython, ptr16, ptr32, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

# These addresses are heap objects, made once here.
_ADC_CS = 0x4004C000
_ADC_FCS = 0x4004C008
_ADC_FIFO = 0x4004C00C
_ADC_DIV = 0x4004C010
_DMA_WRITE_ADDR_TRIG = 0x5000002C

_DMA_CHANNEL_STRIDE = const(0x40)
_DREQ_ADC = const(36)
_FIRST_ADC_PIN = const(26)
_SRAM = const(0x20000000)
_LAP_BITS = const(15)
_LAP_MASK = const(0x7FFF)

_CS_ENABLE = const(0x1)
_CS_START_MANY = const(0x8)
_CS_INPUT_SHIFT = const(12)
_CS_ROUND_ROBIN_SHIFT = const(16)
_FCS_FEED_DMA = const(0x1000009)  # EN, DREQ_EN, and a threshold of one result
_FCS_EMPTY = const(0x100)
_FCS_UNDER = const(0x400)
_FCS_OVER = const(0x800)


@micropython.viper
def _copy(words: int, source: ptr32, samples: ptr32) -> int:
    """Copy two samples at a time, from a word's address."""
    while words:
        words -= 1
        samples[words] = source[words]
    return 0


@micropython.viper
def _average(at: int, ring: ptr16, frames: int, lanes: int, each: int, samples: ptr16) -> int:
    """Make each of `frames` frames the rounded mean of `each` frames of the ring."""
    stride = lanes * each
    out = 0
    while frames:
        lane = 0
        while lane < lanes:
            total = each >> 1
            offset = lane
            while offset < stride:
                total += ring[at + offset]
                offset += lanes
            samples[out] = total // each
            out += 1
            lane += 1
        at += stride
        frames -= 1
    return 0


class DmaSource(Source):
    """The ring holds an even number of frames: a place in it always means the same input, and
    pairs of frames start on a word.

    The converter cannot run below 733 conversions a second; slower frames are the mean of
    `average` faster ones.
    """

    idle_ms = 5

    def __init__(self, settings: "dict[str, Any]") -> None:
        choice = settings["source"]
        self._ring = zeros("H", choice["ring"])
        self._lanes = len(choice["pins"])
        self._block: int = settings["block"]
        self._each: int = choice["average"]
        self._divider: int = choice["divider"]
        self._frames_per_second = int(settings["rate"]) + 1
        for pin in choice["pins"]:
            machine.ADC(machine.Pin(pin))
        inputs = [pin - _FIRST_ADC_PIN for pin in choice["pins"]]
        self._control = _CS_ENABLE | min(inputs) << _CS_INPUT_SHIFT
        if self._lanes > 1:
            self._control |= sum(1 << number for number in inputs) << _CS_ROUND_ROBIN_SHIFT
        self._start: int = addressof(self._ring)
        self._words = zeros("I", 2)  # The ring's address, and a sink for the lap counter.
        self._words[0] = self._start
        self._filler: Any = rp2.DMA()
        self._laps: Any = rp2.DMA()
        self._rewinder: Any = rp2.DMA()
        self._chain()
        self._lap = self._at = self._read_at = 0

    def start(self) -> None:
        self._halt()
        self._lap = self._at = 0
        self._read_at = clock()
        self._laps.read = _SRAM
        self._filler.write = self._start
        self._filler.active(1)
        mem32[_ADC_DIV] = self._divider
        mem32[_ADC_FCS] = _FCS_FEED_DMA | _FCS_OVER | _FCS_UNDER
        mem32[_ADC_CS] = self._control
        mem32[_ADC_CS] = self._control | _CS_START_MANY

    def read(self, samples: "array[int]") -> int:
        size, stride = len(self._ring), self._lanes * self._each
        frames = min(min(self._waiting(), size - self._at) // stride, self._block)
        if self._each == 1:
            frames &= ~1
            address: Any = self._start + 2 * self._at
            _copy(frames * stride >> 1, address, samples)
        else:
            _average(self._at, self._ring, frames, self._lanes, self._each, samples)
        # Only now is it known whether what was copied had been overwritten, or shifted.
        waiting = self._waiting()
        now = clock()
        if mem32[_ADC_FCS] & _FCS_OVER:
            # A conversion was lost before the ring, so the lanes are out of step: start afresh.
            since = elapsed(now, self._read_at)
            self.lost = max(waiting // stride, since * (self._frames_per_second // 1000), 1)
            self.start()
            return 0
        self._read_at = now
        if waiting > size:
            self.lost = waiting // stride & ~1
            self._advance(self.lost * stride)
            return 0
        self._advance(frames * stride)
        return frames

    def close(self) -> None:
        self._halt()
        for channel in (self._filler, self._laps, self._rewinder):
            channel.close()

    def _chain(self) -> None:
        filler, laps, rewinder = self._filler, self._laps, self._rewinder
        filler.config(
            read=_ADC_FIFO,
            count=len(self._ring),
            ctrl=filler.pack_ctrl(
                size=1, inc_read=False, treq_sel=_DREQ_ADC, chain_to=laps.channel, high_pri=True
            ),
        )
        laps.config(
            write=addressof(self._words) + 4,
            count=1,
            ctrl=laps.pack_ctrl(
                size=0, inc_write=False, ring_size=_LAP_BITS, chain_to=rewinder.channel
            ),
        )
        rewinder.config(
            read=addressof(self._words),
            write=_DMA_WRITE_ADDR_TRIG + filler.channel * _DMA_CHANNEL_STRIDE,
            count=1,
            ctrl=rewinder.pack_ctrl(inc_read=False, inc_write=False),
        )

    def _halt(self) -> None:
        mem32[_ADC_CS] = _CS_ENABLE
        time.sleep_us(10)
        mem32[_ADC_FCS] = 0
        while not mem32[_ADC_FCS] & _FCS_EMPTY:
            mem32[_ADC_FIFO]
        # An abort may set off the chain, so the filler is aborted again after the others.
        self._filler.active(0)
        self._laps.active(0)
        self._rewinder.active(0)
        self._filler.active(0)

    def _waiting(self) -> int:
        """Return how many conversions have been written beyond the reader's place."""
        size = len(self._ring)
        while True:
            lap: int = self._laps.read
            at: int = (self._filler.write - self._start) >> 1
            # At the ring's end, the lap may or may not be counted yet. That lasts nanoseconds.
            if at < size and lap == self._laps.read:
                return ((lap - self._lap) & _LAP_MASK) * size + at - self._at

    def _advance(self, conversions: int) -> None:
        at = self._at + conversions
        self._lap = (self._lap + at // len(self._ring)) & _LAP_MASK
        self._at = at % len(self._ring)


make = DmaSource
