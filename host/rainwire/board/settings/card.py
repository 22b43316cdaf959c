"""`[card]` and `[clock]`: a memory card on SPI, and a battery clock on I2C."""

from typing import Any

from rainwire.basics.strict_toml import TomlTable
from rainwire.board.settings.pins import Pins

# Four road channels at 2,000 samples a second fill this in 4 s, beside a snapshot under way.
CARD_OUTBOX = 8192
CLOCK_CHIPS = ("pcf8523", "ds3231")

# Which of each four GPIOs can be which wire, and the defaults, which are on a Pico's second SPI.
_WIRES = {"sck": (2, 10), "mosi": (3, 11), "miso": (0, 12)}
_PICO_PINS = 30
_PICO_LED = 25


def card_settings(top: TomlTable, pins: Pins) -> dict[str, Any]:
    if "card" not in top:
        return {}
    table = top.table("card", (*_WIRES, "cs", "led", "baud"))
    card: dict[str, Any] = {}
    for key, (place, default) in _WIRES.items():
        among = [pin for pin in range(place, _PICO_PINS, 4) if card.get("spi") in (None, _spi(pin))]
        card[key] = pins.take(
            table, key, default, among, f" with sck = {card['sck']}" if card else ""
        )
        card["spi"] = _spi(card["sck"])
    return card | {
        "cs": pins.take(table, "cs", 13),
        "led": pins.take(table, "led", _PICO_LED),
        "baud": table.whole("baud", 400_000, 25_000_000, 12_000_000),
        "buffer": CARD_OUTBOX,
    }


def clock_settings(top: TomlTable, pins: Pins) -> dict[str, Any]:
    if "clock" not in top:
        return {}
    table = top.table("clock", ("chip", "sda", "scl"))
    if (chip := table.text("chip").lower()) not in CLOCK_CHIPS:
        table.refuse("chip", f"must be {' or '.join(map(repr, CLOCK_CHIPS))}, not {chip!r}")
    return {"chip": chip, "sda": pins.take(table, "sda", 20), "scl": pins.take(table, "scl", 21)}


def _spi(pin: int) -> int:
    return pin >> 3 & 1
