"""Avia's HX711. It has no registers: one to three pulses after a reading choose the next one."""

from rainwire_board.sources.converter import Converter
from rainwire_board.sources.engine import Engine
from rainwire_board.system import sleep_ms
from rainwire_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PULSES = {128: 1, 32: 2, 64: 3}
_SCLK = const(200_000)
# The first reading is at a gain of 128, and its filter takes four more to settle on another.
_SETTLING = const(5)


class Hx711(Converter):
    def __init__(self, settings: "dict[str, Any]") -> None:
        choice = settings["source"]
        pulses = _PULSES[choice["lanes"][0][1]]
        engine = Engine(bytearray(choice["ring"]), choice["pins"], _SCLK, 24 + pulses, 0, True)
        # A chip that is there, and in step, holds its data line high for those pulses.
        signature = bytes((3, 0xFF, (1 << pulses) - 1))
        super().__init__(settings, engine, [0], signature, _SETTLING)

    def _configure(self) -> str:
        # A clock that stays high turns it off. It needs milliseconds of that to start cleanly.
        self._engine.sclk(1)
        sleep_ms(10)
        self._engine.sclk(0)
        return ""


make = Hx711
