"""A play job: checking a count and the options against a board's limits, and packing them."""

import math
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.basics.arrays import as_finite, as_whole
from rainwire.board.firmware import compile_file
from rainwire.counting.consistency import positions
from rainwire.counting.rainflow import Rainflow
from rainwire.link.description import MAX_BOARD_CLASSES
from rainwire.link.points import pack_numbers
from rainwire.reconstruction.history import check_count, history_length
from rainwire.reconstruction.online import occupied_cells
from rainwire_core import wire
from rainwire_core.fourpoint import CELL_FULL
from rainwire_core.randomness import seed_key

DEFAULT_FREQUENCY = 5.0
DEFAULT_PIN = 15
DEFAULT_SILENCE = 3.0

_FULL_SCALE = 65535
_PWM_CODES = 4096
_LAST_PIN = 22
_LEAST_STEPS = 10
_LEAST_FREQUENCY = 0.001
_LEAST_RATE = 100
# Samples a second: the default, and the most.
_PWM_RATES = (4000, 10_000)
_DAC_RATES = (500, 1000)
_RAMP_SECONDS = (0.01, 10.0)
_SILENCE_SECONDS = (1.0, 3600.0)


@dataclass(frozen=True)
class Drive:
    """How to play a count; docs/playback.md tells the defaults that None stands for.

    `span` and `rest` are in the count's unit, `ramp` and `silence` in seconds.
    """

    frequency: float = DEFAULT_FREQUENCY
    rate: float | None = None
    span: tuple[float, float] | None = None
    rest: float | None = None
    ramp: float | None = None
    pin: int | None = None
    dac: Path | None = None
    silence: float = DEFAULT_SILENCE
    unattended: bool = False


@dataclass(frozen=True)
class PlayJob:
    """`settings` and `data` are the upload. The rest is what the drive's defaults came to."""

    rainflow: Rainflow
    settings: dict[str, Any]
    data: bytes
    span: tuple[float, float]
    rest: float
    ramp: float


def make_job(rainflow: Rainflow, seed: int, drive: Drive) -> PlayJob:
    """Return the job, or raise ValueError for all that can be known without a board."""
    check_playable(rainflow)
    steps, rate = _timing(drive)
    span, rest = _scale(rainflow, drive)
    longest = _RAMP_SECONDS[1]
    ramp = min(max(1.0, steps / rate), longest) if drive.ramp is None else drive.ramp
    _within(ramp, "the ramp from and to rest", *_RAMP_SECONDS, "s")
    _within(drive.silence, "the silence that stops a board", *_SILENCE_SECONDS, "s")
    if drive.dac and drive.pin is not None:
        raise ValueError("a pin is for PWM, and a DAC's file chooses its own; give one of them")

    def level(value: float) -> int:
        return round(_FULL_SCALE * _share(value, span))

    settings = {
        "job": "play",
        "tag": count_tag(rainflow),
        "key": list(seed_key(seed)),
        "symmetric": rainflow.symmetric,
        "residue": rainflow.residue.tolist(),
        "cells": occupied_cells(rainflow),
        "levels": [level(centre) for centre in rainflow.centres.tolist()],
        "rest": level(rest),
        "period_ns": round(1e9 / rate),
        "steps": steps,
        "rest_steps": max(round(ramp * rate), _LEAST_STEPS),
        "silence_ms": round(1000 * drive.silence),
        "unattended": drive.unattended,
        "pin": as_whole(DEFAULT_PIN if drive.pin is None else drive.pin, "the pin", 0, _LAST_PIN),
    }
    if drive.dac:
        settings["dac"] = _dac_code(drive.dac)
    return PlayJob(rainflow, settings, _pack_cells(rainflow), span, rest, ramp)


def check_playable(rainflow: Rainflow) -> None:
    """Refuse a count that no board plays."""
    check_count(rainflow)
    if rainflow.classes > MAX_BOARD_CLASSES:
        raise ValueError(
            f"a board plays at most {MAX_BOARD_CLASSES} classes, and this count has "
            f"{rainflow.classes}; count with fewer --classes"
        )
    if not history_length(rainflow):
        raise ValueError("the count is empty, so there is nothing to play")
    matrix = rainflow.matrix
    if len(full := np.argwhere((matrix > 0) & (matrix + positions(rainflow) > CELL_FULL))):
        raise ValueError(
            f"cycles and positions of cell {full[0].tolist()} reach 2**30, a board's limit"
        )


def count_tag(rainflow: Rainflow) -> int:
    """Return the number by which a host that attaches later knows the count again."""
    head = bytes([rainflow.classes, rainflow.symmetric, len(rainflow.residue)])
    body = bytes(rainflow.residue.tolist()) + _pack_cells(rainflow)
    return zlib.crc32(head + body) & wire.SEQUENCE_MASK


def _timing(drive: Drive) -> tuple[int, float]:
    """Return the samples of a ramp, and the rate at which they make up the frequency."""
    usual, most = _DAC_RATES if drive.dac else _PWM_RATES
    output = "a DAC" if drive.dac else "PWM"
    highest = most / (2 * _LEAST_STEPS)
    _within(drive.frequency, f"the frequency for {output}", _LEAST_FREQUENCY, highest, "Hz")
    needed = 2 * _LEAST_STEPS * drive.frequency
    rate = max(usual, needed) if drive.rate is None else drive.rate
    _within(rate, f"the rate for {output} at this frequency", max(_LEAST_RATE, needed), most, "Hz")
    steps = math.floor(rate / (2 * drive.frequency) + 1e-6)
    return steps, 2 * drive.frequency * steps


def _scale(rainflow: Rainflow, drive: Drive) -> tuple[tuple[float, float], float]:
    """Return the values at the ends of the output's scale, and the rest level."""
    span = low, high = drive.span or rainflow.limits
    if not as_finite(low, "the span's low end") < as_finite(high, "the span's high end"):
        raise ValueError(f"the span must run from low to high, not from {low:g} to {high:g}")
    first, second, last = rainflow.centres[[0, 1, -1]].tolist()
    if first < low or last > high:
        raise ValueError(
            f"the span, {low:g} to {high:g}, must hold the classes, {first:g} to {last:g}"
        )
    codes = _FULL_SCALE if drive.dac else _PWM_CODES
    if (_share(second, span) - _share(first, span)) * codes < 1:
        raise ValueError(
            f"the span, {low:g} to {high:g}, is too wide for the output to tell classes of "
            f"{rainflow.width:g} apart"
        )
    if drive.rest is None:
        return span, 0.0 if low <= 0 <= high else low / 2 + high / 2
    if not low <= as_finite(drive.rest, "the rest level") <= high:
        raise ValueError(
            f"the rest level, {drive.rest:g}, lies outside the output's span, "
            f"{low:g} to {high:g}; widen that with --span"
        )
    return span, drive.rest


def _share(value: float, span: tuple[float, float]) -> float:
    # In halves, since the width of a span of any size could overflow.
    return (value / 2 - span[0] / 2) / (span[1] / 2 - span[0] / 2)


def _within(value: float, what: str, low: float, high: float, unit: str) -> None:
    if not low <= as_finite(value, what) <= high:
        raise ValueError(f"{what} must be from {low:,g} to {high:,g} {unit}, not {value:g}")


def _dac_code(path: Path) -> str:
    try:
        code = path.read_text("utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError(f"{path} is not Python source in UTF-8") from None
    compile_file(path.name, code.encode(), "armv6m")
    return code


def _pack_cells(rainflow: Rainflow) -> bytes:
    """Return, in LEB128, the empty cells passed and the cycles of each occupied cell."""
    cells = np.flatnonzero(rainflow.matrix)
    pairs = np.column_stack([np.diff(cells, prepend=-1) - 1, rainflow.matrix.ravel()[cells]])
    return pack_numbers(pairs.ravel().tolist())
