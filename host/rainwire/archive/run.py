"""Reading a run, or a period of it: its counts, turning points, trips, stretches and events."""

import sqlite3
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import accumulate, groupby, product
from pathlib import Path

import numpy as np

from rainwire.archive import schema
from rainwire.archive.events import Event, Incident, all_incidents, event_in, iso_date
from rainwire.archive.notes import channel_notes, lack_note, others_note
from rainwire.archive.period import WHOLE_RUN, Period, name_trips
from rainwire.archive.points import NO_END, Damaged, StoredPoints
from rainwire.archive.recount import State
from rainwire.archive.segment import Lack, find_lacks, read_segments
from rainwire.archive.stretches import Stretch, conflicts, placed, recorded_verdicts
from rainwire.archive.track import Track
from rainwire.archive.trips import NumberedStint, Piece, Trip, may_lie_within, number_stints, pick
from rainwire.basics.arrays import Floats, Ints
from rainwire.basics.matching import match_names
from rainwire.counting.channels import ChannelPoints
from rainwire.counting.joining import join
from rainwire.counting.rainflow import Rainflow
from rainwire.link.description import Description


class NothingPicked(ValueError):
    """A run has nothing in the period that is asked for."""


@dataclass(frozen=True, eq=False)
class GroupPath:
    """A group's kept samples: their sample numbers, and a row of `values` for each."""

    names: list[str]
    units: list[str]
    index: Ints
    values: Floats


class Run:
    """One run of one board. Sample numbers count what is held of it, and go on across restarts.

    With a `period`, they count only that, and all else is of that alone too.
    """

    def __init__(
        self, database: sqlite3.Connection, path: Path, number: int, period: Period = WHOLE_RUN
    ) -> None:
        self.number, self.period = number, period
        # The runs that were passed over, if this one was taken for being the latest.
        self.others: list[int] = []
        self._where = f"run {number} of {path}"
        self.uid, self.first_heard, self.description, crc = database.execute(
            "SELECT uid, started, description, crc FROM runs WHERE id = ?", (number,)
        ).fetchone()
        if schema.checksum(self.description) != crc:
            raise Damaged(f"the description of {self._where} has been changed")
        description = Description.read(self.description)
        self.board, self.platform = description.board, description.platform
        self.firmware, self.settings = description.firmware, description.settings
        self.rate = self.settings.rate
        self.names = [channel.name for channel in self.settings.channels]
        self.units = [channel.unit for channel in self.settings.channels]
        self.groups = [group.name for group in self.settings.groups]
        self.segments = read_segments(database, number, self.settings)
        if not self.segments:
            raise Damaged(f"{self._where} is damaged: its segments are gone")
        if period and not self.pieces:
            raise NothingPicked(f"{self._where} holds nothing of {period}; {self._extent()}")

    @property
    def samples(self) -> int:
        return self.pieces[-1].placed(NO_END)

    @property
    def ended(self) -> bool:
        return self.segments[-1].ended

    @property
    def state(self) -> State:
        """The state of the worst stretch, as it was judged on storing."""
        return State.worst([stretch.state for stretch in self._stretches])

    @property
    def started(self) -> str:
        """In UTC: by the board's clock, or else by the first host's; or "unknown"."""
        dates = (iso_date(s.date(s.begin, self.rate)) for _, _, s in self.stints)
        first = next(dates)
        if first and not self.segments[0].number:
            return first
        guesses = filter(None, [self.first_heard, first, *dates]) if self.first_heard else ()
        return min(guesses, default="unknown")

    @cached_property
    def stints(self) -> list[NumberedStint]:
        return number_stints(self.segments)

    @cached_property
    def pieces(self) -> list[Piece]:
        if self.period:
            return pick(self.segments, self.stints, self.period)
        starts = accumulate((segment.samples for segment in self.segments), initial=0)
        return [Piece(s, 0, s.samples, at) for s, at in zip(self.segments, starts, strict=False)]

    @cached_property
    def lacks(self) -> list[Lack]:
        """What the archive is known to lack of the whole run."""
        return list(find_lacks(self.segments))

    def count(self, channel: str) -> Rainflow:
        """Return a channel's count: its segments joined, as if the signal ended with the last."""
        counts = (self.count_of(piece, channel) for piece in self.pieces)
        return reduce(join, map(self._whole_count, counts, self.pieces))

    def count_of(self, piece: Piece, channel: str) -> Rainflow | None:
        """Return the count of one piece, or None if that would take points that are absent."""
        track = piece.segment.tracks[self._place(channel)]
        with self._naming(channel):
            if piece.is_whole:
                return track.count()
            if track.lacks_during(piece.begin, piece.end):
                return None
            return track.count_during(piece.begin, piece.end)

    def points(self, channel: str) -> ChannelPoints:
        """Return the turning points that the archive has; `notes` tell if some were dropped."""
        parts = [(np.zeros(0, np.int64), np.zeros(0)), *self.batches(channel)]
        index, values = (np.concatenate(part) for part in zip(*parts, strict=True))
        own, notes = self.settings.channels[self._place(channel)], self.notes(channel)
        return ChannelPoints(
            own.name, own.unit, index, values, self.samples, own.gate, self.rate, notes
        )

    def batches(self, channel: str) -> Iterator[tuple[Ints, Floats]]:
        """Yield the sample numbers and values of `points`, in fixed memory. No batch is empty."""
        with self._naming(channel):
            for piece, (shift, track) in zip(self.pieces, self.tracks(channel), strict=True):
                for block in track.during(piece.begin, piece.end):
                    if len(block.samples):
                        yield shift + block.samples, track.settings.physical(block.codes)

    def dropped(self, channel: str) -> int:
        """Return how many turning points the board found that `points` lacks, at most."""
        name = self.names[self._place(channel)]
        return sum(stretch.missing for stretch in self._stretches if stretch.channel == name)

    def group(self, name: str) -> GroupPath:
        """Return the samples that a group's filter kept, all of its channels together."""
        tracks = self.group_tracks(name)
        width = tracks[0][1].width
        parts = [(np.zeros(0, np.int64), np.zeros((0, width), np.int64))]
        with self._naming(name):
            for piece, (shift, track) in zip(self.pieces, tracks, strict=True):
                for samples, codes in track.points(*_numbers(piece, track)):
                    parts.append((shift + samples, codes))
        index, codes = (np.concatenate(part) for part in zip(*parts, strict=True))
        group = self.settings.groups[tracks[0][1].channel - len(self.names)]
        channels = [self.settings.channels[number] for number in group.channels]
        values = np.column_stack([c.physical(codes[:, at]) for at, c in enumerate(channels)])
        return GroupPath([c.name for c in channels], [c.unit for c in channels], index, values)

    def stored_points(self) -> int:
        """Return how many turning points are stored, of all channels."""
        return sum(
            track.stored(*_numbers(piece, track))
            for piece in self.pieces
            for track in piece.segment.tracks
        )

    def trips(self) -> list[Trip]:
        """Return the trips that the archive has any of."""
        return [trip for trip, _ in self.trip_pieces()]

    def trip_pieces(self) -> Iterator[tuple[Trip, Piece]]:
        for piece in self.pieces:
            segment, stints = piece.segment, self._stints_by_segment[piece.segment.id]
            for _, numbers, stint in stints:
                begin, end = max(stint.begin, piece.begin), min(stint.end, piece.end)
                if begin < end or (piece.is_whole and self.period.has_any(numbers)):
                    seconds = (end - begin) / self.rate if self.rate else None
                    if not self.rate and segment.logged_ms is not None and len(stints) == 1:
                        seconds = segment.logged_ms / 1000
                    span = piece.placed(begin), piece.placed(end)
                    started = iso_date(stint.date(begin, self.rate))
                    trip = Trip(numbers[0], len(numbers), segment.number, *span, started, seconds)
                    yield trip, Piece(segment, begin, end, trip.start)

    def stretches(self) -> list[Stretch]:
        """Return each channel's stretches as they were judged on storing."""
        return list(self._stretches)

    def missing_stretches(self) -> list[Stretch]:
        """Return a stretch for each channel and each lack that may be of the period."""
        numbers = [piece.segment.number for piece in self.pieces]
        starts = [*(piece.start for piece in self.pieces), self.samples]
        return [
            Stretch(name, start, start, State.MISSING, 0, str(lack), lack.samples)
            for lack in self.lacks
            if not self.period or may_lie_within(lack, self.stints, self.period)
            for start in [starts[bisect_right(numbers, self.segments[lack.place].number - 1)]]
            for name in self.names
        ]

    def events(self) -> list[Event]:
        return list(self._events)

    def notes(self, channel: str) -> tuple[str, ...]:
        """Return what a reader of this channel's results should know, in a line each."""
        own = self.settings.channels[self._place(channel)]
        notes = [lack_note(self.lacks, self.rate)] if self.lacks else []
        if inexact := self.settings.rate_note():
            notes.append(inexact)
        if self.period:
            notes.append(f"only {self.period}")
        if self.others:
            notes.append(others_note(self.number, self.others, self.period.is_dated))
        if self.period.is_dated:
            undated = (n for _, n, s in self.stints if not s.dates and self.period.has_any(n))
            if trips := sum(map(len, undated)):
                notes.append(f"trips left out since their date is unknown: {trips:,}")
        return *notes, *channel_notes(self.settings, own, self._stretches, self._events)

    def tracks(self, channel: str) -> list[tuple[int, Track]]:
        """Return the channel in each piece, with what to add to its sample numbers."""
        place = self._place(channel)
        return [(piece.start - piece.begin, piece.segment.tracks[place]) for piece in self.pieces]

    def group_tracks(self, group: str) -> list[tuple[int, StoredPoints]]:
        """As `tracks`, for the kept samples of a group."""
        place = match_names((group,), self.groups, f"{self._where}, among its groups,")[0]
        return [(piece.start - piece.begin, piece.segment.groups[place]) for piece in self.pieces]

    @cached_property
    def _stretches(self) -> list[Stretch]:
        stretches: list[Stretch] = []
        for (place, name), piece in product(enumerate(self.names), self.pieces):
            verdicts = recorded_verdicts(piece.segment, piece.segment.tracks[place])
            stretches += placed(name, piece, verdicts)
        for (place, name), piece in product(enumerate(self.groups), self.pieces):
            stretches += placed(name, piece, conflicts(piece.segment.groups[place]))
        return stretches + self.missing_stretches()

    @cached_property
    def _events(self) -> list[Event]:
        events = []
        for segment, group in groupby(self.pieces, lambda piece: piece.segment):
            pieces = list(group)
            for incident in all_incidents(segment):
                touched = [p for p in pieces if p.touches(incident.since, incident.until)]
                events += [self._event(piece, incident) for piece in touched[-1:]]
        return events

    @cached_property
    def _stints_by_segment(self) -> dict[int, Sequence[NumberedStint]]:
        groups = groupby(self.stints, lambda stint: stint.place)
        return {self.segments[place].id: list(stints) for place, stints in groups}

    def _event(self, piece: Piece, incident: Incident) -> Event:
        segment = piece.segment
        try:
            event = event_in(segment, incident)
        except Damaged as error:
            raise Damaged(f"{self._where} is damaged: {error}") from error
        trips = self._stints_by_segment[segment.id][segment.stint_at(event.sample)].numbers
        trip = trips[0] if len(trips) == 1 else None
        return replace(event, sample=piece.placed(event.sample), trip=trip)

    def _whole_count(self, count: Rainflow | None, piece: Piece) -> Rainflow:
        if count is not None:
            return count
        stints = self._stints_by_segment[piece.segment.id]
        trips = range(stints[0].numbers.start, stints[-1].numbers.stop)
        option = f"--trip {trips[0]}" + f"-{trips[-1]}" * (len(trips) > 1)
        raise ValueError(
            f"{self._where} lacks points of {self.period}, so only the board's count of all of "
            f"{name_trips([trips])} is whole; pick that, with {option}"
        )

    def _extent(self) -> str:
        """Say what there is to pick."""
        trips = name_trips([range(self.stints[0].numbers.start, self.stints[-1].numbers.stop)])
        dates = [date for each in self.stints for _, date in each.stint.dates]
        when = f"begun {min(dates):%Y-%m-%d} to {max(dates):%Y-%m-%d}" if dates else "of no date"
        lacks = f", but {'; '.join(map(str, self.lacks[:3]))} is missing" if self.lacks else ""
        return f"it has {trips}, {when}{lacks}"

    def _place(self, channel: str) -> int:
        if channel in self.names:
            return self.names.index(channel)
        return match_names((channel,), self.names, self._where)[0]

    @contextmanager
    def _naming(self, channel: str) -> Iterator[None]:
        try:
            yield
        except Damaged as error:
            raise Damaged(f"{self._where}, channel {channel!r}: {error}") from error


def _numbers(piece: Piece, track: StoredPoints) -> tuple[int, int]:
    """Return the range of numbers that a track's stored points of a piece have."""
    if piece.is_whole:
        return 0, NO_END
    return track.number_at(piece.begin), track.number_at(piece.end)
