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
        """Stop the watchdog, for the REPL. Only an RP2040's and an RP2350's can be stopped."""
        if self._watchdog:
            control = 0x40058000 if "RP2040" in sys.implementation._machine else 0x400D8000
            machine.mem32[control] &= ~(1 << 30)  # WATCHDOG_CTRL.ENABLE


def boot() -> None:
    with open(FOLDER + "/settings.json", "rb") as file:
        text = file.read()
    settings = json.loads(text)
    console = _console()
    port = UartPort(_uart(settings["uart"]), console) if "uart" in settings else console
    minder = _Minder(settings["watchdog"], None if port is console else console)
    board = hexlify(machine.unique_id()).decode()
    del settings
    supervisor = Supervisor(text, port, board, FOLDER, minder.keep_alive, machine.reset)
    del text  # The supervisor has its own copy, and it takes kilobytes.
    supervisor.run()
    minder.release()


def _console() -> ConsolePort:
    if sys.platform != "rp2":
        return ConsolePort(lambda: True)  # The link is a UART here, and the console all but idle.
    from rainwire_board.usb_bus import UsbBus

    return ConsolePort(UsbBus().live)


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
