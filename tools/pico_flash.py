"""The time that the emulated Pico's flash chip takes, which rp2040py leaves out."""

from collections.abc import Callable
from typing import Any

# The Pico's W25Q16JV: a sector's erase as a rule and at its longest, and a page's programming.
ERASE_SECONDS = 0.045
LONGEST_ERASE_SECONDS = 0.4
_PROGRAM_SECONDS = 0.0004

_PROGRAM, _ERASE_SECTOR, _ERASE_BLOCK = 0x02, 0x20, 0xD8


class Flash:
    """Holds the processor for as long as the chip is busy, and counts `erases`.

    A real processor spends that time polling the chip with interrupts off. That has no other
    effect, so it is not emulated. `erase_seconds` may be changed at any time.
    """

    def __init__(self, mcu: Any, hold: Callable[[float], None], erase_seconds: float) -> None:
        self.erase_seconds = erase_seconds
        self.erases = 0
        ssi = mcu.ssi
        apply = ssi._apply_command

        def apply_slowly() -> None:
            command = ssi._tx_buffer[0] if ssi._tx_buffer and ssi._write_enabled else None
            apply()
            if command in (_ERASE_SECTOR, _ERASE_BLOCK):
                self.erases += 1
                hold(self.erase_seconds)
            elif command == _PROGRAM:
                hold(_PROGRAM_SECONDS)

        ssi._apply_command = apply_slowly
