"""The events of the segment that is being recorded, each told once.

The recorder waits meanwhile, so this reads nothing of the run's other segments.
"""

import time
from collections import Counter
from collections.abc import Iterator

from rainwire.archive.events import event_in, told_incidents
from rainwire.archive.schema import explained
from rainwire.archive.segment import StoredSegment
from rainwire.archive.writer import Writer

_MOST_LINES = 8
# Reading is not to take more than this share of the recorder's time, or come oftener than this.
_SHARE_OF_TIME = 0.05
_LEAST_SECONDS = 1.0


class News:
    """`lacking` tells whether the archive lacks whole segments before the one in hand."""

    def __init__(self) -> None:
        self.lacking = False
        self._seen: tuple[int, int] | None = None
        self._due = 0.0
        self._told: Counter[tuple[int, int, str]] = Counter()

    def read(self, writer: Writer) -> list[str]:
        """Return a line for each event that has been stored since the last call."""
        segment, now = writer.segment, time.monotonic()
        if not segment or (segment.id, segment.told) == self._seen:
            return []
        if now < self._due and not segment.ended:
            return []
        self._seen = segment.id, segment.told
        with explained(writer.path):
            query = "SELECT count(*) < ?2 FROM segments WHERE run = ?1 AND number < ?2"
            (self.lacking,) = writer.database.execute(
                query, (segment.run, segment.number)
            ).fetchone()
            stored = StoredSegment(writer.database, segment.id, segment.description.settings)
            lines = list(self._untold(stored))
        self._due = now + max(_LEAST_SECONDS, (time.monotonic() - now) / _SHARE_OF_TIME)
        if (more := len(lines) - _MOST_LINES) > 0:
            lines[:more] = [f"{more:,} earlier events, which `rainwire runs --events` lists"]
        return [f"run {segment.run}, {line}" for line in lines]

    def _untold(self, segment: StoredSegment) -> Iterator[str]:
        """An event that the totals told of first is not told again when its own frame comes."""
        times: Counter[tuple[int, int, str]] = Counter()
        for incident in sorted(told_incidents(segment)):
            key = segment.id, incident.channel, incident.kind
            times[key] += incident.times
            if times[key] > self._told[key]:
                yield str(event_in(segment, incident))
        self._told |= times
