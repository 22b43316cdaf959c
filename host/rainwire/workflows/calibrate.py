"""Measuring a board's channels at rest or under a shunt, and writing that into its settings."""

import codecs
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import tomlkit
from tomlkit.items import InlineTable, Table

from rainwire.basics.strict_toml import settings_text
from rainwire.board.calibration import (
    Average,
    Change,
    average,
    find_deployed,
    sees_shunt,
    shunted,
    zeroed,
)
from rainwire.board.config import load_config
from rainwire.board.meter import Meter
from rainwire.board.settings.transducers import shunt_reading
from rainwire.files.atomic import whole_file
from rainwire.link.description import ChannelSettings
from rainwire.link.port import DEFAULT_BAUD, Port

DEFAULT_SECONDS = 2.0

_INTERVAL_SECONDS = 0.02
_NOTABLE_SHUNT_ERROR = 0.05


@dataclass(frozen=True)
class CalibrateOptions:
    """`shunt` is in ohms. `tolerance` is how far a steady mean may wander, in a channel's unit."""

    zero: bool = False
    shunt: float | None = None
    channels: Sequence[str] = ()
    seconds: float = DEFAULT_SECONDS
    tolerance: float | None = None
    baud: int = DEFAULT_BAUD


@dataclass(frozen=True)
class Calibration:
    changes: list[Change]
    notes: list[str]


def calibrate(
    port: str,
    config: Path,
    options: CalibrateOptions,
    patience: float,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Calibration:
    """Change the file for all the chosen channels, or, if one of them is refused, for none."""
    if options.zero == (options.shunt is not None):
        raise ValueError("give either --zero, with no shunt and no load, or --shunt OHMS")
    if options.tolerance is not None and not options.tolerance > 0:
        raise ValueError(f"--tolerance must be above 0, not {options.tolerance:g}")
    before = config.read_bytes()
    own, _ = load_config(config)
    channels = _chosen(own.channels, options, config)
    with Port(port, options.baud) as opened:
        meter = Meter(opened, patience, _INTERVAL_SECONDS)
        deployed, averages = average(meter, options.seconds, progress)
    found = [(channel, averages[find_deployed(channel, own, deployed)]) for channel in channels]
    notes = []
    if (ohms := options.shunt) is None:
        changes = [zeroed(channel, mean, options.tolerance) for channel, mean in found]
    else:
        if not options.channels:
            found = _showing(found, ohms)
        changes = [shunted(channel, mean, ohms, options.tolerance) for channel, mean in found]
        notes = _shunt_notes(channels, changes)
    if config.read_bytes() != before:
        raise ValueError(f"{config} was changed during the measurement; run this again")
    _write(config, before, changes)
    return Calibration(changes, notes)


def _chosen(
    channels: Sequence[ChannelSettings], options: CalibrateOptions, config: Path
) -> list[ChannelSettings]:
    names = [channel.name for channel in channels]
    for name in options.channels:
        if name not in names:
            raise ValueError(f"{config} has no channel {name!r}, but {', '.join(map(repr, names))}")
    chosen = [channel for channel in channels if channel.name in (options.channels or names)]
    if options.shunt is None:
        return chosen
    if not options.channels:
        parts = [c.gauge.get("bridge") or c.gauge.get("load_cell") or {} for c in chosen]
        chosen = [
            c for c, part in zip(chosen, parts, strict=True) if "resistance" in part
        ] or chosen
    for channel in chosen:
        shunt_reading(channel, options.shunt)
    return chosen


def _showing(
    found: list[tuple[ChannelSettings, Average]], ohms: float
) -> list[tuple[ChannelSettings, Average]]:
    """Return the channels that show the shunt; or else those whose fault may hide it."""
    showing = [pair for pair in found if sees_shunt(*pair, ohms) and not pair[1].fault]
    if chosen := showing or [pair for pair in found if pair[1].fault]:
        return chosen
    raise ValueError(
        f"no channel has moved from its zero as a shunt of {ohms:g} ohms should move it; "
        "put it across a gauge, and take it off for --zero"
    )


def _shunt_notes(channels: Sequence[ChannelSettings], changes: Sequence[Change]) -> list[str]:
    changed = {change.channel for change in changes}
    left = [repr(channel.name) for channel in channels if channel.name not in changed]
    notes = [f"no shunt shows on {', '.join(left)}, so nothing changes there"] if left else []
    unzeroed = {channel.name for channel in channels if not channel.zero}
    for change in changes:
        assert change.expected and change.measured and change.error is not None
        if change.channel in unzeroed:
            notes.append(
                f"{change.channel!r} has no zero yet, so any offset is in its shunt_factor"
            )
        if change.expected * change.measured < 0:
            notes.append(
                f"{change.channel!r} moved the other way: the shunt is across the neighbouring "
                "arm, or else the signal's two leads are swapped and tension will read negative"
            )
        if abs(change.error) > _NOTABLE_SHUNT_ERROR:
            notes.append(
                f"{change.channel!r} is {abs(change.error):.0%} off, which only long leads "
                "explain; check the shunt, the excitation and the gauge's resistance"
            )
    return notes


def _write(config: Path, before: bytes, changes: Sequence[Change]) -> None:
    """Keep the file's comments, order, line ends and permissions."""
    document = tomlkit.parse(settings_text(config))
    tables = {table["name"]: table for table in document.get("channel", ())}
    for change in changes:
        _put(tables[change.channel], change.key, change.new)
    text = document.as_string().replace("\n", "\r\n" if b"\r\n" in before else "\n")
    with whole_file(config) as partial:
        partial.write_bytes(codecs.BOM_UTF8 * before.startswith(codecs.BOM_UTF8) + text.encode())
        shutil.copymode(config, partial)
        try:
            load_config(partial)
        except ValueError as error:
            reason = str(error).replace(str(partial), str(config))
            raise ValueError(f"nothing is written, since with the new values {reason}") from error


def _put(table: Table | InlineTable, key: str, value: float) -> None:
    """A new key goes above the table's last comments, which are about the next table."""
    body, after = table.value.body, []
    while isinstance(table, Table) and body and body[-1][0] is None:
        after.append(body.pop())
    table[key] = value
    body.extend(reversed(after))
