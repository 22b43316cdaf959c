"""Time: its names and units, how a clock behaves, and the rates that a file may state."""

import re

import numpy as np

from rainwire.basics.arrays import Floats, Reals, median

# Within these rates, no time or duration of any number of samples leaves the range of a float.
SLOWEST, FASTEST = 1e-12, 1e12

# The units in which a clock that names none may count.
TICKS = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}

_SECONDS = {
    spelling: seconds
    for spellings, seconds in {
        "ps": 1e-12,
        "ns nsec nanos nanosecond nanoseconds": 1e-9,
        "us µs μs usec µsec μsec micros microsec microsecond microseconds": 1e-6,
        "ms msec msecs millis millisec millisecond milliseconds millisekunden": 1e-3,
        "s sec secs second seconds sek sekunde sekunden seg segundos secondes сек 秒": 1.0,
        "min mins minute minutes minuten": 60.0,
        "h hr hrs hour hours std": 3600.0,
        "d day days": 86400.0,
    }.items()
    for spelling in spellings.casefold().split()
}
TIME_UNITS = "|".join(_SECONDS)
_TIME_WORDS = "time ?stamps?|time|zeit|tiempo|temps|tempo|tid|tijd|czas|aika|время|时间|時間"
_SURELY_TIME = re.compile(rf"(?:{_TIME_WORDS})(?:[ _/]?({TIME_UNITS}))?")
_MAYBE_TIME = re.compile(
    rf"(?:{_TIME_WORDS})(?![a-z])|^time|^zeit|elapsed|epoch|clock|^unix|_at$|^x_value|^t\d?$"
    rf"|^t[ _/](?:{TIME_UNITS})$|^(?:ts|utc|millis|micros|ms|us|secs?|seconds?)$"
)
_WORD_BREAK = re.compile(r"[ _/.-]|(?<=[a-z])(?=[A-Z][a-z])")
_PARTED_PREFIX = re.compile(r"(?i)(milli|micro|nano)[ _-](?=sec)")
_DATE_NAME = re.compile(r"dat(?:e|um)(?:[ _/]?time)?|(?:time ?)?stamp")

# No clock reads more, in any unit. Sums of smaller readings cannot overflow.
LATEST = 1e30
# LabVIEW writes a step of 1 for any array that was given none.
DEFAULT_STEP_DOUBT = "the rate of 1 Hz may be just the writer's default; if so, give --sample-rate"


def is_time_name(name: str) -> bool:
    return name.casefold() == "t" or is_surely_time(name)


def is_surely_time(name: str) -> bool:
    return bool(_SURELY_TIME.fullmatch(name.casefold()))


def hints_at_time(name: str, unit: str) -> bool:
    """Tell whether a heading would be a clock's, if its column behaves like one."""
    if unit.strip("-"):
        return seconds_in(unit) is not None
    return bool(_MAYBE_TIME.search(name.casefold()))


def seconds_in(unit: str) -> float | None:
    """Return the length of a unit of time, or None if it is no such unit."""
    return _SECONDS.get(unit.strip(" [].()").casefold())


def stated_tick(name: str, unit: str) -> float | None:
    """Return the length of a time column's unit, which may also end its name, as in `time_ms`."""
    joined = _SURELY_TIME.fullmatch(name.casefold())
    name, unit = (_PARTED_PREFIX.sub(r"\1", text) for text in (name, unit))
    ending = joined[1] if joined and joined[1] else _WORD_BREAK.split(name)[-1]
    return seconds_in(unit) or seconds_in(ending)


def usable_start(seconds: float) -> float:
    return seconds if abs(seconds) < LATEST else 0.0


def epoch_tick(head: Reals) -> float | None:
    """Return the unit in which a column counts from 1970, if it reads a year from 2001 to 2096."""
    values = _finite(head)
    for tick in TICKS:
        if len(values) and ((values > 1e9 / tick) & (values < 4e9 / tick)).all():
            return tick
    return None


def counts_days(name: str, unit: str, head: Reals) -> bool:
    """Tell whether a column holds dates as a spreadsheet numbers them, from 1970 to 2100."""
    dated = not unit and _DATE_NAME.fullmatch(name.casefold())
    return bool(dated and ((head > 25569) & (head < 73051)).all() and rises(head))


def rate_from(step: float, digits: int = 12) -> float | None:
    """Return the rate for a step in seconds that a file states, or None if no rate has it."""
    return float(f"{1 / step:.{digits}g}") if 1 / FASTEST <= step <= 1 / SLOWEST else None


def stated_rate(step: float, notes: list[str], digits: int = 12) -> float | None:
    """Return the rate for the step in a header, or add a note if that gives none."""
    rate = rate_from(step, digits)
    if rate is None:
        notes.append(f"the file's time step of {step:g} s is of no use; give --sample-rate")
    return rate


def usable_rate(rate: float, notes: list[str]) -> float | None:
    """Return the rate in a header, or add a note if nothing samples at it."""
    if SLOWEST <= rate <= FASTEST:
        return rate
    notes.append(f"the file's rate of {rate:g} Hz is of no use; give --sample-rate")
    return None


def steps_of(head: Reals) -> Floats:
    return np.diff(_finite(head))


def rises(head: Reals) -> bool:
    """Tell whether a column goes up as a clock does, though it may be coarse or start again."""
    steps = steps_of(head)
    ups, downs = int((steps > 0).sum()), int((steps < 0).sum())
    often = ups > 0.3 * len(steps) and downs < 0.15 * len(steps)
    return not len(steps) or often or (ups >= 2 and not downs)


def is_steady(head: Reals) -> bool:
    """Tell whether a column rises in a straight line: exactly, with jitter, or but for rounding."""
    values = _finite(head)
    steps = np.diff(values)
    if len(steps) < 3 or (steps < 0).any() or not steps.any():
        return False
    usual, spread = median(steps), np.ptp(steps)
    if len(steps) < 30:
        return bool(spread < 1e-3 * usual)
    if steps.all() and np.quantile(np.abs(steps - usual), 0.9) < 0.3 * usual:
        return True
    # Rounding leaves steps of two sizes, and moves no value by more than their difference.
    two_sizes = np.minimum(steps - steps.min(), steps.max() - steps).max() < 0.01 * spread
    astray = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(two_sizes and astray <= 1.01 * spread and steps.sum() >= 4 * spread)


def _finite(head: Reals) -> Floats:
    values = head.astype(np.float64)
    return values[np.abs(values) < LATEST]
