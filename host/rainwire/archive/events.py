"""A segment's events: those that the board told, and those that follow from its totals."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate
from typing import NamedTuple

from rainwire.archive.points import NO_END, Damaged
from rainwire.archive.recount import State
from rainwire.archive.segment import TIME, TRIP, StoredSegment
from rainwire.archive.track import EMPTY, Track
from rainwire.link.events import ALL_CHANNELS, event_name
from rainwire_core import fourpoint, wire

POINTS_DROPPED = "points dropped"
CHECKPOINT_LOST = "checkpoint lost"
CONFLICT = "conflict"

GAUGE_FAULTS = (event_name(wire.GAUGE_AT_RAIL), event_name(wire.GAUGE_STUCK))
RECOVERED, _CARD_READY = event_name(wire.GAUGE_RECOVERED), event_name(wire.CARD_READY)

# What an event's amount counts, where that says anything.
UNITS = {
    "overrun": "samples lost",
    "clipping": "turning points",
    POINTS_DROPPED: "turning points",
    "cell full": "cycles",
    event_name(wire.BAD_FRAMES): "frames",
    RECOVERED: "samples after the fault",
    _CARD_READY: "samples logged without it",
    event_name(wire.WITHOUT_CARD): "samples",
}


@dataclass(frozen=True)
class Event:
    """Something that happened at or shortly before `sample`; to all channels if none is named.

    That is `seconds` into that `trip`, and at `time` in UTC, where those are known. It stands for
    several `times` if only the board's totals told of them.
    """

    sample: int
    kind: str
    amount: int
    channel: str | None
    times: int = 1
    trip: int | None = None
    seconds: float | None = None
    time: str | None = None

    @property
    def when(self) -> str:
        if self.time:
            return f"{plain_date(self.time)} UTC"
        if self.seconds is None:
            return f"sample {self.sample:,}"
        trip = "its trip" if self.trip is None else f"trip {self.trip}"
        return f"{clock_time(self.seconds)} into {trip}"

    @property
    def size(self) -> str:
        parts = [f"{self.times:,} times"] * (self.times > 1)
        if self.kind in UNITS:
            parts.append(f"{self.amount:,} {UNITS[self.kind]}")
        return ", ".join(parts)

    def __str__(self) -> str:
        whose = f" in {self.channel!r}" if self.channel else ""
        return f"{self.when}: {self.kind}{whose}{f' ({self.size})' if self.size else ''}"


def totals(events: Sequence[Event]) -> list[str]:
    """Say of each kind what it has cost in all, or else how often it was."""
    sums: Counter[tuple[str, str]] = Counter()
    for event in events:
        if event.kind in UNITS and event.kind not in (RECOVERED, _CARD_READY):
            sums[event.kind, UNITS[event.kind]] += event.amount
        else:
            sums[event.kind, ""] += event.times
    return [f"{kind}: {total:,} {unit}".rstrip() for (kind, unit), total in sums.items()]


def rarest_first(events: Sequence[Event]) -> list[Event]:
    """Order events so that a thousand restarts do not push one broken gauge off a short list."""
    seen: Counter[tuple[str, str | None]] = Counter()

    def turn(event: Event) -> int:
        seen[event.kind, event.channel] += 1
        return seen[event.kind, event.channel]

    return sorted(events, key=turn)


def iso_date(date: datetime | None) -> str | None:
    return date.isoformat(timespec="seconds") if date else None


def plain_date(iso: str | None) -> str:
    return iso[:19].replace("T", " ") if iso else "unknown"


def clock_time(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


class Incident(NamedTuple):
    """An event in its segment's numbers. It may bear on any sample from `since` to `until`."""

    sample: int
    kind: str
    amount: int
    channel: int
    since: int
    until: int
    times: int = 1


def event_in(segment: StoredSegment, incident: Incident) -> Event:
    """Return an incident with its time, and with its segment's sample number."""
    sample, kind, amount, channel, _, _, times = incident
    settings = segment.settings
    names = [None, *(each.name for each in settings.channels), *(g.name for g in settings.groups)]
    if not 0 <= channel - ALL_CHANNELS < len(names):
        raise Damaged("an event is of no channel")
    stint, rate = segment.stints[segment.stint_at(sample)], settings.rate
    seconds = (sample - stint.begin) / rate if rate and stint.trips == 1 else None
    time = iso_date(stint.date(sample, rate))
    return Event(sample, kind, amount, names[channel - ALL_CHANNELS], times, None, seconds, time)


def told_incidents(segment: StoredSegment) -> list[Incident]:
    """Return the events that came in frames, and those that only the board's totals have."""
    columns, more = "sample, kind, amount, channel", "AND kind NOT IN (?, ?) ORDER BY sample"
    groups: defaultdict[tuple[int, str], list[Incident]] = defaultdict(list)
    for sample, kind, amount, channel in segment.rows(columns, "events", more, TRIP, TIME):
        groups[channel, kind].append(Incident(sample, kind, amount, channel, sample, sample))
    totals = segment.rows("channel, kind, times, amount, first, last", "totals")
    for channel, kind, times, amount, first, last in totals:
        own = groups[channel, kind]
        told = [each for each in own if each.sample <= last]
        times, amount = times - len(told), max(amount - sum(each.amount for each in told), 0)
        if kind in (TRIP, TIME) or times <= 0:
            continue
        if kind not in UNITS or kind == RECOVERED:
            if times > 1 and not (told and told[0].sample == first):
                own.append(Incident(first, kind, amount // times, channel, first, first))
                times, amount = times - 1, amount - amount // times
        elif kind == event_name(wire.WITHOUT_CARD):
            times = 1
        own.append(Incident(last, kind, amount, channel, first, last, times))
    incidents = []
    for (channel, kind), own in groups.items():
        if kind in GAUGE_FAULTS:
            ends = sorted(each.sample for each in groups.get((channel, RECOVERED), ()))
            ends.append(NO_END)
            own = [each._replace(until=ends[bisect_left(ends, each.sample + 1)]) for each in own]
        incidents += [each for each in own if each.amount or kind != _CARD_READY]
    return incidents


def all_incidents(segment: StoredSegment) -> list[Incident]:
    """Return those, and what the differences between snapshots tell, in order."""
    incidents = told_incidents(segment)
    overruns = [each for each in incidents if each.kind == "overrun"]
    for track in segment.tracks:
        incidents += _changes(track, overruns)
    if segment.number:
        incidents.append(Incident(0, "restart", 1, ALL_CHANNELS, 0, 0))
    return sorted(incidents)


def _changes(track: Track, overruns: list[Incident]) -> Iterator[Incident]:
    samples = [each.sample for each in overruns]
    told = list(accumulate((each.amount for each in overruns), initial=0))
    before, untold, unstored = EMPTY, 0, 0
    for row in track.rows():
        try:
            after = track.snapshot(row)
        except ValueError:
            continue
        changes = [
            (track.channel, POINTS_DROPPED, row.missing),
            (track.channel, "clipping", after.clipped - before.clipped),
        ]
        if row.state != State.MISMATCH and after.cycles > fourpoint.CELL_FULL:
            lacking = after.cycles - int(after.matrix(track.settings.classes).sum())
            changes.append((track.channel, "cell full", lacking - unstored))
            unstored = lacking
        if track.channel == 0:
            # Of overruns, only those whose own frames were dropped are news.
            news = max(after.lost_samples - told[bisect_left(samples, row.samples)] - untold, 0)
            untold += news
            changes.append((ALL_CHANNELS, "overrun", news))
            changes.append((ALL_CHANNELS, "restart", after.restarts - before.restarts))
        for channel, kind, amount in changes:
            if amount > 0:
                sample = row.samples - (kind == "overrun")
                times = amount if kind == "restart" else 1
                yield Incident(sample, kind, amount, channel, before.samples, sample, times)
        before = after
