"""What each bridge converter can do, from its datasheet: rates, gains, and its inputs' range."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, TypeVar

from rainwire.basics.strict_toml import TomlTable
from rainwire.board.settings.pins import Pins

Choice = TypeVar("Choice")

_SPI_PINS = {"sclk": 2, "din": 3, "dout": 4, "cs": 5, "drdy": 6}
_GAINS = (1, 2, 4, 8, 16, 32, 64, 128)
# How far the rate that is asked for may be from one that the converter has.
_RATE_SLACK = 1.05


@dataclass(frozen=True)
class InputRange:
    """A bridge's output at full scale, and the most that is read truly, in volts a volt.

    `rule` says why the second may be less.
    """

    full_scale: float
    usable: float
    rule: str


class Chip(ABC):
    """A converter as `[converter]` and `rate` set it up. `source` is for its driver."""

    keys: tuple[str, ...]
    inputs = 2
    most_channels = 1
    # Whether its reference is the excitation, so that it reads volts a volt.
    ratiometric = True
    rate_tolerance = 0.0
    rate: float
    source: dict[str, Any]

    def __init__(self, kind: str, top: TomlTable) -> None:
        self.name = kind.upper()
        self._top, self._table = top, top.table("converter", self.keys)

    def gains(self, number: int) -> tuple[int, ...]:
        """Return the gains that an input can have."""
        return _GAINS

    @abstractmethod
    def input_range(self, gain: int, excitation: float | None) -> InputRange:
        """With no excitation, give the full scale: in volts, unless the chip is ratiometric."""

    def _take(self, pins: Pins, defaults: dict[str, int]) -> list[int]:
        return [pins.take(self._table, key, default) for key, default in defaults.items()]

    def _supply(self, lowest: float, highest: float) -> float:
        volts = self._table.number("supply", 3.3)
        if not lowest <= volts <= highest:
            self._table.refuse("supply", f"must be from {lowest} to {highest} volts, not {volts:g}")
        return volts

    def _nearest(self, rates: dict[float, Choice]) -> tuple[float, Choice]:
        wanted = self._top.positive("rate")
        rate = min(rates, key=lambda rate: abs(math.log(rate) - math.log(wanted)))
        if not 1 / _RATE_SLACK <= wanted / rate <= _RATE_SLACK:
            known = " ".join(f"{rate:.0f}" for rate in sorted(rates))
            self._top.refuse(
                "rate", f"must be near one of the {self.name}'s ({known}), not {wanted:g}"
            )
        return rate, rates[rate]


class Ads131(Chip):
    """The ADS131M02, M04 and M08: simultaneous channels, and a reference of 1.2 V."""

    keys = (*_SPI_PINS, "clkin", "clock_hz", "supply")
    ratiometric = False

    # The first Pico's 125 MHz and the second's 150 MHz both divide into these, near half high.
    _BOARD_CLOCKS = (25e6 / 3, 25e6 / 4, 25e6 / 5)
    # The engine clocks bits at 4.7 MHz at most, and a frame may fill three quarters of a period.
    _MOST_BITS_A_SECOND = 4.75e6

    def __init__(self, kind: str, top: TomlTable, pins: Pins) -> None:
        super().__init__(kind, top)
        self.inputs = self.most_channels = int(kind[-1])
        table, wires, clocks = self._table, _SPI_PINS | {"clkin": 7}, list(self._BOARD_CLOCKS)
        if "clock_hz" in table:
            if "clkin" in table:
                table.refuse("clkin", "is for a clock from the board, and clock_hz for another")
            wires, clocks = _SPI_PINS, [table.number("clock_hz")]
            if not 300e3 <= clocks[0] <= 8.4e6:
                table.refuse("clock_hz", f"must be from 300000 to 8400000, not {clocks[0]:g}")
        frame_bytes = 3 * (self.inputs + 2)
        rates = {clock / (256 << osr): (clock, osr) for clock in clocks for osr in range(8)}
        fastest = self._MOST_BITS_A_SECOND / (8 * frame_bytes)
        self.rate, (clock, osr) = self._nearest({r: c for r, c in rates.items() if r <= fastest})
        self._volts = self._supply(2.7, 3.6)
        self.source = {
            "driver": "ads131",
            "pins": self._take(pins, wires),
            "frame_bytes": frame_bytes,
            "clock_hz": round(clock),
            "osr": osr,
        }

    def input_range(self, gain: int, excitation: float | None) -> InputRange:
        if excitation is None:
            return InputRange(1.2 / gain, 1.2 / gain, "")
        ceiling = self._volts - (1.8 if gain >= 8 else 0)
        rule = (
            f"at a gain of {gain} the {self.name}'s inputs must stay below {ceiling:g} V, and a "
            f"bridge's rest at half its excitation; use about {min(5 / 3 * ceiling, 3.3):.2g} V"
        )
        # All of a quarter bridge's output is on one of its two wires.
        return InputRange(1.2 / gain / excitation, ceiling / excitation - 0.5, rule)


class Ads1220(Chip):
    """One converter behind a multiplexer, on its own oscillator."""

    keys = (*_SPI_PINS, "reference", "supply")
    rate_tolerance = 0.02

    # A conversion's cycles of 4.096 MHz in normal mode. Turbo mode takes half of each.
    _CYCLES = (204768, 91120, 46128, 23664, 12464, 6896, 4144)

    def __init__(self, kind: str, top: TomlTable, pins: Pins) -> None:
        super().__init__(kind, top)
        rates = {
            4.096e6 * (1 + turbo) / cycles: (speed, turbo)
            for turbo in (0, 1)
            for speed, cycles in enumerate(self._CYCLES)
        }
        self.rate, (speed, turbo) = self._nearest(rates)
        self._volts = self._supply(2.3, 5.5)
        self._reference = self._table.text("reference", "refp0", ("refp0", "supply", "internal"))
        self.ratiometric = self._reference != "internal"
        self.source = {
            "pins": self._take(pins, _SPI_PINS),
            "frame_bytes": 7,
            "speed": speed,
            "turbo": turbo,
            "reference": self._reference,
        }

    def input_range(self, gain: int, excitation: float | None) -> InputRange:
        supply = self._volts
        if excitation is None:
            full_scale = (1 if self.ratiometric else 2.048) / gain
            return InputRange(full_scale, full_scale, "")
        reference = excitation if self.ratiometric else 2.048
        full_scale, middle = reference / gain / excitation, excitation / 2
        if self._reference == "supply" and excitation != supply:
            return InputRange(full_scale, 0, f"the reference is the supply, of {supply:g} V")
        if self.ratiometric and excitation > supply:
            return InputRange(
                full_scale, 0, f"the reference must not pass the supply, {supply:g} V"
            )
        rule = (
            f"the {self.name}'s amplifier needs half the excitation to be above {supply / 4:g} V, "
            f"and its own outputs to stay 0.2 V inside the supply of {supply:g} V"
        )
        room = min(middle, supply - middle) - 0.2 if middle >= supply / 4 else 0
        return InputRange(full_scale, 2 * room / gain / excitation, rule)


class Hx711(Chip):
    """For slow loads. Its analogue supply is both its reference and the excitation."""

    keys = ("sclk", "dout")
    # Its datasheet gives none. This is the most that its driver lets pass.
    rate_tolerance = 0.25

    def __init__(self, kind: str, top: TomlTable, pins: Pins) -> None:
        super().__init__(kind, top)
        self.rate, _ = self._nearest({10.0: None, 80.0: None})
        wires = {key: _SPI_PINS[key] for key in self.keys}
        self.source = {"pins": self._take(pins, wires), "frame_bytes": 4}

    def gains(self, number: int) -> tuple[int, ...]:
        return (32,) if number else (64, 128)

    def input_range(self, gain: int, excitation: float | None) -> InputRange:
        fits = excitation is None or 2.6 <= excitation <= 5.5
        rule = f"it is the {self.name}'s analogue supply, which must be from 2.6 to 5.5 V"
        return InputRange(0.5 / gain, 0.5 / gain if fits else 0, rule)


CHIPS: dict[str, type[Ads131 | Ads1220 | Hx711]] = {
    "ads131m02": Ads131,
    "ads131m04": Ads131,
    "ads131m08": Ads131,
    "ads1220": Ads1220,
    "hx711": Hx711,
}
PICO_SOURCES = ("rp2040", *CHIPS)
