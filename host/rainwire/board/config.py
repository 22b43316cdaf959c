"""logger.toml: checking it, and turning it into a logger's settings."""

from dataclasses import dataclass
from pathlib import Path

from rainwire.basics.strict_toml import TomlTable
from rainwire.board import buffers, memory
from rainwire.board.settings import on_chip
from rainwire.board.settings.card import card_settings, clock_settings
from rainwire.board.settings.channels import Sampling
from rainwire.board.settings.chips import CHIPS, PICO_SOURCES
from rainwire.board.settings.converters import converter_sampling
from rainwire.board.settings.groups import group_settings
from rainwire.board.settings.pins import Pins
from rainwire.board.settings.uart import uart_settings
from rainwire.link.description import LoggerSettings

_KEYS = (
    *("rate", "source", "board", "attenuation", "watchdog"),
    *("checkpoint_seconds", "snapshot_seconds", "stuck_seconds"),
    *("converter", "uart", "card", "clock", "channel", "group"),
)
_SOURCES = ("rp2040", "timer", *CHIPS)


@dataclass(frozen=True)
class Config:
    """`board` is the one that the buffers were sized for, and `own_source` a file of the user's."""

    settings: LoggerSettings
    board: memory.BoardHeap
    own_source: Path | None


def load_config(path: Path) -> tuple[LoggerSettings, Path | None]:
    """Return the settings, and the file of the user's own source if they name one."""
    config = read_config(path)
    return config.settings, config.own_source


def read_config(path: Path) -> Config:
    top = TomlTable.load(path, _KEYS)
    kind, own_source = top.text("source", "rp2040"), None
    if kind.endswith(".py"):
        kind, own_source = "own", path.parent / kind
        if not own_source.is_file():
            top.refuse("source", f"names {own_source}, which does not exist")
    elif kind not in _SOURCES:
        known = ", ".join(map(repr, _SOURCES))
        top.refuse("source", f"must be {known} or a .py file of yours, not {kind!r}")

    pins = Pins(pico=kind in PICO_SOURCES)
    sampling = _sampling(kind, top, pins)
    settings = LoggerSettings(
        rate=sampling.rate,
        channels=sampling.channels,
        groups=group_settings(top, sampling.channels),
        source=sampling.source,
        block=buffers.block_frames(sampling.rate, len(sampling.channels)),
        outbox=buffers.OUTBOX,
        snapshot_ms=_milliseconds(top, "snapshot_seconds", 30),
        checkpoint_ms=_milliseconds(top, "checkpoint_seconds", 60),
        watchdog=top.flag("watchdog", True),
        uart=uart_settings(top, pins),
        rate_tolerance=sampling.rate_tolerance,
        stuck_ms=_stuck_ms(top),
        card=card_settings(top, pins),
        clock=clock_settings(top, pins),
    )
    board = memory.BOARDS[top.text("board", "pico", memory.BOARDS)]
    settings = buffers.with_buffers(settings, board.heap)
    if pins.pico:
        memory.check_fits(settings, board.heap, f"{path}: a {board.name}")
    return Config(settings, board, own_source)


def _sampling(kind: str, top: TomlTable, pins: Pins) -> Sampling:
    if "attenuation" in top and kind != "timer":
        top.refuse("attenuation", "is for the timer source on an ESP32")
    if kind in CHIPS:
        return converter_sampling(kind, top, pins)
    if "converter" in top:
        top.refuse("[converter]", f"needs a source that is one: {', '.join(CHIPS)}")
    if kind == "own":
        return on_chip.own_sampling(top)
    return (on_chip.timer_sampling if kind == "timer" else on_chip.adc_sampling)(top, pins)


def _milliseconds(top: TomlTable, key: str, default: float | None = None) -> int:
    seconds = top.number(key, default)
    if not 0.1 <= seconds <= 86400:
        top.refuse(key, f"must be from 0.1 to 86,400, not {seconds:g}")
    return round(1000 * seconds)


def _stuck_ms(top: TomlTable) -> int | None:
    if "stuck_seconds" not in top:
        return None
    return _milliseconds(top, "stuck_seconds") if top.number("stuck_seconds") else 0
