"""Saying what conditioning did, in the same words for a recording and for an archive."""

import math
from collections.abc import Callable

from rainwire.conditioning.steps import Conditioning

Moment = Callable[[int], str]

_ZEROS = {"first": ", its first sample", "mean": ", its mean"}


def notes(steps: Conditioning, spikes: str | None, zero: float | None) -> list[str]:
    """Return a line for each step. `spikes` tells of those removed, and `zero` was subtracted."""
    lines = []
    if steps.between:
        lines.append(f"cut to between {steps.between[0]:.10g} and {steps.between[1]:.10g} s")
    if steps.despike:
        lines.append(f"despiked: {spikes or 'no spike was found'}")
    if zero is not None and not math.isnan(zero):
        idle = ", which changes nothing after a high-pass" * bool(steps.high_pass)
        lines.append(f"zeroed at {zero:.8g}{_ZEROS.get(str(steps.zero), '')}{idle}")
    if steps.high_pass:
        lines.append(f"high-pass filtered at {steps.high_pass:g} Hz, so means are about 0")
    if steps.low_pass:
        lines.append(f"low-pass filtered at {steps.low_pass:g} Hz")
    return lines


def moment(sample: int, time: float | None) -> str:
    return f"sample {sample}" if time is None else f"{round(time, 9):.13g} s (sample {sample})"


def nothing_between(between: tuple[float, float], where: str, first: float, last: float) -> str:
    return (
        f"{where} has no sample between {between[0]:.10g} and {between[1]:.10g} s; "
        f"its time runs from {first:.10g} to {last:.10g} s"
    )
