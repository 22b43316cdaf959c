"""Texas Instruments' ADS131M02, M04 and M08.

A frame is words of 24 bits: a reply, each channel, and a CRC. The reply is to the command of the
frame before, and to no command it is the status.
"""

import machine

from rainwire_board.sources.converter import Converter
from rainwire_board.sources.engine import Engine
from rainwire_board.system import sleep_ms
from rainwire_core.compat import const, micropython, ptr8, ptr16, zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NULL = const(0x0000)
_RESET = const(0x0011)
_UNLOCK = const(0x0655)
_WRITE = const(0x6000)
_READ = const(0xA000)
_ADDRESS_SHIFT = const(7)
_RESET_DONE = const(0xFF20)

_ID = const(0)
_MODE = const(2)  # CLOCK, GAIN1 and on the M08 GAIN2 follow it.

_ID_FAMILY = const(0x20)
# A CRC over the registers, words of 24 bits, the timeout, and the flag of a reset cleared.
_MODE_WATCHED = const(0x2110)
_CLOCK_NO_CRYSTAL = const(0x80)
_CLOCK_HIGH_RESOLUTION = const(2)

# The status: unlocked, registers unchanged, no reset, words of 24 bits; and channel 0 is new.
_SIGNATURE = b"\x00\xbf\x01" + b"\x01\x01\x01"
# Two frames may be stale in its queue, and its filter takes three more and a spare to settle.
_SETTLING = const(6)
_SLOWEST_SCLK = const(2_000_000)


@micropython.viper
def _checked(at: int, cells: ptr8, frames: int, stride: int, table: ptr16) -> int:
    """Return how many frames in a row have the right CRC."""
    good = 0
    while good < frames:
        crc, end = 0xFFFF, at + stride - 1
        while at < end:
            crc = ((crc << 8) & 0xFFFF) ^ table[(crc >> 8) ^ cells[at]]
            at += 1
        # Taken over its own two bytes as well, a right CRC leaves nothing.
        if crc:
            return good
        at += 1
        good += 1
    return good


class Ads131(Converter):
    def __init__(self, settings: "dict[str, Any]") -> None:
        choice = settings["source"]
        cells, size, wires = bytearray(choice["ring"]), choice["frame_bytes"], choice["pins"]
        self._channels: int = size // 3 - 2
        self._frame = bytearray(size)
        self._table = zeros("H", 256)
        for byte in range(256):
            crc = byte << 8
            for _ in range(8):
                crc = crc << 1 ^ (0x11021 if crc & 0x8000 else 0)
            self._table[byte] = crc
        clock = ((1 << self._channels) - 1) << 8 | choice["osr"] << 2 | _CLOCK_HIGH_RESOLUTION
        self._clock: Any = None
        if len(wires) > 5:
            self._clock = _clock_on(wires[5], choice["clock_hz"])
            clock |= _CLOCK_NO_CRYSTAL if self._channels == 8 else 0
        self._registers = [_MODE_WATCHED, clock] + [0] * ((self._channels + 3) // 4)
        for number, gain, _, _ in choice["lanes"]:
            self._registers[2 + number // 4] |= (len(bin(gain)) - 3) << 4 * (number % 4)
        # A frame takes at most three quarters of a period. Data-ready stays low while the chip's
        # queue holds a frame, so to go by its level empties the queue after a pause.
        hertz = max(int(settings["rate"]) * size * 32 // 3, _SLOWEST_SCLK)
        engine = Engine(cells, wires, hertz, 8 * size, _NULL, False)
        offsets = [3 + 3 * lane[0] for lane in choice["lanes"]]
        super().__init__(settings, engine, offsets, _SIGNATURE, _SETTLING)

    def close(self) -> None:
        super().close()
        if self._clock:
            self._clock.deinit()

    def _configure(self) -> str:
        self._send(_UNLOCK)
        self._said = self._read(_ID) >> 8
        if self._said != _ID_FAMILY | self._channels:
            if self._said >> 4 == _ID_FAMILY >> 4:
                self._said &= 0xF
                return "is an ADS131M0{}; name that as the source"
            return "does not answer (its ID reads {:02X}); check its power and wires, and SYNC high"
        self._send(_RESET)
        sleep_ms(1)
        self._said = self._send(_NULL)
        if self._said != _RESET_DONE | self._channels:
            return "answers {:04X} to a reset; check its wires"
        registers = self._registers
        for at in range(len(registers)):
            self._send(_WRITE | (_MODE + at) << _ADDRESS_SHIFT, registers[at])
        for at in range(len(registers)):
            if self._read(_MODE + at) != registers[at]:
                self._said = _MODE + at
                return "does not keep its register {}; check its wires"
        return ""

    def _intact(self, at: int, frames: int) -> int:
        return _checked(at, self._engine.cells, frames, self._stride, self._table)

    def _read(self, register: int) -> int:
        self._send(_READ | register << _ADDRESS_SHIFT)
        return self._send(_NULL)

    def _send(self, command: int, value: int = 0) -> int:
        """Send one frame, and return its reply."""
        frame = self._frame
        for at in range(len(frame)):
            frame[at] = 0
        frame[0], frame[1] = command >> 8, command & 0xFF
        frame[3], frame[4] = value >> 8, value & 0xFF
        self._engine.exchange(frame)
        return frame[0] << 8 | frame[1]


def _clock_on(pin: int, hertz: int) -> "Any":
    """Divide the system's clock by a whole number, which leaves no jitter."""
    return machine.PWM(machine.Pin(pin), freq=hertz, duty_u16=0x8000)


make = Ads131
