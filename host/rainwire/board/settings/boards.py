"""Which boards a logger's settings can work on."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rainwire.board.settings.chips import CHIPS
from rainwire.board.settings.on_chip import ATTENUATIONS
from rainwire.board.settings.uart import PICO_FASTEST_BAUD
from rainwire.link.description import LoggerSettings

PICO_SOURCES = ("rp2040", *CHIPS)

_PICO_CHIPS = ("RP2040", "RP2350")
# The ports that the timer source is right for, by `sys.platform`, and their timers' step in us.
_TIMER_STEPS = {"rp2": 1, "esp32": 1, "samd": 1000, "mimxrt": 1000}
# From this version an ESP32's inputs start at 11 dB of attenuation, and before it at none.
_ESP32_ATTENUATES = (1, 26)


def for_this_board(
    settings: LoggerSettings,
    machine: str,
    platform: str,
    version: Sequence[int],
    tell: Callable[[str], None] = lambda note: None,
) -> LoggerSettings:
    """Return the settings to install, or refuse by name a board that they cannot work on.

    The board's `sys.implementation._machine`, `sys.platform` and version say what it is.
    """
    kind = settings.source["kind"]
    if kind in PICO_SOURCES and not any(chip in machine for chip in _PICO_CHIPS):
        timer = 'source = "timer" or ' if platform in _TIMER_STEPS else ""
        raise ValueError(
            f"{machine} has no RP2040 or RP2350, which the source {kind!r} needs; "
            f"use {timer}a source of your own"
        )
    if platform == "rp2" and settings.uart.get("baud", 0) > PICO_FASTEST_BAUD:
        raise ValueError(f"{machine} has no UART faster than {PICO_FASTEST_BAUD:,} baud")
    if settings.card and platform != "rp2":
        raise ValueError(f"[card] needs an RP2040 or RP2350, and {machine} has neither")
    if kind != "timer":
        return settings
    _check_timer(settings, machine, platform)
    if platform != "esp32" or "atten" in settings.source:
        return settings
    decibels = 11 if tuple(version) >= _ESP32_ATTENUATES else 0
    tell(
        f"The inputs have this MicroPython's attenuation, and other versions have another: write "
        f"attenuation = {decibels} in the settings, so that the calibration holds after an upgrade."
    )
    if not decibels:  # The source's own default.
        return settings
    return replace(settings, source=settings.source | {"atten": ATTENUATIONS.index(decibels)})


def _check_timer(settings: LoggerSettings, machine: str, platform: str) -> None:
    if platform not in _TIMER_STEPS:
        why = "its pins have names, not numbers" if platform == "pyboard" else f"it is {platform!r}"
        raise ValueError(
            f"the timer source does not work on {machine}: {why}, and the source is for the "
            f"ports {', '.join(_TIMER_STEPS)}; use a source of your own"
        )
    if settings.source["period_us"] % _TIMER_STEPS[platform]:
        nearest = 1000 / max(round(settings.source["period_us"] / 1000), 1)
        raise ValueError(
            f"the timers of {machine} count whole milliseconds, so it cannot sample "
            f"{settings.rate:g} times a second; set rate = {nearest:.9g}"
        )
    if "atten" in settings.source and platform != "esp32":
        raise ValueError(f"attenuation is for an ESP32, and {machine} has none")
