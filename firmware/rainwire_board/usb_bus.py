"""Telling a live USB bus from a suspended one, on an RP2040 or an RP2350.

A sleeping PC and a pulled cable both suspend the bus. From MicroPython 1.24 a poll then says that
the console can be written, whatever its queue holds, and a write to a full queue never returns
(from 1.26.1: only after 500 ms). The USB stack does not show its state. But a host starts a frame
every millisecond, and a bus is suspended only 3 ms after the last: until then, the poll is true.
"""

from time import ticks_add, ticks_diff, ticks_us

from machine import mem32

from rainwire_core.compat import const

_SOF_RD = 0x50110048  # The number of the last frame. The address is a heap object, made once.
_FRAME_MASK = const(0x7FF)
# Each is a little short of, or beyond, the true time: host and board have clocks of their own.
_FRAME_US = const(999)
_LONGEST_FRAME_US = const(1200)
_TRUSTED_US = const(2700)


class UsbBus:
    """Frame `_frame` began no earlier than `_began`, unless the bus was last found `_dead`."""

    def __init__(self) -> None:
        self._frame = mem32[_SOF_RD]
        self._began = ticks_us()
        self._dead = True

    def live(self) -> bool:
        """Tell whether a frame has begun within the last 2.7 ms. This seldom waits, for 1.2 ms."""
        start = ticks_us()
        if not self._dead and 0 <= ticks_diff(start, self._began) < _TRUSTED_US:
            return True
        frame = mem32[_SOF_RD]
        frames = (frame - self._frame) & _FRAME_MASK
        self._frame = frame
        if not self._dead:
            self._began = ticks_add(self._began, frames * _FRAME_US)
            if 0 <= ticks_diff(ticks_us(), self._began) < _TRUSTED_US:
                return True
        elif not frames:
            return False
        # Frames have come, but perhaps long ago. Only the next one can tell.
        self._began = start
        while ticks_diff(now := ticks_us(), start) < _LONGEST_FRAME_US:
            self._frame = mem32[_SOF_RD]
            if self._frame != frame:
                break
            self._began = now
        self._dead = self._frame == frame or ticks_diff(ticks_us(), self._began) >= _TRUSTED_US
        return not self._dead
