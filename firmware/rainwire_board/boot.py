"""Starting the logger on a real board, from the settings that `rainwire deploy` left there."""

import json
import sys
from binascii import hexlify

import machine

from rainwire_board.ports import ConsolePort, Port, UartPort
from rainwire_board.supervisor import Supervisor
from rainwire_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FOLDER = "rainwire"
_WATCHDOG_MS = const(8000)
_CTRL_C = const(3)


class _Minder:
    """Feeds the watchdog, and looks for Ctrl-C on a console that is not the link."""

    def __init__(self, watchdog: bool, console: "Port | None") -> None:
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS) if watchdog else None
        self._console = console
        self._key = bytearray(1)

    def keep_alive(self) -> bool:
        if self._watchdog:
            self._watchdog.feed()
        return not (self._console and self._console.read(self._key) and self._key[0] == _CTRL_C)

    def release(self) -> None:
        """Keep the watchdog from resetting the board under someone at the REPL."""
        watchdog = self._watchdog
        if not watchdog:
            return
        if "RP2040" in sys.implementation._machine:
            machine.mem32[0x40058000] &= ~(1 << 30)  # WATCHDOG_CTRL.ENABLE
        else:
            from rainwire_board.sources.timer import spare_timer

            spare_timer().init(period=1000, callback=lambda _: watchdog.feed())


def boot() -> None:
    with open(FOLDER + "/settings.json", "rb") as file:
        text = file.read()
    settings = json.loads(text)
    console = ConsolePort()
    port = UartPort(_uart(settings["uart"]), console) if "uart" in settings else console
    minder = _Minder(settings["watchdog"], None if port is console else console)
    board = hexlify(machine.unique_id()).decode()
    del settings
    Supervisor(text, port, board, FOLDER, minder.keep_alive, machine.reset).run()
    minder.release()


def _uart(settings: "dict[str, Any]") -> machine.UART:
    return machine.UART(
        settings["id"],
        baudrate=settings["baud"],
        tx=machine.Pin(settings["tx"]),
        rx=machine.Pin(settings["rx"]),
        txbuf=1024,
        rxbuf=1024,
        timeout=0,
    )
