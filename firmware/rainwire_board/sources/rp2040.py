"""The converter of an RP2040 or RP2350, running free into a ring."""

import sys
import time

import machine
from machine import mem32

from rainwire_board.sources import Source
from rainwire_board.sources.ring import DmaRing
from rainwire_board.system import clock, elapsed
from rainwire_core.compat import const, micropython, ptr16, ptr32, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

# The two chips' converters differ only in their address, and in their number as DMA's pace.
_ADC, _DREQ_ADC = (0x400A0000, 48) if "RP2350" in sys.implementation._machine else (0x4004C000, 36)

# These addresses are heap objects, made once here.
_ADC_CS = _ADC
_ADC_FCS = _ADC + 0x08
_ADC_FIFO = _ADC + 0x0C
_ADC_DIV = _ADC + 0x10

_FIRST_ADC_PIN = const(26)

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
        self._cells = zeros("H", choice["ring"])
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
        self._ring = DmaRing(self._cells, 2, _ADC_FIFO, _DREQ_ADC)
        self.ring_frames = len(self._cells) // (self._lanes * self._each)
        self._read_at = self.ring_filled = 0

    def start(self) -> None:
        self._halt()
        self._read_at = clock()
        self._ring.start()
        mem32[_ADC_DIV] = self._divider
        mem32[_ADC_FCS] = _FCS_FEED_DMA | _FCS_OVER | _FCS_UNDER
        mem32[_ADC_CS] = self._control
        mem32[_ADC_CS] = self._control | _CS_START_MANY

    def read(self, samples: "array[int]") -> int:
        ring, stride = self._ring, self._lanes * self._each
        self.ring_filled = ring.waiting() // stride
        frames = min(min(self.ring_filled, (ring.size - ring.at) // stride), self._block)
        if self._each == 1:
            frames &= ~1
            address: Any = ring.address + 2 * ring.at
            _copy(frames * stride >> 1, address, samples)
        else:
            _average(ring.at, self._cells, frames, self._lanes, self._each, samples)
        # Only now is it known whether what was copied had been overwritten, or shifted.
        waiting = ring.waiting()
        now = clock()
        if mem32[_ADC_FCS] & _FCS_OVER:
            # A conversion was lost before the ring, so the lanes are out of step: start afresh.
            since = elapsed(now, self._read_at)
            self.lost = max(waiting // stride, since * (self._frames_per_second // 1000), 1)
            self.start()
            return 0
        self._read_at = now
        if waiting > ring.size:
            self.lost = waiting // stride & ~1
            ring.advance(self.lost * stride)
            return 0
        ring.advance(frames * stride)
        return frames

    def close(self) -> None:
        self._halt()
        self._ring.close()

    def _halt(self) -> None:
        mem32[_ADC_CS] = _CS_ENABLE
        time.sleep_us(10)
        mem32[_ADC_FCS] = 0
        while not mem32[_ADC_FCS] & _FCS_EMPTY:
            mem32[_ADC_FIFO]
        self._ring.halt()


make = DmaSource
