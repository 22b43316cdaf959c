"""A run's trips, and the pieces of its segments that a period picks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from rainwire.archive.period import Period, name_trips
from rainwire.archive.segment import Lack, Stint, StoredSegment


@dataclass(frozen=True)
class Trip:
    """The time from a power-on to the next: samples `start` up to `stop` of the run.

    `started` is in UTC, or None if the board's clock did not tell. Where `trips` is more than 1,
    so many trips from `number` on cannot be told apart.
    """

    number: int
    trips: int
    segment: int
    start: int
    stop: int
    started: str | None
    seconds: float | None

    @property
    def label(self) -> str:
        return str(self.number) + f"-{self.number + self.trips - 1}" * (self.trips > 1)


class NumberedStint(NamedTuple):
    """`place` is the segment's among those stored."""

    place: int
    numbers: range
    stint: Stint


class Piece(NamedTuple):
    """Samples `begin` up to `end` of a segment, which are the run's from `start` on."""

    segment: StoredSegment
    begin: int
    end: int
    start: int

    @property
    def is_whole(self) -> bool:
        return (self.begin, self.end) == (0, self.segment.samples)

    def placed(self, sample: int) -> int:
        """Return the run's number for the piece's nearest sample to one of the segment's."""
        return self.start + min(max(sample, self.begin), self.end) - self.begin

    def touches(self, first: int, last: int) -> bool:
        return last >= self.begin and (first < self.end or self.end == self.segment.samples)


def number_stints(segments: Sequence[StoredSegment]) -> list[NumberedStint]:
    """Number the trips from 0. A missing segment counts as one."""
    numbered, extra = [], 0
    for place, segment in enumerate(segments):
        number = segment.number + extra
        for stint in segment.stints:
            numbered.append(NumberedStint(place, range(number, number + stint.trips), stint))
            number += stint.trips
        extra = number - segment.number - 1
    return numbered


def pick(
    segments: Sequence[StoredSegment], stints: Sequence[NumberedStint], period: Period
) -> list[Piece]:
    """Return the pieces of the period, end to end. One that it ends within is cut there."""
    pieces: list[Piece] = []
    start, rate = 0, segments[0].settings.rate
    for place, numbers, stint in stints:
        if not period.has_any(numbers):
            continue
        if not all(period.has_any(range(number, number + 1)) for number in numbers):
            raise ValueError(
                f"the board did not keep where each of {name_trips([numbers])} began; "
                f"pick them together, with --trip {numbers[0]}-{numbers[-1]}"
            )
        for begin, end in dated_spans(stint, rate, period.since, period.until):
            last = pieces[-1] if pieces else None
            if last and last.segment is segments[place] and last.end == begin:
                pieces[-1] = last._replace(end=end)
            else:
                pieces.append(Piece(segments[place], begin, end, start))
            start += end - begin
    return pieces


def dated_spans(
    stint: Stint, rate: float | None, since: datetime | None, until: datetime | None
) -> Iterator[tuple[int, int]]:
    """Yield the spans of a trip's samples within those dates. With no rate, its start decides."""
    if not (since or until):
        yield stint.begin, stint.end
    elif stint.dates and not rate:
        date = stint.dates[0][1]
        if (since or date) <= date and (not until or date < until):
            yield stint.begin, stint.end
    elif stint.dates and rate:
        cuts = [stint.begin, *(min(sample, stint.end) for sample, _ in stint.dates[1:]), stint.end]
        for (begin, end), (known, date) in zip(pairwise(cuts), stint.dates, strict=True):
            if since:
                begin = max(begin, known + math.ceil((since - date).total_seconds() * rate))
            if until:
                end = min(end, known + math.ceil((until - date).total_seconds() * rate))
            if begin < end:
                yield begin, end


def may_lie_within(lack: Lack, stints: Sequence[NumberedStint], period: Period) -> bool:
    """Tell whether the trips on both sides leave it open that a lack is of the period."""
    before = [each for each in stints if each.place < lack.place]
    after = stints[len(before) :]
    first = before[-1].numbers.stop - (lack.end_of is not None) if before else 0
    earliest = next((each.stint.dates[-1][1] for each in before[::-1] if each.stint.dates), None)
    latest = next((each.stint.dates[0][1] for each in after if each.stint.dates), None)
    return (
        period.has_any(range(first, after[0].numbers.start))
        and not (period.until and earliest and earliest >= period.until)
        and not (period.since and latest and latest <= period.since)
    )
