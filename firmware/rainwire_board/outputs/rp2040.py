"""PWM on an RP2040 or an RP2350, whose compare register DMA feeds without the processor.

One slice makes the carrier. A spare one, on no pin, wraps after a whole number of the carrier's
periods and so asks for the next sample: each lasts equally long, whatever the processor does.

One DMA channel plays a block, and then has a second hand it the next block's address from a
table. The entry after the last queued block is 0, which ends the chain. So a player that stalls
leaves the output still, where a free-running ring would jump back to old samples.
"""

import sys

import machine
import rp2
from machine import mem32
from uctypes import addressof

from rainwire_board.loader import Refusal
from rainwire_board.outputs import BLOCKS, Output
from rainwire_core.compat import const, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# These addresses are heap objects, made once here.
if "RP2040" in sys.implementation._machine:
    _GPIO_CTRL, _PWM, _DREQ_PWM_WRAP = 0x40014004, 0x40050000, 24
else:
    _GPIO_CTRL, _PWM, _DREQ_PWM_WRAP = 0x40028004, 0x400A8000, 32
_DMA_READ_ADDR_TRIG = 0x5000003C
_DMA_DREQ_COUNTER = 0x50000800

_DMA_CHANNEL_STRIDE = const(0x40)
_FUNCTION_PWM = const(4)
# An RP2350 may have more pins, but those have slices of their own.
_PINS = const(30)
_SLICES = const(8)
_SLICE_STRIDE = const(0x14)

# A slice's registers.
_CSR = const(0x00)
_DIV = const(0x04)
_CC = const(0x0C)
_TOP = const(0x10)
_CSR_ENABLE = const(1)

_LEAST_CODES = const(4096)
_MOST_DIVIDER = const(255)
# The table's size: an address for each block.
_TABLE_BITS = const(6)
_TABLE_BYTES = const(64)


def _slice_of(pin: int) -> int:
    return (pin >> 1) % _SLICES


def _register(number: int, offset: int) -> int:
    return _PWM + number * _SLICE_STRIDE + offset


class PwmOutput(Output):
    """The carrier's period is stretched from 4,096 clock cycles until it divides a sample's."""

    def __init__(self, pin: int, period_ns: int) -> None:
        hertz: Any = machine.freq()
        cycles = hertz * period_ns // 1_000_000_000
        self._divider = min(max(cycles // _LEAST_CODES, 1), _MOST_DIVIDER)
        top = (cycles + self._divider // 2) // self._divider
        super().__init__(top, top * self._divider * 1_000_000_000 // hertz)
        self._pin, self._slice = pin, _slice_of(pin)
        for other in range(_PINS):
            shares = other != pin and _slice_of(other) == self._slice
            if shares and mem32[_GPIO_CTRL + 8 * other] & 31 == _FUNCTION_PWM:
                raise Refusal(f"pin {pin} shares its PWM slice with pin {other}, which is in use")
        for number in range(_SLICES):
            if number != self._slice and not mem32[_register(number, _CSR)] & _CSR_ENABLE:
                self._pacer = number
                break
        else:
            raise Refusal("no PWM slice is free to pace the samples")
        # DMA wraps an address only within an aligned stretch, so the table begins at `_first`.
        self._table = zeros("I", 2 * BLOCKS)
        self._first: int = (-addressof(self._table) % _TABLE_BYTES) >> 2
        self._table_at: int = addressof(self._table) + 4 * self._first
        self._addresses = [addressof(block) for block in self.blocks]
        self._player: Any = rp2.DMA()
        self._feeder: Any = rp2.DMA()
        self._requests = 0

    def open(self, code: int) -> None:
        mem32[_register(self._slice, _CC)] = code | code << 16
        for number, divider in ((self._slice, 1), (self._pacer, self._divider)):
            mem32[_register(number, _TOP)] = self.top - 1
            mem32[_register(number, _DIV)] = divider << 4
            mem32[_register(number, _CSR)] = _CSR_ENABLE
        machine.PWM(machine.Pin(self._pin))
        player, feeder = self._player, self._feeder
        self._requests = _DMA_DREQ_COUNTER + player.channel * _DMA_CHANNEL_STRIDE
        # On an RP2350, MicroPython before 1.26 spoils the defaults of the ring and the chain.
        player.config(
            write=_register(self._slice, _CC) + 2 * (self._pin & 1),
            count=len(self.blocks[0]),
            ctrl=player.pack_ctrl(
                size=1,
                inc_write=False,
                treq_sel=_DREQ_PWM_WRAP + self._pacer,
                ring_size=0,
                chain_to=feeder.channel,
                high_pri=True,
            ),
        )
        # The feeder always points past the entry of `tail`, be that playing or the closing 0.
        feeder.config(
            read=self._table_at + 4,
            write=_DMA_READ_ADDR_TRIG + player.channel * _DMA_CHANNEL_STRIDE,
            count=1,
            ctrl=feeder.pack_ctrl(
                inc_write=False, ring_size=_TABLE_BITS, ring_sel=False, chain_to=feeder.channel
            ),
        )

    def queue(self) -> None:
        block = self.head
        self.head = (block + 1) % BLOCKS
        self._table[self._first + self.head] = 0
        self._table[self._first + block] = self._addresses[block]

    def advance(self, now: int) -> None:
        # Between two blocks the channel is idle for nanoseconds, so it is asked twice.
        dry = not (self._player.active() or self._player.active())
        self.tail = (((self._feeder.read - self._table_at) >> 2) - 1) % BLOCKS
        if dry and self.tail != self.head:
            self.underruns += self.flowing
            self.flowing = True
            mem32[self._requests] = 0
            self._feeder.read = self._table_at + 4 * self.tail
            self._feeder.active(1)

    def close(self) -> None:
        # An abort may set off the chain, which an empty table ends at once.
        for entry in range(len(self._table)):
            self._table[entry] = 0
        # An RP2350 starts an aborted channel again, unless the whole chain is disabled (its E5).
        self._player.ctrl = self._feeder.ctrl = 0
        for channel in (self._player, self._feeder):
            channel.active(0)
            channel.close()
        mem32[_register(self._pacer, _CSR)] = 0
