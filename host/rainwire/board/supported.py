"""Which boards the firmware, and a logger's settings, can work on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from rainwire.board.firmware import ARCHITECTURES, MPY_SUB_VERSION, MPY_VERSION
from rainwire.board.settings.chips import PICO_SOURCES
from rainwire.board.settings.on_chip import ATTENUATIONS
from rainwire.board.settings.uart import PICO_FASTEST_BAUD, PICO_SLOWED
from rainwire.link.description import LoggerSettings

_PICO_CHIPS = ("RP2040", "RP2350")
# By `sys.platform`: the other ports whose `machine.UART` takes its pins by number.
_UART_PORTS = ("esp32", "samd")
# From this version an ESP32's inputs start at 11 dB of attenuation, and before it at none.
_ESP32_ATTENUATES = [1, 26]


@dataclass(frozen=True)
class Found:
    """What a board says of itself: `mpy` is `sys.implementation._mpy`, and sizes are free bytes."""

    machine: str
    version: list[int]
    mpy: int
    heap: int
    flash: int
    platform: str = "rp2"
    python: str = "micropython"

    @property
    def micropython(self) -> str:
        return ".".join(map(str, self.version))

    @property
    def architecture(self) -> str | None:
        index = self.mpy >> 10 & 0xF
        return ARCHITECTURES[index] if index < len(ARCHITECTURES) else None


def for_this_board(
    settings: LoggerSettings, found: Found, tell: Callable[[str], None]
) -> LoggerSettings:
    """Return the settings to install, or refuse by its name a board that they cannot work on."""
    _check_python(found)
    if "atten" in settings.source and found.platform != "esp32":
        raise ValueError(f"attenuation is for an ESP32, and {found.machine} has none")
    if found.platform == "rp2" and any(chip in found.machine for chip in _PICO_CHIPS):
        if settings.uart.get("baud", 0) > PICO_FASTEST_BAUD and found.version >= PICO_SLOWED:
            raise ValueError(
                f"with MicroPython {found.micropython}, {found.machine} has no UART faster than "
                f"{PICO_FASTEST_BAUD:,} baud"
            )
        return settings
    _check_other_board(found, settings)
    if settings.source["kind"] != "timer":
        return settings
    if found.platform == "esp32":
        return _with_attenuation(settings, found, tell)
    if (period := settings.source["period_us"]) % 1000:
        nearest = 1000 / max(round(period / 1000), 1)
        raise ValueError(
            f"the timers of {found.machine} count whole milliseconds, so it cannot sample "
            f"{settings.rate:g} times a second; set rate = {nearest:.9g}"
        )
    return settings


def _check_python(found: Found) -> None:
    if found.python != "micropython":
        raise ValueError(f"{found.machine} runs {found.python}; flash MicroPython 1.23 or later")
    takes = found.mpy & 0xFF, found.mpy >> 8 & 3
    if takes != (MPY_VERSION, MPY_SUB_VERSION):
        raise ValueError(
            f"MicroPython {found.micropython} takes .mpy files of version {takes[0]}.{takes[1]}, "
            f"and rainwire makes {MPY_VERSION}.{MPY_SUB_VERSION}, for MicroPython 1.23 to 1.29; "
            "flash such a version"
        )


def _check_other_board(found: Found, settings: LoggerSettings) -> None:
    if found.platform not in _UART_PORTS:
        raise ValueError(
            f"the logger does not work on {found.machine}, whose port is {found.platform!r}: it "
            "needs an RP2040 or an RP2350, or an ESP32 or a SAMD with a UART for its link"
        )
    if (kind := settings.source["kind"]) in PICO_SOURCES:
        raise ValueError(
            f"{found.machine} has no RP2040 or RP2350, which the source {kind!r} needs; "
            'use source = "timer" or a source of your own'
        )
    if settings.card:
        raise ValueError(f"[card] needs an RP2040 or RP2350, and {found.machine} has neither")
    needs = []
    if not settings.uart:
        needs.append("a [uart] link, since its console makes the logger wait for the PC")
    if settings.watchdog:
        needs.append("watchdog = false, since its watchdog cannot be stopped for the next deploy")
    if needs:
        raise ValueError(f"{found.machine} needs {', and '.join(needs)}")


def _with_attenuation(
    settings: LoggerSettings, found: Found, tell: Callable[[str], None]
) -> LoggerSettings:
    if "atten" in settings.source:
        return settings
    decibels = 11 if found.version >= _ESP32_ATTENUATES else 0
    tell(
        "The inputs have this MicroPython's attenuation, and other versions have another: write "
        f"attenuation = {decibels} in the settings, so that the calibration holds after an upgrade."
    )
    if not decibels:  # The source's own default.
        return settings
    return replace(settings, source=settings.source | {"atten": ATTENUATIONS.index(decibels)})
