"""The kinds of board that the firmware is right for. Its sources have limits of their own."""

from dataclasses import dataclass

from rainwire.board.firmware import ARCHITECTURES, MPY_SUB_VERSION, MPY_VERSION
from rainwire.link.description import LoggerSettings

_PICO_CHIPS = ("RP2040", "RP2350")
# By `sys.platform`: the other ports whose `machine.UART` takes its pins by number.
_UART_PORTS = ("esp32", "samd")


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


def check_supported(found: Found, settings: LoggerSettings) -> None:
    """Refuse, by its name, a board on which the firmware with these settings cannot work."""
    if found.python != "micropython":
        raise ValueError(f"{found.machine} runs {found.python}; flash MicroPython 1.23 or later")
    takes = found.mpy & 0xFF, found.mpy >> 8 & 3
    if takes != (MPY_VERSION, MPY_SUB_VERSION):
        raise ValueError(
            f"MicroPython {found.micropython} takes .mpy files of version {takes[0]}.{takes[1]}, "
            f"and rainwire makes {MPY_VERSION}.{MPY_SUB_VERSION}, for MicroPython 1.23 to 1.29; "
            "flash such a version"
        )
    if found.platform == "rp2" and any(chip in found.machine for chip in _PICO_CHIPS):
        return
    if found.platform not in _UART_PORTS:
        raise ValueError(
            f"the logger does not work on {found.machine}, whose port is {found.platform!r}: it "
            "needs an RP2040 or an RP2350, or an ESP32 or a SAMD with a UART for its link"
        )
    needs = []
    if not settings.uart:
        needs.append("a [uart] link, since its console makes the logger wait for the PC")
    if settings.watchdog:
        needs.append("watchdog = false, since its watchdog cannot be stopped for the next deploy")
    if needs:
        raise ValueError(f"{found.machine} needs {', and '.join(needs)}")
