"""logger.toml: checking it, and turning it into a logger's settings."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from rainwire.basics.matching import match_names, plain_name
from rainwire.basics.strict_toml import TomlTable
from rainwire.board.memory import PICO_HEAP, check_fits, heap_needed
from rainwire.counting.classes import DEFAULT_CLASSES
from rainwire.link.description import MAX_BOARD_CLASSES, ChannelSettings, Group, LoggerSettings
from rainwire_core.group import DEFAULT_WINDOW, MAX_WINDOW, MIN_LANES
from rainwire_core.multiaxial import MAX_LANES

_KEYS = (
    *("rate", "source", "checkpoint_seconds", "snapshot_seconds", "watchdog"),
    *("uart", "channel", "group"),
)
_GROUP_KEYS = ("name", "channels", "weights", "gate", "window")
_CHANNEL_KEYS = ("name", "unit", "pin", "calibration", "limits", "classes", "gate")

_ADC_CLOCK = 48_000_000
_ADC_FASTEST = 500_000
_ADC_SLOWEST = _ADC_CLOCK / 65536
_ADC_PINS = (26, 28)
# The pins that each of the RP2040's UARTs can send on. It receives on the next.
_UART_TX_PINS = ((0, 12, 16, 28), (4, 8, 20, 24))
_TIMER_FASTEST = 5000
_MOST_CHANNELS = 16
# The ring should outlast a flash erase, which takes 45 ms as a rule, twice over.
_RING_SECONDS = 0.1
_BLOCK_SECONDS = 0.02


def load_config(path: Path) -> tuple[LoggerSettings, Path | None]:
    """Return the settings, and the file of the user's own source if they name one."""
    top = TomlTable.load(path, _KEYS)
    kind, own_source = top.text("source", "rp2040"), None
    if kind.endswith(".py"):
        kind, own_source = "own", path.parent / kind
        if not own_source.is_file():
            top.refuse("source", f"names {own_source}, which does not exist")
    elif kind not in ("rp2040", "timer"):
        top.refuse("source", f"must be 'rp2040', 'timer' or a .py file of yours, not {kind!r}")

    tables = top.tables("channel", _CHANNEL_KEYS)
    most = _ADC_PINS[1] - _ADC_PINS[0] + 1 if kind == "rp2040" else _MOST_CHANNELS
    if not 1 <= len(tables) <= most:
        top.refuse("[[channel]]", f"must appear 1 to {most} times, not {len(tables)}")
    pins = [_pin(table, kind, number) for number, table in enumerate(tables)]
    names = [plain_name(table.text("name")) for table in tables]
    for at, table in enumerate(tables):
        if not names[at] or names[at] in names[:at]:
            table.refuse("name", "must not be empty, nor that of another channel")
        if pins[at] in pins[:at] and kind != "own":
            table.refuse("pin", f"{pins[at]} is taken by another channel")

    rate, source = top.positive("rate"), {"kind": kind, "pins": pins}
    if kind == "rp2040":
        # The converter goes round its inputs in rising order, whatever the order of the channels.
        source["pins"] = sorted(pins)
        rate, timing = _adc_timing(top, rate, len(pins))
    elif kind == "timer":
        rate, timing = _timer_timing(top, rate, len(pins))
    else:
        timing = {"module": "rainwire_source"}
    lanes = [sorted(pins).index(pin) for pin in pins] if kind == "rp2040" else range(len(pins))
    top_code = 4095 if kind == "rp2040" else 65535
    channels = tuple(_channel(*pair, top_code) for pair in zip(tables, lanes, strict=True))
    settings = LoggerSettings(
        rate=rate,
        channels=channels,
        groups=_groups(top, channels),
        source=source | timing,
        block=min(max(round(rate * _BLOCK_SECONDS), 64), 4096 // len(pins)),
        outbox=16384,
        snapshot_ms=_milliseconds(top, "snapshot_seconds", 30),
        checkpoint_ms=_milliseconds(top, "checkpoint_seconds", 60),
        watchdog=top.flag("watchdog", True),
        uart=_uart(top, kind, pins if kind != "own" else []),
    )
    if kind != "own":
        settings = _with_ring(settings)
    if kind == "rp2040":
        check_fits(settings, PICO_HEAP, f"{path}: a Pico")
    return settings, own_source


def _pin(table: TomlTable, kind: str, number: int) -> int:
    if kind == "rp2040":
        return table.whole("pin", *_ADC_PINS)
    return table.whole("pin", 0, 255, number if kind == "own" else None)


def _channel(table: TomlTable, lane: int, top_code: int) -> ChannelSettings:
    calibration = table.table("calibration", ("scale", "offset"))
    scale, offset = calibration.number("scale", 1.0), calibration.number("offset", 0.0)
    lowest, highest = sorted((offset, offset + scale * top_code))
    if not lowest < highest < math.inf:
        calibration.refuse("scale", f"cannot be {scale:g}")
    low, high = table.numbers("limits", 2) if "limits" in table else (lowest, highest)
    if low >= high:
        table.refuse("limits", f"must be [low, high], not [{low:g}, {high:g}]")
    if high <= lowest or low >= highest:
        table.refuse("limits", f"lie outside what can be measured: {lowest:g} to {highest:g}")
    classes = table.whole("classes", 2, MAX_BOARD_CLASSES, DEFAULT_CLASSES)
    gate = table.number("gate") if "gate" in table else None
    if gate is not None and not 0 <= gate < high - low:
        table.refuse("gate", f"must be from 0 up to the span of the limits, not {gate:g}")
    name, unit = table.text("name"), table.text("unit", "")
    return ChannelSettings.design(
        name, unit, lane, (scale, offset), classes, (low, high), gate, rails=(0, top_code)
    )


def _groups(top: TomlTable, channels: tuple[ChannelSettings, ...]) -> tuple[Group, ...]:
    groups: list[Group] = []
    names = [channel.name for channel in channels]
    for number, table in enumerate(top.tables("group", _GROUP_KEYS), 1):
        members = match_names(tuple(table.texts("channels")), names, f"{table.where}: the logger")
        if not MIN_LANES <= len(members) <= MAX_LANES:
            table.refuse("channels", f"must be {MIN_LANES} to {MAX_LANES}, not {len(members)}")
        taken = [*members, *(member for group in groups for member in group.channels)]
        if len(set(taken)) < len(taken):
            table.refuse("channels", "must each stand once, in one group")
        weights = (
            table.numbers("weights", len(members)) if "weights" in table else [1.0] * len(members)
        )
        if min(weights) <= 0:
            table.refuse("weights", "must be above 0")
        name = table.text("name", f"group {number}")
        if name in (*names, *(group.name for group in groups)):
            table.refuse("name", "must not be that of a channel or another group")
        window = table.whole("window", 16, MAX_WINDOW, DEFAULT_WINDOW)
        chosen = {member: channels[member] for member in members}
        groups.append(Group.design(name, chosen, weights, table.positive("gate"), window))
    return tuple(groups)


def _adc_timing(top: TomlTable, rate: float, lanes: int) -> tuple[float, dict[str, Any]]:
    """Return the nearest rate that the converter's divider gives, and the divider."""
    if not 1 <= rate <= _ADC_FASTEST / lanes:
        top.refuse(
            "rate",
            f"must be from 1 to {_ADC_FASTEST // lanes:,} here, not {rate:,g}: "
            f"the converter's {_ADC_FASTEST:,} samples a second are shared by {lanes} channel(s)",
        )
    average = math.ceil(_ADC_SLOWEST / (rate * lanes))
    period = round(256 * _ADC_CLOCK / (rate * lanes * average))  # In 256ths of a clock cycle.
    if period < 97 * 256:
        # A conversion takes 96 cycles. A trigger that comes before it ends would be missed.
        period, divider = 96 * 256, 0
    else:
        divider = period - 256
    return 256 * _ADC_CLOCK / (period * lanes * average), {"divider": divider, "average": average}


def _timer_timing(top: TomlTable, rate: float, lanes: int) -> tuple[float, dict[str, Any]]:
    if not 0.1 <= rate <= _TIMER_FASTEST / lanes:
        top.refuse("rate", f"must be from 0.1 to {_TIMER_FASTEST // lanes:,} here, not {rate:,g}")
    period = round(1e6 / rate)
    return 1e6 / period, {"period_us": period}


def _with_ring(settings: LoggerSettings) -> LoggerSettings:
    """Add the source's ring: an even number of frames, and no more than a Pico has room for."""
    assert settings.rate is not None
    stride = len(settings.channels) * settings.source.get("average", 1)
    room = (int(0.96 * PICO_HEAP) - heap_needed(settings)) // (2 * stride)
    wanted = max(math.ceil(settings.rate * _RING_SECONDS), 2048 // stride)
    # However slow the rate, a few frames; however little room, a block's worth of a fast one.
    frames = max(min(wanted, room), min(wanted, 2 * settings.block), 4)
    return replace(settings, source=settings.source | {"ring": (frames & ~1) * stride})


def _milliseconds(top: TomlTable, key: str, default: float) -> int:
    seconds = top.number(key, default)
    if not 0.1 <= seconds <= 86400:
        top.refuse(key, f"must be from 0.1 to 86,400, not {seconds:g}")
    return round(1000 * seconds)


def _uart(top: TomlTable, kind: str, taken: list[int]) -> dict[str, int]:
    if "uart" not in top:
        return {}
    table = top.table("uart", ("id", "tx", "rx", "baud"))
    uart = {
        "id": table.whole("id", 0, len(_UART_TX_PINS) - 1 if kind == "rp2040" else 9, 0),
        "tx": table.whole("tx", 0, 255, 0),
        "rx": table.whole("rx", 0, 255, 1),
        "baud": table.whole("baud", 9600, 7_812_500, 115200),
    }
    for key, other in (("tx", "rx"), ("rx", "tx")):
        if uart[key] in (*taken, uart[other]):
            table.refuse(key, f"is pin {uart[key]}, which is taken")
        if kind == "rp2040":
            wired = [pin + (key == "rx") for pin in _UART_TX_PINS[uart["id"]]]
            if uart[key] not in wired:
                choices = ", ".join(map(str, wired))
                table.refuse(key, f"must be one of {choices} on UART {uart['id']}, not {uart[key]}")
    return uart
