"""A channel's `bridge` or `load_cell`: what its output, in volts a volt, stands for."""

from dataclasses import dataclass
from typing import Any

from rainwire.basics.strict_toml import TomlTable
from rainwire.basics.units import PER_METRE, is_strain, strain_unit
from rainwire.link.description import ChannelSettings

KINDS = ("bridge", "load_cell")

_BRIDGE_KEYS = ("type", "gauge_factor", "resistance", "excitation", "poisson")
_LOAD_CELL_KEYS = ("mv_per_v", "capacity", "resistance", "excitation")
_ACTIVE_ARMS = {"quarter": 1, "half": 2, "full": 4}


@dataclass(frozen=True)
class Transducer:
    """It reads `per_ratio`, in `unit`, for an output of one volt a volt of `excitation`.

    `table` is its table in the settings, and `stored` what a run keeps of that.
    """

    unit: str
    per_ratio: float
    excitation: float
    table: TomlTable
    stored: dict[str, Any]


def read_transducer(channel: TomlTable) -> Transducer | None:
    given = [key for key in (*KINDS, "calibration") if key in channel]
    if len(given) > 1:
        channel.refuse(given[0], f"and {given[1]} both give the scale; keep one")
    if "bridge" in channel:
        return _bridge(channel, channel.table("bridge", _BRIDGE_KEYS))
    if "load_cell" in channel:
        return _load_cell(channel, channel.table("load_cell", _LOAD_CELL_KEYS))
    return None


def shunt_reading(channel: ChannelSettings, ohms: float) -> float:
    """Return what a resistor across one gauge should add to the channel's value.

    That is across a gauge which reads positive in tension; across its neighbour, the sign turns.
    """
    part = channel.gauge.get("bridge") or channel.gauge.get("load_cell")
    if not part:
        raise ValueError(f"channel {channel.name!r} has no bridge or load_cell for a shunt")
    if "resistance" not in part:
        raise ValueError(f"a shunt needs the resistance of channel {channel.name!r}'s load_cell")
    if not 0 < ohms < float("inf"):
        raise ValueError(f"a shunt must be above 0 ohms, not {ohms:g}")
    ratio: float = -part["resistance"] / (4 * (part["resistance"] + ohms))
    return ratio * _per_ratio(part, channel.unit)


def _bridge(channel: TomlTable, table: TomlTable) -> Transducer:
    unit = channel.text("unit", "microstrain")
    if not is_strain(unit):
        channel.refuse("unit", f"of a bridge must be one of {', '.join(PER_METRE)}, not {unit!r}")
    part: dict[str, Any] = {
        "type": table.text("type", among=_ACTIVE_ARMS),
        "gauge_factor": _sized(table, "gauge_factor", 0.1, 500),
        "resistance": table.positive("resistance"),
        "excitation": _volts(table),
    }
    if "poisson" in table:
        part["poisson"] = table.number("poisson")
        if part["type"] == "quarter":
            table.refuse("poisson", "is for the crosswise gauges of a half or full bridge")
        if not 0 <= part["poisson"] <= 0.5:
            table.refuse("poisson", f"must be from 0 to 0.5, not {part['poisson']:g}")
    return Transducer(unit, _per_ratio(part, unit), part["excitation"], table, {"bridge": part})


def _load_cell(channel: TomlTable, table: TomlTable) -> Transducer:
    unit = channel.text("unit")
    part = {
        "mv_per_v": _sized(table, "mv_per_v", 0.001, 1000),
        "capacity": table.positive("capacity"),
        "excitation": _volts(table),
    }
    if "resistance" in table:
        part["resistance"] = table.positive("resistance")
    return Transducer(unit, _per_ratio(part, unit), part["excitation"], table, {"load_cell": part})


def _per_ratio(part: dict[str, Any], unit: str) -> float:
    if "capacity" in part:
        return float(1000 * part["capacity"] / part["mv_per_v"])
    # A crosswise gauge sees the strain times Poisson's ratio, where a bending one sees all of it.
    arms = _ACTIVE_ARMS[part["type"]] * (1 + part.get("poisson", 1)) / 2
    return float(4 * strain_unit(None, unit, 0).per_base / (part["gauge_factor"] * arms))


def _sized(table: TomlTable, key: str, least: float, most: float) -> float:
    value = table.number(key)
    if not least <= abs(value) <= most:
        table.refuse(key, f"must be from {least:g} to {most:g}, of either sign, not {value:g}")
    return value


def _volts(table: TomlTable) -> float:
    volts = table.number("excitation")
    if not 0.1 <= volts <= 30:
        table.refuse("excitation", f"must be from 0.1 to 30 volts, not {volts:g}")
    return volts
