"""Which trips or dates of a run are wanted."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta


@dataclass(frozen=True)
class Period:
    """What lies in any of `trips`, and from `since` up to `until`. With none, the whole run."""

    trips: tuple[range, ...] = ()
    since: datetime | None = None
    until: datetime | None = None

    @classmethod
    def parse(
        cls, trips: Sequence[str] = (), since: str | None = None, until: str | None = None
    ) -> "Period":
        """Read the options of these names. A day with no time is taken whole, in UTC."""
        period = cls(
            tuple(_trips(part) for text in trips for part in text.split(",")),
            None if since is None else _date("--since", since, 0),
            None if until is None else _date("--until", until, 1),
        )
        if period.since and period.until and period.since >= period.until:
            raise ValueError(f"--since {since} is not before --until {until}")
        return period

    @property
    def is_dated(self) -> bool:
        return bool(self.since or self.until)

    def __bool__(self) -> bool:
        return bool(self.trips) or self.is_dated

    def __str__(self) -> str:
        parts = [name_trips(self.trips)] if self.trips else ["the time"]
        for word, limit in (("from", self.since), ("up to", self.until)):
            if limit:
                parts.append(f"{word} {limit:%Y-%m-%d %H:%M:%S} UTC")
        return " ".join(parts)

    def has_any(self, numbers: range) -> bool:
        return not self.trips or any(
            max(own.start, numbers.start) < min(own.stop, numbers.stop) for own in self.trips
        )


WHOLE_RUN = Period()


def name_trips(trips: Sequence[range]) -> str:
    parts = [f"{own[0]} to {own[-1]}" if len(own) > 1 else str(own[0]) for own in trips]
    return f"{'trips' if sum(map(len, trips)) > 1 else 'trip'} {', '.join(parts)}"


def _trips(text: str) -> range:
    found = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", text)
    if not (found and (trips := range(int(found[1]), int(found[2] or found[1]) + 1))):
        raise ValueError(f"--trip takes numbers such as 3, 5-8 or 2,7, not {text!r}")
    return trips


def _date(option: str, text: str, days: int) -> datetime:
    plain = text.strip().removesuffix("UTC").strip()
    with suppress(ValueError, OverflowError):
        day = date.fromisoformat(plain) + timedelta(days)
        return datetime(day.year, day.month, day.day, tzinfo=UTC)
    with suppress(ValueError, OverflowError):
        time = datetime.fromisoformat(plain)
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    raise ValueError(f"{option} takes a date such as 2026-03-14 or 2026-03-14T08:30, not {text!r}")
