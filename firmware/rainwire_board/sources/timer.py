"""`machine.ADC` read from a timer: a few thousand frames a second at most."""

import sys
import time

import machine

from rainwire_board.sources import Source
from rainwire_core.compat import zeros

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any


def spare_timer() -> "Any":
    """Return a software timer, or on a port that has none, hardware timer 0."""
    try:
        return machine.Timer(-1)
    except ValueError:
        return machine.Timer(0)


class TimerSource(Source):
    """The callback fills a ring that `read` empties; each moves only its own end of it.

    The clock, not the number of callbacks, says which frame is due, since a callback can come
    late or not at all. After a miss nothing is stored until `read` has emptied the ring and
    reported it, which keeps the gap in its place.
    """

    idle_ms = 5

    def __init__(self, settings: "dict[str, Any]") -> None:
        # An ESP32's own default differs between versions of MicroPython, and so would its codes.
        options = {"atten": settings["source"].get("atten", 0)} if sys.platform == "esp32" else {}
        self._inputs = [
            machine.ADC(machine.Pin(pin), **options) for pin in settings["source"]["pins"]
        ]
        self._period: int = settings["source"]["period_us"]
        self._ring = zeros("H", settings["source"]["ring"])
        self._timer = spare_timer()
        self._head = self._tail = self._missed = self._reported = 0
        self._due = time.ticks_us()

    def start(self) -> None:
        # A timer that counts milliseconds keeps in step with `_due` only if it starts on one.
        began = time.ticks_ms()
        while time.ticks_ms() == began:
            pass
        self._due = time.ticks_add(time.ticks_us(), self._period)
        # `freq=` would be divided back in short floats, and the period come out a microsecond less.
        self._timer.init(period=self._period, tick_hz=1_000_000, callback=self._tick)

    def read(self, samples: "array[int]") -> int:
        ring, count = self._ring, 0
        missed = self._missed
        if self._tail == self._head:
            self.lost = (missed - self._reported) & 0xFFFFFFF
            self._reported = missed
        while self._tail != self._head and count < len(samples):
            for _ in self._inputs:
                samples[count] = ring[self._tail]
                count += 1
                self._tail = (self._tail + 1) % len(ring)
        return count // len(self._inputs)

    def close(self) -> None:
        self._timer.deinit()

    def _tick(self, _: object) -> None:
        late = time.ticks_diff(time.ticks_us(), self._due) + (self._period >> 3)
        if late < 0:
            return
        frames = late // self._period + 1
        self._due = time.ticks_add(self._due, frames * self._period)
        head = (self._head + len(self._inputs)) % len(self._ring)
        if frames > 1 or head == self._tail or self._missed != self._reported:
            self._missed = (self._missed + frames) & 0xFFFFFFF
            return
        for lane in range(len(self._inputs)):
            self._ring[self._head + lane] = self._inputs[lane].read_u16()
        self._head = head


make = TimerSource
