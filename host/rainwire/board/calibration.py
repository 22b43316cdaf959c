"""Finding a channel's zero, or its shunt factor, from a steady stretch of its signal."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from rainwire.board.meter import LiveReading, Meter, MeterWindow, pooled
from rainwire.board.settings.transducers import shunt_reading
from rainwire.link.description import CODES, RAW_CODES, ChannelSettings, LoggerSettings
from rainwire.link.events import event_name
from rainwire_core import wire

# A steady signal's mean wanders by at most this share of its limits, or of a shunt's reading.
_STEADY_OF_LIMITS = 0.0025
_STEADY_OF_SHUNT = 0.01
# Its noise may be so many times that, since the averaging takes it out.
_NOISE_TIMES = 2
_PARTS = 8
_LEAST_WINDOWS = 8
_SILENT_SECONDS = 5.0
# Long leads take a few percent. More than this is another resistor, gauge or bridge.
_LARGEST_SHUNT_ERROR = 0.2


@dataclass(frozen=True)
class Average:
    """A channel's nominal value: what it reads with no zero and no shunt factor.

    `drift` is the range of the means of eight parts in a row.
    """

    mean: float
    noise: float
    drift: float
    samples: int
    fault: str | None


@dataclass(frozen=True)
class Change:
    """A setting of one channel. With a shunt, it read `measured` where `expected` was right."""

    channel: str
    unit: str
    key: str
    old: float
    new: float
    noise: float
    drift: float
    samples: int
    expected: float | None = None
    measured: float | None = None
    error: float | None = None


def average(
    meter: Meter, seconds: float, progress: Callable[[float], None]
) -> tuple[LoggerSettings, list[Average]]:
    """Return the settings that the board runs, and each of its channels over `seconds`."""
    windows: list[MeterWindow] = []
    description, taken, silent = None, 0.0, 0.0
    while taken < seconds or len(windows) < _LEAST_WINDOWS:
        window = meter.poll()
        meter.require_logger()
        if meter.description is not description:
            description, windows, taken = meter.description, [], 0.0
        if window:
            taken += window.seconds
            silent = 0.0 if window.readings else silent + window.seconds
            progress(min(taken / seconds, 1.0))
            windows += [window] if window.readings else []
        if silent > _SILENT_SECONDS:
            raise ValueError(f"the board has taken no sample for {_SILENT_SECONDS:g} s")
    assert description
    channels = description.settings.channels
    return description.settings, [_average(c, at, windows) for at, c in enumerate(channels)]


def find_deployed(wanted: ChannelSettings, own: LoggerSettings, deployed: LoggerSettings) -> int:
    """Return which of the board's channels this one is. It must have the same input and scale."""
    names = [channel.name for channel in deployed.channels]
    if wanted.name not in names:
        raise ValueError(
            f"the board has no channel {wanted.name!r}, but {', '.join(map(repr, names))}; "
            "deploy these settings first"
        )
    number = names.index(wanted.name)
    found = deployed.channels[number]
    if deployed.source["kind"] == "file":  # A virtual board's recording is in its own unit.
        same = found.unit in ("", wanted.unit) or not wanted.unit
    else:
        same = _wiring(wanted, own) == _wiring(found, deployed) and np.allclose(
            _nominal_ends(wanted), _nominal_ends(found), 0, 1e-9 * np.ptp(_nominal_ends(found))
        )
    if not same:
        raise ValueError(
            f"the board has another input, scale or unit for channel {wanted.name!r}; "
            "deploy these settings first"
        )
    return number


def zeroed(channel: ChannelSettings, found: Average, tolerance: float | None) -> Change:
    _check_steady(channel, found, tolerance or _steady(channel))
    # Finer than a millionth of the limits, the digits are noise.
    places = 6 - math.floor(math.log10(channel.limits[1] - channel.limits[0]))
    new = round(found.mean, places) + 0.0
    return Change(
        channel.name,
        channel.unit,
        "zero",
        channel.zero,
        new,
        found.noise,
        found.drift,
        found.samples,
    )


def sees_shunt(channel: ChannelSettings, found: Average, ohms: float) -> bool:
    return abs(found.mean - channel.zero) >= abs(shunt_reading(channel, ohms)) / 4


def shunted(
    channel: ChannelSettings, found: Average, ohms: float, tolerance: float | None
) -> Change:
    """The sign of the reading only tells which arm has the shunt, so it is left out."""
    expected, measured = shunt_reading(channel, ohms), found.mean - channel.zero
    _check_steady(
        channel, found, tolerance or min(_steady(channel), _STEADY_OF_SHUNT * abs(expected))
    )
    error = abs(measured / expected) - 1
    if abs(error) > _LARGEST_SHUNT_ERROR:
        raise ValueError(
            f"channel {channel.name!r} reads {_amount(measured, channel)} from its zero, where "
            f"{ohms:g} ohms should give {_amount(expected, channel)}: {error:+.0%}. Check the "
            "shunt and the bridge's settings, and run --zero without the shunt first"
        )
    return Change(
        *(channel.name, channel.unit, "shunt_factor", channel.shunt_factor),
        *(round(abs(expected / measured), 6), found.noise, found.drift, found.samples),
        *(expected, measured, error),
    )


def _average(channel: ChannelSettings, number: int, windows: Sequence[MeterWindow]) -> Average:
    readings: list[LiveReading] = [window.readings[number] for window in windows]
    cuts = [len(readings) * part // _PARTS for part in range(_PARTS + 1)]
    means = [pooled(readings[cuts[part] : cuts[part + 1]]).mean for part in range(_PARTS)]
    whole, factor = pooled(readings), channel.shunt_factor
    faults = [window.faults[number] for window in windows]
    # A 24-bit converter's codes are at a rail whenever its bridge is far from zeroed.
    told = [
        f for f in faults if f and not (channel.raw_scale and f == event_name(wire.GAUGE_AT_RAIL))
    ]
    fault = "saturated" if whole.saturated else next(iter(told), None)
    drift = (max(means) - min(means)) / factor
    return Average(
        channel.nominal(whole.mean), whole.deviation / factor, drift, whole.samples, fault
    )


def _steady(channel: ChannelSettings) -> float:
    return _STEADY_OF_LIMITS * (channel.limits[1] - channel.limits[0])


def _check_steady(channel: ChannelSettings, found: Average, tolerance: float) -> None:
    if found.fault:
        raise ValueError(f"channel {channel.name!r} gives no true reading: {found.fault}")
    excesses = [
        f"{what} {_amount(amount, channel, 3)} ({most:.3g} at most)"
        for what, amount, most in (
            ("its mean wanders by", found.drift, tolerance),
            ("its noise is", found.noise, _NOISE_TIMES * tolerance),
        )
        if amount > most
    ]
    if excesses:
        raise ValueError(
            f"channel {channel.name!r} is not steady: {', and '.join(excesses)}, so nothing is "
            "written; let it rest, raise --tolerance, or pick others with --channel"
        )


def _amount(value: float, channel: ChannelSettings, figures: int = 5) -> str:
    return f"{float(f'{value:.{figures}g}'):g} {channel.unit}".rstrip()


def _wiring(channel: ChannelSettings, settings: LoggerSettings) -> tuple[object, ...]:
    source = settings.source
    place = channel.gauge.get("input") if channel.raw_scale else source["pins"][channel.lane]
    return source["kind"], place, channel.unit


def _nominal_ends(channel: ChannelSettings) -> list[float]:
    """What the channel makes of its source's extremes, whatever its zero, factor and limits."""
    if channel.raw_scale:
        return [channel.nominal_of_raw(raw) for raw in (0, RAW_CODES)]
    return [channel.nominal(channel.offset + channel.scale * code) for code in (0, CODES)]
