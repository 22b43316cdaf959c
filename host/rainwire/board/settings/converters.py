"""The channels of a 24-bit bridge converter, and the 16 bits that each keeps of it."""

import math
from dataclasses import replace

from rainwire.basics.strict_toml import TomlTable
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
from rainwire.board.settings.chips import CHIPS, Chip
from rainwire.board.settings.pins import Pins
from rainwire.board.settings.transducers import Transducer, read_transducer
from rainwire.counting.classes import Limits
from rainwire.link.description import CODES, RAW_CODES, ChannelSettings

_MIDDLE = RAW_CODES // 2
# The codes reach this share of the limits' span beyond each limit.
_MARGIN = 1 / 8


def converter_sampling(kind: str, top: TomlTable, pins: Pins) -> Sampling:
    chip = CHIPS[kind](kind, top, pins)
    why = f": the {chip.name} has {chip.most_channels} converter(s)"
    channels: list[ChannelSettings] = []
    lanes: list[list[int]] = []
    for lane, table in enumerate(channel_tables(top, chip.most_channels, why)):
        if "pin" in table:
            table.refuse("pin", f"is for a board's own converter; give the {chip.name}'s input")
        number = table.whole("input", 0, chip.inputs - 1, lane)
        if number in (other[0] for other in lanes):
            table.refuse("input", f"{number} is taken by another channel")
        gains = chip.gains(number)
        if (gain := table.number("gain", gains[-1])) not in gains:
            choices = ", ".join(map(str, gains))
            table.refuse("gain", f"must be one of {choices} on input {number}, not {gain:g}")
        raw, limits = _raw_reading(table, chip, int(gain))
        base, step = _window(raw, limits)
        codes = replace(
            raw,
            scale=raw.scale * step,
            offset=raw.offset + raw.scale * (base + (step - 1) / 2),
            gauge=raw.gauge | {"input": number, "gain": int(gain)},
        )
        channel = design_channel(table, lane, codes, limits, CODES - 1)
        channels.append(replace(channel, raw_scale=raw.scale, raw_offset=raw.offset))
        lanes.append([number, int(gain), base, step])
    source = {"kind": kind} | chip.source | {"lanes": lanes}
    return Sampling(chip.rate, source, tuple(channels), chip.rate_tolerance)


def _raw_reading(table: TomlTable, chip: Chip, gain: int) -> tuple[Reading, Limits]:
    """Return what a raw reading stands for, and the channel's limits, which are within reach."""
    transducer = read_transducer(table)
    reading, reach = _at_gain(table, chip, gain, transducer)
    if not reach:
        assert transducer
        rule = chip.input_range(gain, transducer.excitation).rule
        transducer.table.refuse("excitation", f"cannot be {transducer.excitation:g} V: {rule}")
    limits = read_limits(table, reach)
    if not within(limits, reach):
        table.refuse(
            "limits",
            out_of_reach(reading, reach, gain) + _advice(table, chip, gain, transducer, limits),
        )
    return reading, limits


def _advice(
    table: TomlTable, chip: Chip, gain: int, transducer: Transducer | None, limits: Limits
) -> str:
    inputs = chip.input_range(gain, transducer.excitation if transducer else None)
    advice = f", since {inputs.rule}" if inputs.usable < inputs.full_scale else ""
    for lower in reversed(chip.gains(table.whole("input", 0, chip.inputs - 1, 0))):
        if (reach := _at_gain(table, chip, lower, transducer)[1]) and within(limits, reach):
            return f"{advice}; a gain of {lower} reaches them"
    return advice


def _at_gain(
    table: TomlTable, chip: Chip, gain: int, transducer: Transducer | None
) -> tuple[Reading, Limits | None]:
    """Return a raw reading's meaning, and the values that are read truly, if any are."""
    if transducer:
        inputs = chip.input_range(gain, transducer.excitation)
        unit, per_input, offset = transducer.unit, transducer.per_ratio, 0.0
    else:
        inputs = chip.input_range(gain, None)
        bare_unit = "" if "calibration" in table else "mV/V" if chip.ratiometric else "mV"
        per_milli, offset = read_calibration(table)
        unit, per_input = table.text("unit", bare_unit), 1000 * per_milli
    scale = per_input * inputs.full_scale / _MIDDLE
    gauge = transducer.stored if transducer else {}
    reading = Reading.corrected(table, unit, scale, offset - scale * _MIDDLE, gauge)
    swing = _MIDDLE * min(inputs.usable / inputs.full_scale, 1)
    return reading, reading.span(table, _MIDDLE - swing, _MIDDLE + swing) if swing >= 1 else None


def _window(raw: Reading, limits: Limits) -> tuple[int, int]:
    """Return (base, step): a raw reading's code is `(raw - base) // step`, held within 16 bits.

    The window lies within the raw readings, so that the converter's own rails are the outer codes.
    """
    low, high = sorted((limit - raw.offset) / raw.scale for limit in limits)
    step = min(max(math.ceil((high - low) * (1 + 2 * _MARGIN) / CODES), 1), RAW_CODES // CODES)
    base = round((low + high - step * CODES) / 2)
    return min(max(base, 0), RAW_CODES - step * CODES), step
