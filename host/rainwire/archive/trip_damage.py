"""Pseudo-damage by trip and by day, in the board's classes.

Each trip or day is counted as a signal of its own, with its residue as half cycles. So the parts
add up to the run's damage only roughly.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from typing import Any, NamedTuple

from rainwire.archive.recount import State
from rainwire.archive.run import Run
from rainwire.archive.trips import Piece, Trip, dated_spans
from rainwire.life.miner import pseudo_damage

# A figure for each channel; or None, where that would take points that were dropped.
Figures = tuple[float, ...] | None


class TripDamage(NamedTuple):
    trip: Trip
    state: State
    damage: Figures


@dataclass(frozen=True)
class Breakdown:
    """Where some trips of a segment have no damage of their own, `together` has that of all.

    `days` are as `by_day` gives them, if they were asked for.
    """

    names: list[str]
    slope: float
    trips: list[TripDamage]
    together: list[TripDamage]
    days: dict[date | None, list[float]] = field(default_factory=dict)

    @property
    def parts(self) -> list[TripDamage]:
        """Each trip once: alone, or else with the others of its segment."""
        shared = {each.trip.segment for each in self.together}
        alone = [each for each in self.trips if each.trip.segment not in shared]
        return sorted([*alone, *self.together], key=lambda each: each.trip.start)

    def document(self) -> dict[str, Any]:
        def entry(each: TripDamage) -> dict[str, Any]:
            facts = asdict(each.trip)
            damage = each.damage and dict(zip(self.names, each.damage, strict=True))
            return {"trip": facts.pop("number"), **facts, "state": each.state, "damage": damage}

        days = [
            {"day": day and str(day), "damage": dict(zip(self.names, damage, strict=True))}
            for day, damage in self.days.items()
        ]
        return {
            "slope": self.slope,
            "trips": [entry(each) for each in self.trips],
            "together": [entry(each) for each in self.together],
        } | ({"days": days} if days else {})


def by_trip(run: Run, names: Sequence[str], slope: float) -> Breakdown:
    pairs = list(run.trip_pieces())
    states = _states(run, [trip for trip, _ in pairs])
    trips = [
        TripDamage(trip, state, _figures(run, piece, names, slope))
        for (trip, piece), state in zip(pairs, states, strict=True)
    ]
    whole = {piece.segment.number: piece for piece in run.pieces if piece.is_whole}
    together = []
    for segment, group in groupby(trips, lambda each: each.trip.segment):
        own = list(group)
        if segment in whole and any(each.damage is None for each in own):
            seconds = [each.trip.seconds for each in own]
            trip = replace(
                own[0].trip,
                trips=sum(each.trip.trips for each in own),
                stop=own[-1].trip.stop,
                seconds=None if None in seconds else sum(filter(None, seconds)),
            )
            state = State.worst([each.state for each in own])
            together.append(TripDamage(trip, state, _figures(run, whole[segment], names, slope)))
    return Breakdown(list(names), slope, trips, together)


def by_day(run: Run, breakdown: Breakdown) -> dict[date | None, list[float]]:
    """Return the damage of each day in UTC, and under None what cannot be given to one."""
    days: dict[date | None, list[float]] = {}

    def add(day: date | None, figures: Sequence[float]) -> None:
        before = days.get(day, [0.0] * len(figures))
        days[day] = [a + b for a, b in zip(before, figures, strict=True)]

    pieces = [piece for _, piece in run.trip_pieces()]
    starts = [piece.start for piece in pieces]
    for trip, _, total in breakdown.parts:
        own = pieces[bisect_left(starts, trip.start) : bisect_left(starts, trip.stop)]
        cut = [each for piece in own for each in _days(run, piece)]
        if total is None or not cut:
            continue
        if len({day for day, _ in cut}) == 1:
            add(cut[0][0], total)
            continue
        rest, is_all_placed = list(total), True
        for day, piece in cut:
            if (figures := _figures(run, piece, breakdown.names, breakdown.slope)) is None:
                is_all_placed = False
            else:
                add(day, figures)
                rest = [max(a - b, 0.0) for a, b in zip(rest, figures, strict=True)]
        if not is_all_placed:
            add(None, rest)
    return dict(sorted(days.items(), key=lambda item: item[0] or date.max))


def _days(run: Run, piece: Piece) -> Iterator[tuple[date | None, Piece]]:
    """Cut a piece of one trip at each midnight."""
    if piece.begin == piece.end:
        return
    stint = next(s for s in piece.segment.stints if s.begin <= piece.begin < s.end)
    if not (stint.dates and run.rate):
        yield (stint.dates[0][1].date() if stint.dates else None), piece
        return
    # A clock that is set can jump by years, so only the days next to a reading are tried.
    ends = [*(sample for sample, _ in stint.dates[1:]), stint.end]
    begins, days = [stint.begin, *ends[:-1]], set()
    for begin, end in zip(begins, ends, strict=True):
        first, last = (stint.date(sample, run.rate) for sample in (begin, max(begin, end - 1)))
        if first and last:
            days |= set(range(first.toordinal(), last.toordinal() + 1))
    for day in map(date.fromordinal, sorted(days)):
        midnight = datetime.combine(day, time(), UTC)
        spans: list[list[int]] = []
        for begin, end in dated_spans(stint, run.rate, midnight, midnight + timedelta(1)):
            if spans and spans[-1][1] == begin:
                spans[-1][1] = end
            else:
                spans.append([begin, end])
        for begin, end in spans:
            if (begin := max(begin, piece.begin)) < (end := min(end, piece.end)):
                yield day, Piece(piece.segment, begin, end, piece.placed(begin))


def _figures(run: Run, piece: Piece, names: Sequence[str], slope: float) -> Figures:
    figures = []
    for name in names:
        if (count := run.count_of(piece, name)) is None:
            return None
        figures.append(pseudo_damage(count, slope))
    return tuple(figures)


def _states(run: Run, trips: Sequence[Trip]) -> list[State]:
    found: list[list[State]] = [[] for _ in trips]
    starts = [trip.start for trip in trips]
    for stretch in run.stretches():
        if stretch.stop > stretch.start or stretch.state is State.MISMATCH:
            first = max(bisect_right(starts, stretch.start) - 1, 0)
            for place in range(first, max(bisect_left(starts, stretch.stop), first + 1)):
                found[place].append(stretch.state)
    lasts = {trip.segment: place for place, trip in enumerate(trips)}
    for lack in run.lacks:
        if lack.end_of in lasts:
            found[lasts[lack.end_of]].append(State.MISSING)
    return [State.worst(states) for states in found]
