"""What every `[[channel]]` has, whatever its source: a scale, limits, classes and a gate."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from rainwire.basics.matching import plain_name
from rainwire.basics.strict_toml import TomlTable
from rainwire.board.settings import transducers
from rainwire.counting.classes import DEFAULT_CLASSES, Limits
from rainwire.link.description import MAX_BOARD_CLASSES, ChannelSettings

_KEYS = (
    *("name", "unit", "pin", "input", "gain", "calibration", *transducers.KINDS),
    *("zero", "shunt_factor", "limits", "classes", "gate"),
)


@dataclass(frozen=True)
class Sampling:
    """A source and its channels. `rate` may be off by the share `rate_tolerance`."""

    rate: float
    source: dict[str, Any]
    channels: tuple[ChannelSettings, ...]
    rate_tolerance: float = 0.0


@dataclass(frozen=True)
class Reading:
    """A channel's value as `offset + scale * number`, its zero and shunt factor included."""

    unit: str
    scale: float
    offset: float
    zero: float
    shunt_factor: float
    gauge: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def corrected(
        cls, table: TomlTable, unit: str, scale: float, offset: float, gauge: dict[str, Any]
    ) -> "Reading":
        """Apply the channel's `zero` and `shunt_factor` to its nominal scale and offset."""
        zero, factor = table.number("zero", 0.0), table.number("shunt_factor", 1.0)
        if not 0.5 <= factor <= 2:
            table.refuse("shunt_factor", f"must be from 0.5 to 2, not {factor:g}")
        return cls(unit, factor * scale, factor * (offset - zero), zero, factor, gauge)

    def span(self, table: TomlTable, first: float, last: float) -> Limits:
        """Return the values of two numbers, the lower first."""
        low, high = sorted(self.offset + self.scale * number for number in (first, last))
        if not 0 < high - low < math.inf:
            key = next((key for key in ("zero", *transducers.KINDS) if key in table), "")
            if key:
                table.refuse(key, "leaves the channel no range that a number can hold")
            table.refuse("calibration", f"scale cannot be {self.scale:g}")
        return low, high


def channel_tables(top: TomlTable, most: int, why: str = "") -> list[TomlTable]:
    tables = top.tables("channel", _KEYS)
    if not 1 <= len(tables) <= most:
        times = f"1 to {most} times" if most > 1 else "once"
        top.refuse("[[channel]]", f"must appear {times}, not {len(tables)}{why}")
    names = [plain_name(table.text("name")) for table in tables]
    for at, table in enumerate(tables):
        if not names[at] or names[at] in names[:at]:
            table.refuse("name", "must not be empty, nor that of another channel")
    return tables


def read_calibration(table: TomlTable) -> tuple[float, float]:
    calibration = table.table("calibration", ("scale", "offset"))
    return calibration.number("scale", 1.0), calibration.number("offset", 0.0)


def read_limits(table: TomlTable, reach: Limits) -> Limits:
    low, high = table.numbers("limits", 2) if "limits" in table else reach
    if not 0 < high - low < math.inf:
        table.refuse("limits", f"must be [low, high], not [{low:g}, {high:g}]")
    return low, high


def within(limits: Limits, reach: Limits) -> bool:
    slack = 1e-6 * (reach[1] - reach[0])
    return reach[0] - slack <= limits[0] and limits[1] <= reach[1] + slack


def out_of_reach(reading: Reading, reach: Limits, gain: float) -> str:
    """Return how the complaint about limits that a gain cannot reach begins."""
    zeroed = f" and a zero of {reading.zero:g}" if reading.zero else ""
    reached = f"{reach[0]:,.6g} to {reach[1]:,.6g} {reading.unit}".rstrip()
    return f"are out of reach: at a gain of {gain:g}{zeroed}, the channel reads {reached}"


def design_channel(
    table: TomlTable, lane: int, codes: Reading, limits: Limits, top_code: int
) -> ChannelSettings:
    classes = table.whole("classes", 2, MAX_BOARD_CLASSES, DEFAULT_CLASSES)
    gate = table.number("gate") if "gate" in table else None
    if gate is not None and not 0 <= gate < limits[1] - limits[0]:
        table.refuse("gate", f"must be from 0 up to the span of the limits, not {gate:g}")
    name, calibration = table.text("name"), (codes.scale, codes.offset)
    channel = ChannelSettings.design(
        name, codes.unit, lane, calibration, classes, limits, gate, rails=(0, top_code)
    )
    return replace(channel, zero=codes.zero, shunt_factor=codes.shunt_factor, gauge=codes.gauge)
