"""Setting a board's battery clock from its prompt, which works whatever its link is."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from rainwire_core import wire

_PROGRAM = """
import time
from rainwire_board.logger.rtc import make_clock
clock = make_clock({settings!r}, None, None)
clock.set({ticks}, {seconds}, 0)
time.sleep(3)
clock.work(3000)
print(clock.state)
"""


def set_clock(settings: dict[str, Any], execute: Callable[[str], str]) -> str:
    """Set the clock to this PC's time and see it run; return what to tell of that.

    `execute` runs a program on a board that has the firmware, and returns what it printed.
    """
    now, chip = round(time.time()), settings["chip"].upper()
    program = _PROGRAM.format(settings=settings, ticks=now >> 7, seconds=now & 127)
    state = int(execute(program).split()[-1])
    if state == wire.CLOCK_RUNNING:
        return f"Set the {chip} to {datetime.fromtimestamp(now, UTC):%Y-%m-%d %H:%M:%S} UTC."
    if state == wire.CLOCK_ABSENT:
        cause = f"no {chip} answers on sda = {settings['sda']} and scl = {settings['scl']}"
    else:
        cause = f"the clock does not keep the time that it was given; is it a {chip}?"
    return f"Trips will have no date, as {cause}"
