"""Texas Instruments' ADS1220.

It has no CRC, and after a reset it gives one conversion at the wrong gain. So each frame asks for
the four registers during its last byte of data, and counts only if they are as they were set.
"""

from rainwire_board.sources.converter import Converter
from rainwire_board.sources.engine import Engine
from rainwire_board.system import sleep_ms
from rainwire_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_RESET = const(0x06)
_START = const(0x08)
_READ_ALL = const(0x23)
_WRITE_ALL = const(0x43)

_MUX_AIN2_AIN3 = const(0x50)
_TURBO = const(0x10)
_CONTINUOUS = const(0x04)
_REJECT_MAINS = const(0x10)  # Only at 20 samples a second.
_REFERENCES = {"internal": 0x00, "refp0": 0x40, "supply": 0xC0}

_SCLK = const(1_000_000)


class Ads1220(Converter):
    def __init__(self, settings: "dict[str, Any]") -> None:
        choice = settings["source"]
        cells, (number, gain, _, _) = bytearray(choice["ring"]), choice["lanes"][0]
        speed, turbo = choice["speed"], choice["turbo"]
        self._registers = bytes(
            (
                _MUX_AIN2_AIN3 * number | (len(bin(gain)) - 3) << 1,
                speed << 5 | _TURBO * turbo | _CONTINUOUS,
                _REFERENCES[choice["reference"]] | (0 if speed or turbo else _REJECT_MAINS),
                0,
            )
        )
        self._frame = bytearray(5)
        signature = b"".join(bytes((3 + at, 0xFF, self._registers[at])) for at in range(4))
        engine = Engine(cells, choice["pins"], _SCLK, 8 * choice["frame_bytes"], _READ_ALL, True)
        super().__init__(settings, engine, [0], signature, 1)

    def _configure(self) -> str:
        frame = self._frame
        self._engine.exchange(self._command(_RESET, 1))
        sleep_ms(1)
        self._engine.exchange(self._command(_READ_ALL, 0))
        self._said = frame[1] | frame[2] | frame[3] | frame[4]
        if self._said:
            return "does not answer (it reads {:02X} after a reset); check its power and wires"
        self._command(_WRITE_ALL, 0)
        for at in range(4):
            frame[1 + at] = self._registers[at]
        self._engine.exchange(frame)
        self._engine.exchange(self._command(_READ_ALL, 0))
        for at in range(4):
            if frame[1 + at] != self._registers[at]:
                self._said = at
                return "does not keep its register {}; check its power and wires"
        self._engine.exchange(self._command(_START, 1))
        return ""

    def _command(self, command: int, last: int) -> bytearray:
        """Return a frame that begins with `command`, or ends with it. A zero is no command."""
        frame = self._frame
        for at in range(5):
            frame[at] = 0
        frame[-last] = command
        return frame


make = Ads1220
