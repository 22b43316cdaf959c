"""The events of the segment that is being recorded, each told once."""

import time
from collections import Counter

from rainwire.archive.events import Event, told_incidents
from rainwire.archive.run import Run
from rainwire.archive.schema import explained
from rainwire.archive.segment import StoredSegment
from rainwire.archive.writer import Writer

_MOST_LINES = 8
# Reading is not to take more than this share of the recorder's time, or come oftener than this.
_SHARE_OF_TIME = 0.05
_LEAST_SECONDS = 1.0


class News:
    """`lacking` tells whether the archive lacks a part of the run in hand."""

    def __init__(self) -> None:
        self.lacking = False
        self._seen: tuple[int, int, bool] | None = None
        self._due = 0.0
        self._told: Counter[tuple[int, int, str]] = Counter()

    def read(self, writer: Writer) -> list[str]:
        """Return a line for each event that has been stored since the last call."""
        segment, now = writer.segment, time.monotonic()
        if not segment:
            return []
        seen = segment.id, segment.told, segment.state is None
        if seen == self._seen or (now < self._due and not segment.ended):
            return []
        self._seen = seen
        with explained(writer.path):
            run = Run(writer.database, writer.path, segment.run)
            self.lacking = bool(run.lacks)
            (stored,) = (each for each in run.segments if each.id == segment.id)
            events = self._new_events(run, stored)
        self._due = now + max(_LEAST_SECONDS, (time.monotonic() - now) / _SHARE_OF_TIME)
        lines = [f"run {run.number}, {event}" for event in events[-_MOST_LINES:]]
        if more := len(events) - len(lines):
            lines.insert(0, f"run {run.number}: {more:,} events, which `runs --events` lists")
        return lines

    def _new_events(self, run: Run, segment: StoredSegment) -> list[Event]:
        """An event that the totals told of first is not told again when its own frame comes."""
        events, times = [], Counter[tuple[int, int, str]]()
        piece = run.pieces[run.segments.index(segment)]
        for incident in sorted(told_incidents(segment)):
            key = segment.id, incident.channel, incident.kind
            times[key] += incident.times
            if times[key] > self._told[key]:
                events.append(run.event_of(piece, incident))
        self._told |= times
        return events
