"""Dates and times of day, as seconds from the first of them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_STAMP = re.compile(
    rf"""(?P<date>\d{{4}}[-/.]\d\d?[-/.]\d\d? | \d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)
        | \d\d?[- ]{_MONTH}[- ](?:\d{{4}}|\d\d) | {_MONTH}[ ]\d\d?,?[ ]\d{{4}})?
    (?:(?:^|,?[ ]+|[T_])
        (?P<hour>\d+):(?P<minute>[0-5]\d)(?::(?P<second>[0-6]\d))?(?:[.,](?P<fraction>\d+))?
        \s?(?P<half>[ap]m)?\s?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?
    )?""",
    re.VERBOSE | re.IGNORECASE,
)
_SECOND = 10**9
_DAY = 86400 * _SECOND


class DateOrderError(ValueError):
    """The time between two dates depends on whether day or month comes first."""


def is_stamp(cell: str) -> bool:
    return bool(cell and _STAMP.fullmatch(cell))


def has_date(cell: str) -> bool:
    return bool((found := _STAMP.fullmatch(cell)) and found["date"])


def has_clock(cell: str) -> bool:
    return ":" in cell


class Stamps:
    """Reads the stamps of one pass over a file, of which `head` are the first.

    The order of day and month stays open for as long as it makes no difference. Times of day that
    have no date run on through midnight.
    """

    def __init__(self, head: Sequence[str], order: str | None) -> None:
        found = [stamp for cell in head if cell and (stamp := _STAMP.fullmatch(cell))]
        self._first = found[0]["date"]
        self._orders = (
            [order] if order else ["dmy"] if "." in (self._first or "") else ["dmy", "mdy"]
        )
        for text in {stamp["date"] for stamp in found if stamp["date"]}:
            self._orders = list(_day_numbers(text, self._orders)) or self._orders
        self._days: dict[str, int] = {}
        self._origin = _time_of_day(found[0])
        # The last time of day, and the midnights passed. To read stamps again, put this back.
        self.state = self._origin, 0

    def seconds(self, cell: str) -> float | None:
        """Return the time since the first stamp, or None if the cell is no stamp like it."""
        stamp = _STAMP.fullmatch(cell) if cell else None
        if stamp is None or bool(stamp["date"]) != bool(self._first):
            return None
        time = _time_of_day(stamp)
        if not self._first:
            previous, days = self.state
            days += time < previous - _DAY // 2
            self.state = time, days
        elif (known := self._days_to(stamp["date"])) is None:
            return None
        else:
            days = known
        return (days * _DAY + time - self._origin) / _SECOND

    def _days_to(self, text: str) -> int | None:
        if text not in self._days:
            starts = _day_numbers(self._first, self._orders)
            ends = _day_numbers(text, list(starts))
            spans = {end - starts[order] for order, end in ends.items()}
            if len(spans) > 1:
                raise DateOrderError(
                    f"{text!r} may be day first or month first; "
                    "give --date-order dmy or --date-order mdy"
                )
            if not spans:
                return None
            self._orders, self._days[text] = list(ends), spans.pop()
        return self._days[text]


def _day_numbers(text: str, orders: Sequence[str]) -> dict[str, int]:
    """Return the date's ordinal under each order in which it is a date."""
    numbers = re.findall(r"\d+", text)
    month = re.search(r"[a-z]{3}", text.lower())
    days = {}
    for order in orders:
        if month:
            fields = {"d": int(numbers[0]), "m": _MONTHS.index(month[0]) + 1, "y": int(numbers[1])}
        else:
            letters = "ymd" if len(numbers[0]) == 4 else order
            fields = dict(zip(letters, map(int, numbers), strict=True))
        if fields["y"] < 100:
            fields["y"] += 2000 if fields["y"] < 70 else 1900
        with suppress(ValueError):
            days[order] = date(fields["y"], fields["m"], fields["d"]).toordinal()
    return days


def _time_of_day(stamp: re.Match[str]) -> int:
    """Return nanoseconds from midnight, in UTC where there is a zone."""
    _, hour, minute, second, fraction, half, zone = stamp.groups()
    if hour is None:
        return 0
    if fraction and second is None:
        hour, minute, second = "0", hour, minute
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    minutes = 60 * hours + int(minute)
    if zone and zone[0] in "+-":
        digits = zone[1:].replace(":", "").ljust(4, "0")
        minutes -= int(zone[0] + "1") * (60 * int(digits[:2]) + int(digits[2:]))
    return (60 * minutes + int(second or 0)) * _SECOND + int((fraction or "")[:9].ljust(9, "0"))
