"""A DAC written from a timer: at up to about a thousand samples a second."""

import sys
import time

from rainwire_board.loader import Refusal
from rainwire_board.outputs.dac import DacOutput
from rainwire_board.sources.timer import spare_timer
from rainwire_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_TRIAL_WRITES = const(8)


class TimerOutput(DacOutput):
    """A callback can come late or not at all. A whole period without a sample is an underrun."""

    def __init__(self, dac: "Any", period_ns: int) -> None:
        self._period = (period_ns + 500) // 1000
        if sys.platform == "samd" and self._period % 1000:
            raise Refusal("this board's timers count whole milliseconds; choose such a rate")
        super().__init__(dac, self._period * 1000)
        self._timer = spare_timer()
        self._ticked_at = time.ticks_us()
        self._error: Exception | None = None

    def open(self, code: int) -> None:
        began = time.ticks_us()
        for _ in range(_TRIAL_WRITES):
            self.dac.write(code)
        took = time.ticks_diff(time.ticks_us(), began) // _TRIAL_WRITES
        if 2 * took > self._period:
            raise Refusal(
                f"a write to the DAC takes {took} us, so it can hold {500_000 // took} samples "
                "a second; lower the rate or the frequency"
            )
        # A frequency would be divided back in single precision, and cut short.
        self._timer.init(period=self._period, tick_hz=1_000_000, callback=self._tick)

    def advance(self, now: int) -> None:
        self.ready = self.head
        if error := self._error:
            self._error = None
            raise error

    def close(self) -> None:
        self._timer.deinit()
        super().close()

    def _tick(self, _: object) -> None:
        now = time.ticks_us()
        self.late |= time.ticks_diff(now, self._ticked_at) >= 2 * self._period
        self._ticked_at = now
        try:
            self.step()
        except Exception as error:
            # From a callback it would only be printed, into the link.
            self._error = error
