"""Holding a board to what the manual says of it, and to what its own settings ask."""

import platform
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rainwire.board.memory import heap_needed, ring_seconds
from rainwire.board.selftest import Measured, measure
from rainwire.board.throughput import LONGEST_ERASE_SECONDS
from rainwire.link.messages import Status, logger_in
from rainwire.link.port import Port, PortMissing
from rainwire.link.visit import Visit
from rainwire_core import __version__, wire

PASS, WARN, FAIL, SKIP = "pass", "warn", "fail", "skip"

# The emulated Pico takes about 80 cycles a sample for white noise in these blocks, and 250 with the
# plain kernels, which other processors get. A real chip also waits for its flash.
_WHITE_CYCLES, _PLAIN_WHITE_CYCLES = 130, 300
_LEAST_FREE_HEAP = 2000
_BYTES_A_POINT = 3.5
# A load that is sampled ten times in its fastest cycle turns at every fifth sample at most.
_POINTS_A_SAMPLE = 0.2
_REOPEN_SECONDS = 0.25


@dataclass(frozen=True)
class Check:
    name: str
    outcome: str
    text: str
    figures: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class SelfTest:
    """`verdict` is the worst outcome of the `checks`. A `virtual` board tells of no chip."""

    verdict: str
    virtual: bool
    about: dict[str, str]
    checks: list[Check]


def selftest(port: str, baud: int, patience: float, tell: Callable[[str], None]) -> SelfTest:
    with Port(port, baud) as opened:
        visit = Visit(opened, patience)
        before = visit.next_status()
        if before.state in (wire.READY, wire.PLAYING):
            raise ValueError(f"the board on {port} is playing a load, which a self-test would stop")
        tell("Testing. The logger saves its counts, and takes no samples for some seconds.")
        measured = measure(visit, patience)
        after: Status | None
        try:
            while (after := visit.next_status()).state == wire.TESTING:
                pass
        except PortMissing:
            after = None
    return judge(measured, before, after or _after_a_reset(port, baud, patience))


def judge(measured: Measured, before: Status, after: Status) -> SelfTest:
    """`before` and `after` are the board's statuses on either side of the test."""
    description = measured.description
    checks = [
        _kernels(measured),
        _speed(measured),
        _flash(measured),
        _heap(measured, after),
        _link(measured),
        _run(measured, before, after),
    ]
    settings, outcomes = description.settings, {check.outcome for check in checks}
    clock = f", {measured.hertz / 1e6:g} MHz" if measured.hertz else ""
    rate = f" at {settings.rate:,.6g} samples a second" if settings.rate else ""
    about = {
        "host": f"rainwire {__version__}, Python {platform.python_version()}, {platform.system()}",
        "board": f"{measured.machine}{clock}, {measured.python}, firmware {description.firmware}",
        "settings": f"source {settings.source['kind']}, {len(settings.channels)} "
        f"channel{'s' * (len(settings.channels) != 1)}{rate}",
    }
    verdict = next(outcome for outcome in (FAIL, WARN, PASS) if outcome in outcomes)
    return SelfTest(verdict, _virtual(measured), about, checks)


def _after_a_reset(port: str, baud: int, patience: float) -> Status:
    """A board whose heap a job has left in pieces resets, and its USB port comes and goes."""
    deadline = time.monotonic() + patience
    while True:
        try:
            with Port(port, baud) as opened:
                return Visit(opened, patience).next_status()
        except ValueError:
            if time.monotonic() > deadline:
                raise
            time.sleep(_REOPEN_SECONDS)


def _virtual(measured: Measured) -> bool:
    return measured.description.board == "virtual"


def _samples_a_second(measured: Measured) -> float:
    settings = measured.description.settings
    return (settings.rate or 0) * len(settings.channels)


def _kernels(measured: Measured) -> Check:
    if wrong := [name for name, signal in measured.signals.items() if not signal.right]:
        text = f"the count of {' and '.join(wrong)} differs from the PC's: trust no count of it"
        return Check("kernels", FAIL, text, {"wrong": wrong})
    text = f"{len(measured.signals)} known signals give the same count as on the PC"
    return Check("kernels", PASS, text, {"wrong": []})


def _speed(measured: Measured) -> Check:
    each = {name: signal.microseconds for name, signal in measured.signals.items()}
    if _virtual(measured) or not measured.hertz:
        times = ", ".join(f"{name} {1000 * time:,.0f}" for name, time in each.items())
        text = f"{times} ns a sample, on a processor whose cycles are not known"
        return Check("speed", SKIP, text, {"microseconds_a_sample": each})
    cycles = {name: time * measured.hertz / 1e6 for name, time in each.items()}
    shares = {name: time * _samples_a_second(measured) / 1e6 for name, time in each.items()}
    text = ", ".join(f"{name} {number:,.0f}" for name, number in cycles.items())
    text += f" cycles a sample: {shares['smooth']:.1%} to {shares['worst']:.1%} of its time"
    arm_pico = measured.description.platform == "rp2" and "RISCV" not in measured.machine
    most = _WHITE_CYCLES if arm_pico else _PLAIN_WHITE_CYCLES
    if shares["smooth"] >= 1:
        outcome, text = FAIL, f"{text}, so it cannot keep up; lower the rate"
    elif shares["worst"] >= 1:
        outcome, text = WARN, f"{text}, so a rough signal would overrun"
    elif cycles["white"] > most:
        outcome, text = WARN, f"{text}, but white should take under {most}"
    else:
        outcome = PASS
    return Check("speed", outcome, text, {"cycles_a_sample": cycles, "share_of_time": shares})


def _flash(measured: Measured) -> Check:
    flash, settings = measured.flash, measured.description.settings
    if flash and flash["error"]:
        return Check("flash", FAIL, f"checkpoints are not safe in the flash: {flash['error']}")
    if _virtual(measured) or not flash:
        return Check("flash", SKIP, "a virtual board has no flash chip to stall it, and no ring")
    stall, ring = flash["microseconds"] / 1e6, ring_seconds(settings)
    text = f"longest stall {1000 * stall:.0f} ms in {flash['bytes'] // 1024} kB; "
    if ring is None:
        lost = stall * (settings.rate or 0)
        outcome = WARN if lost >= 1 else PASS
        text += f"this source does not sample meanwhile, and misses up to {lost:,.0f} samples"
    else:
        outcome = PASS if stall < ring else FAIL
        text += f"the ring lasts {1000 * ring:,.0f} ms"
        if outcome == FAIL:
            text += ", so checkpoints lose samples; use a lower rate or fewer classes"
        elif ring < LONGEST_ERASE_SECONDS:
            text += " (a worn flash may take 400)"
    return Check("flash", outcome, text, {"longest_stall_seconds": stall, "ring_seconds": ring})


def _heap(measured: Measured, after: Status) -> Check:
    if not logger_in(after):
        return Check("heap", SKIP, "the logger is not running")
    free, needed = after.heap_free, heap_needed(measured.description.settings)
    if _virtual(measured):
        return Check("heap", SKIP, "a virtual board has the PC's memory")
    text = f"{free:,} bytes free beside the logger, which should take about {needed:,}"
    outcome = PASS if free >= _LEAST_FREE_HEAP else WARN
    text += "" if outcome == PASS else "; it may not start again after a job"
    return Check("heap", outcome, text, {"heap_free": free, "heap_needed": needed})


def _link(measured: Measured) -> Check:
    link = measured.link
    points = link.bytes_a_second / _BYTES_A_POINT
    text = f"{link.bytes_a_second / 1000:,.1f} kB/s, or {points:,.0f} turning points a second"
    if link.whole < link.sent:
        outcome = FAIL if link.whole < 0.9 * link.sent else WARN
        text += f"; {link.sent - link.whole} of {link.sent} frames were lost: check the cable"
    elif _virtual(measured):
        outcome, text = PASS, f"{text}, within this PC"
    elif points < _POINTS_A_SAMPLE * _samples_a_second(measured):
        outcome, text = WARN, f"{text}; a busy signal would have points dropped, but no cycles"
    else:
        outcome = PASS
    figures = {"bytes_a_second": link.bytes_a_second, "frames": link.sent, "whole": link.whole}
    return Check("link", outcome, text, figures)


def _run(measured: Measured, before: Status, after: Status) -> Check:
    old, new = logger_in(before), logger_in(after)
    if not new:
        return Check("run", FAIL, f"the logger does not start: {after.failure or 'it is busy'}")
    if not measured.flash:
        return Check("run", SKIP, "with no --flash to keep its run in, it has begun its file anew")
    if new.flags & wire.FLASH_FAILED:
        return Check("run", FAIL, "the logger runs, but cannot write its checkpoints")
    if not old:
        return Check("run", WARN, f"the logger runs now, but did not before: {before.failure}")
    # A new segment counts from 0, and leaves the one before in the backlog or with a host.
    behind = new.identity.segment == old.identity.segment and new.samples < old.samples
    if new.identity.run != old.identity.run or behind:
        return Check("run", FAIL, "the logger did not go on from where it was")
    return Check("run", PASS, "the logger has gone on with its run from the counts that it saved")
