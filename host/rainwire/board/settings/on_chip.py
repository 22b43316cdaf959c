"""The sources that give codes as they are: a board's own converter, and a source of the user's."""

import math
from typing import Any

from rainwire.basics.strict_toml import TomlTable
from rainwire.board.settings import transducers
from rainwire.board.settings.channels import (
    Reading,
    Sampling,
    channel_tables,
    design_channel,
    out_of_reach,
    read_calibration,
    read_limits,
    within,
)
from rainwire.board.settings.pins import Pins
from rainwire.link.description import CODES, ChannelSettings, LoggerSettings

_ADC_CLOCK = 48_000_000
_ADC_FASTEST = 500_000
_ADC_SLOWEST = _ADC_CLOCK / 65536
_ADC_PINS = (26, 28)
_ADC_CODES = 4096
_ADC_VOLTS = 3.3
_TIMER_FASTEST = 5000
_MOST_CHANNELS = 16
# An ESP32's attenuations in decibels, in the order of MicroPython's numbers for them.
ATTENUATIONS = (0, 2.5, 6, 11)


def top_code(settings: LoggerSettings) -> int:
    """Return the highest code that a logger's source gives."""
    return (_ADC_CODES if settings.source["kind"] == "rp2040" else CODES) - 1


def adc_sampling(top: TomlTable, pins: Pins) -> Sampling:
    tables = channel_tables(top, _ADC_PINS[1] - _ADC_PINS[0] + 1)
    for table in tables:
        _refuse_input(table)
        table.whole("pin", *_ADC_PINS)
    taken = [pins.take(table, "pin") for table in tables]
    # The converter goes round its inputs in rising order, whatever the order of the channels.
    order = sorted(taken)
    rate, timing = _adc_timing(top, top.positive("rate"), len(tables))
    channels = tuple(
        _amplified(table, order.index(pin)) or _plain(table, order.index(pin), _ADC_CODES - 1)
        for table, pin in zip(tables, taken, strict=True)
    )
    return Sampling(rate, {"kind": "rp2040", "pins": order} | timing, channels)


def timer_sampling(top: TomlTable, pins: Pins) -> Sampling:
    tables = channel_tables(top, _MOST_CHANNELS)
    channels = tuple(_plain(table, lane, CODES - 1) for lane, table in enumerate(tables))
    taken = [pins.take(table, "pin") for table in tables]
    rate, fastest = top.positive("rate"), _TIMER_FASTEST / len(tables)
    if not 0.1 <= rate <= fastest:
        top.refuse("rate", f"must be from 0.1 to {int(fastest):,} here, not {rate:,g}")
    period = round(1e6 / rate)
    source: dict[str, Any] = {"kind": "timer", "pins": taken, "period_us": period}
    if "attenuation" in top:
        if (decibels := top.number("attenuation")) not in ATTENUATIONS:
            top.refuse("attenuation", f"must be 0, 2.5, 6 or 11 decibels, not {decibels:g}")
        source["atten"] = ATTENUATIONS.index(decibels)
    return Sampling(1e6 / period, source, channels)


def own_sampling(top: TomlTable) -> Sampling:
    tables = channel_tables(top, _MOST_CHANNELS)
    channels = tuple(_plain(table, lane, CODES - 1) for lane, table in enumerate(tables))
    pins = [table.whole("pin", 0, 255, lane) for lane, table in enumerate(tables)]
    source = {"kind": "own", "pins": pins, "module": "rainwire_source"}
    return Sampling(top.positive("rate"), source, channels)


def _refuse_input(table: TomlTable) -> None:
    if "input" in table:
        table.refuse("input", "is for a bridge converter; name that as the source, or give a pin")


def _plain(table: TomlTable, lane: int, top: int) -> ChannelSettings:
    _refuse_input(table)
    for key in transducers.KINDS:
        if key in table:
            table.refuse(key, "needs a source whose volts are known; give a calibration here")
    if "gain" in table:
        table.refuse("gain", "is for a bridge or load_cell; a calibration includes it")
    reading = Reading.corrected(table, table.text("unit", ""), *read_calibration(table), {})
    lowest, highest = reach = reading.span(table, 0, top)
    low, high = limits = read_limits(table, reach)
    if high <= lowest or low >= highest:
        table.refuse("limits", f"lie outside what can be measured: {lowest:g} to {highest:g}")
    return design_channel(table, lane, reading, limits, top)


def _amplified(table: TomlTable, lane: int) -> ChannelSettings | None:
    """Return the channel of a bridge whose amplifier rests at half of the converter's range."""
    if not (transducer := transducers.read_transducer(table)):
        return None
    gain = table.positive("gain")
    scale = transducer.per_ratio * _ADC_VOLTS / (_ADC_CODES * gain * transducer.excitation)
    gauge = transducer.stored | {"gain": gain}
    reading = Reading.corrected(table, transducer.unit, scale, -scale * _ADC_CODES / 2, gauge)
    limits = read_limits(table, reading.span(table, 0, _ADC_CODES - 1))
    if not within(limits, reach := reading.span(table, 0, _ADC_CODES)):
        table.refuse("limits", out_of_reach(reading, reach, gain))
    return design_channel(table, lane, reading, limits, _ADC_CODES - 1)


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
