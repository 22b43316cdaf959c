"""A model of the converter that a logger's settings name, wired as they say."""

from typing import Any

from numpy.typing import ArrayLike

from converters.ads131 import Ads131Model
from converters.ads1220 import Ads1220Model
from converters.hx711 import Hx711Model
from converters.model import Model
from pico import Pico
from pico_logger import LoggingPico
from rainwire.link.description import LoggerSettings

_SPI_WIRES = ("sclk", "din", "dout", "cs", "drdy", "clkin")


def wire_converter(pico: Pico, settings: LoggerSettings) -> Model:
    """Do this before the firmware starts."""
    kind, pins = settings.source["kind"], settings.source["pins"]
    if kind == "hx711":
        return Hx711Model(pico, dict(zip(("sclk", "dout"), pins, strict=True)), settings.rate or 80)
    wires = dict(zip(_SPI_WIRES, pins, strict=False))
    if kind == "ads1220":
        return Ads1220Model(pico, wires)
    return Ads131Model(pico, wires, int(kind[-1]), settings.source["clock_hz"])


class GaugePico(LoggingPico):
    """A logging Pico whose `converter` is such a model, so that `play` takes volts."""

    converter: Any

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.converter = wire_converter(self.pico, self.settings)

    def play(self, frames: ArrayLike) -> None:
        self.converter.play(frames)
        self.until(self.converter.done, 60)
