"""What a column is, by its heading and its first values: a clock, a counter or a load."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from rainwire.basics.arrays import Reals, median
from rainwire.files import clock
from rainwire.files.names import is_unit

_COUNTED = "sample|record|rec|row|scan|sweep|(?:data ?)?point|frame|packet|step|seq|sequence"
_COUNTER = re.compile(
    rf"(?:(?:{_COUNTED}|line|reading|data)s?[ _.-]?)?"
    r"(?:no|nb?r|num|number|id|idx|index|count|counter|#)\.?"
    rf"|(?:{_COUNTED})s?|[nik]|lfd\.? ?nr\.?|zähler|schritt|messpunkt"
    r"|unnamed: [\d.]+|level_0|__index_level_\d+__"
)
_COUNTER_UNITS = ("rn", "sequence", "sample", "samples", "index", "#", "no.")
_TALLY = re.compile(r"cycle|zykl|segment|counter|zähler")
_CALENDAR = re.compile(r"year|month|day|doy|hour|minute|second|millisecond|jahr|monat|tag|stunde")
_LOAD = re.compile(
    "force|load|strain|stress|disp|travel|stroke|pos|exten|angle|torque|moment|press|temp|volt"
    "|kraft|weg|dehn|spann|eps|sig|tau|gamma|^[seg][xyz12]{1,2}$"
)


class Role(Enum):
    LOAD = "a load"
    TIME = "time"  # by its name alone
    CLOCK = "a clock"  # by a hint in its heading, and by rising
    RAMP = "a steady ramp"  # by nothing but its values
    COUNTER = "a counter"


@dataclass(frozen=True, eq=False)
class Candidate:
    """A column of numbers: its heading, its first values, and the rate that its file states.

    `name` is "" if the file gives none, and is judged without a `prefix` such as a struct's name.
    """

    name: str
    unit: str
    column: int
    head: Reals
    rate: float | None = None
    prefix: str = ""


def may_be_no_load(name: str) -> bool:
    """Tell whether a name gives cause to look at its column's values."""
    words = name.casefold()
    timed = clock.is_surely_time(name) or clock.hints_at_time(name, "") or words.startswith("t_")
    return bool(timed or _COUNTER.fullmatch(words) or _TALLY.search(words))


def lists_cycles(columns: Sequence[Candidate]) -> bool:
    """Tell whether a table is a load spectrum, whose levels and counts may rise as they like."""
    names = {column.name.casefold() for column in columns}
    levels, counts = names & {"amplitude", "range", "from", "min"}, names & {"cycles", "count", "n"}
    return bool(levels and counts) and not any(map(clock.is_time_name, names))


def named_role(column: Candidate) -> Role:
    """Return the role that a column's heading gives it, where its values bear that out."""
    name, unit, head = column.name.casefold(), column.unit.casefold(), column.head
    if "/" in unit and is_unit(column.unit):
        return Role.LOAD  # whatever its name, as with `Tempo [km/h]`
    if name in ("tempo", "temps") and not clock.seconds_in(unit) and not clock.rises(head):
        return Role.LOAD  # In another language, these are a speed and temperatures.
    if clock.is_surely_time(name) or clock.counts_days(name, unit, head):
        return Role.TIME
    if clock.hints_at_time(name, unit) and clock.rises(head):
        # T1 may as well be a temperature that is going up.
        doubtful = not unit and re.fullmatch(r"t\d", name)
        return Role.CLOCK if not doubtful or clock.is_steady(head) else Role.LOAD
    # Stresses in Pa reach the seconds since 1970, but no load rises through the milliseconds.
    if not unit and len(head) > 3 and (clock.epoch_tick(head) or 1) < 1 and clock.rises(head):
        return Role.CLOCK
    if clock.hints_at_time(name, "") and clock.seconds_in(unit):
        return Role.COUNTER  # It stands still, or times something else.
    if name and unit in ("", "-", "1", *_COUNTER_UNITS) and _COUNTER.fullmatch(name):
        # A single letter is as likely a load, such as a normal force, unless it counts by ones.
        counts = counts_rows(head) if len(name) == 1 else _counts_up(head)
        return Role.COUNTER if is_whole(head) and counts else Role.LOAD
    if unit in _COUNTER_UNITS and is_whole(head) and _counts_up(head):
        return Role.COUNTER
    if name in ("date", "datum") or (_CALENDAR.fullmatch(name) and _is_natural(head)):
        return Role.COUNTER
    if _TALLY.search(unit if unit.strip("-") else name):
        steps = clock.steps_of(head)
        if len(steps) >= 30 and (steps >= 0).all() and median(steps) <= 1:
            return Role.COUNTER
    return Role.LOAD


def unnamed_role(column: Candidate, first: bool) -> Role:
    """Return the role of a column whose heading tells nothing, by its values alone.

    The first that is no counter needs fewer rows to show itself, and fewer still if it has no name.
    """
    head = column.head
    enough = 30 if not first else 4 if not column.name else 30 if is_whole(head) else 6
    if len(head) < enough or not head[0] < head[-1] or column.unit.strip("-"):
        return Role.LOAD
    if _LOAD.search(column.name.casefold()):
        return Role.LOAD
    if not clock.is_steady(head):
        # What never falls has no cycles, be it an uneven clock or a distance.
        climbs = first and len(head) >= 30 and (clock.steps_of(head) > 0).all()
        return Role.COUNTER if climbs else Role.LOAD
    if counts_rows(head) and (head[0] in (0, 1) or column.rate or not first):
        return Role.COUNTER
    return Role.RAMP


def is_whole(head: Reals) -> bool:
    values = head[np.isfinite(head)]
    return bool(len(values) and (values == np.round(values)).all())


def _is_natural(head: Reals) -> bool:
    return is_whole(head) and not (head < 0).any()


def keeps_pace(ramp: Reals, time: Reals) -> bool:
    """Tell whether a ramp could be a counter, or this clock again in some unit of time."""
    own, ticks = (float(clock.steps_of(head).sum()) for head in (ramp, time))
    if is_whole(ramp) or min(own, ticks) <= 0:
        return True
    decades = np.log10(own) - np.log10(ticks) + np.log10([1, 60, 3600, 86400, 1 / 60, 1 / 3600])
    return bool((np.abs(decades - 3 * np.round(decades / 3)) < 0.01).any())


def counts_rows(head: Reals) -> bool:
    steps = clock.steps_of(head)
    return is_whole(head) and len(steps) >= 3 and bool((steps == 1).all())


def _counts_up(head: Reals) -> bool:
    """A counter may stand still for long, or start again, but it does not fall step by step."""
    falls = clock.steps_of(head) < 0
    return not falls.any() or (clock.rises(head) and not (falls[1:] & falls[:-1]).any())


def swings(head: Reals) -> bool:
    steps = clock.steps_of(head)
    return bool((steps > 0).any() and (steps < 0).any())
