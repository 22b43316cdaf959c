"""`[uart]`: a link in place of USB."""

from rainwire.basics.strict_toml import TomlTable
from rainwire.board.settings.pins import Pins

# From this version, MicroPython clocks a Pico's UARTs at 48 MHz, not 125. A bit takes 16 cycles.
PICO_SLOWED = [1, 24]
PICO_FASTEST_BAUD = 3_000_000

_FASTEST_BAUD = 7_812_500
# The pins that each of a Pico's UARTs can send on. It receives on the next.
_PICO_TX_PINS = ((0, 12, 16, 28), (4, 8, 20, 24))


def uart_settings(top: TomlTable, pins: Pins) -> dict[str, int]:
    if "uart" not in top:
        return {}
    table = top.table("uart", ("id", "tx", "rx", "baud"))
    uart = {"id": table.whole("id", 0, len(_PICO_TX_PINS) - 1 if pins.pico else 9, 0)}
    for beyond, key in enumerate(("tx", "rx")):
        wired = [pin + beyond for pin in _PICO_TX_PINS[uart["id"]]] if pins.pico else None
        uart[key] = pins.take(table, key, beyond, wired, f" on UART {uart['id']}")
    return uart | {"baud": table.whole("baud", 9600, _FASTEST_BAUD, 115200)}
