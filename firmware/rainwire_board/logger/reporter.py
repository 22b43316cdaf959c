"""Putting a logger's turning points, snapshots and events into the outbox."""

from rainwire_board.link import Link
from rainwire_board.logger.counts import Counts
from rainwire_board.system import elapsed
from rainwire_core import wire
from rainwire_core.compat import const
from rainwire_core.payload import Payload
from rainwire_core.points import PointPacker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_FLUSH_MS = const(1000)
# After points were dropped, a snapshot comes this soon, so that verifying can start again.
_RECOVER_MS = const(1000)


class Reporter:
    """Shares the outbox so that counts always get through, and points whenever they can.

    Points leave the last frame's room to snapshots, and are dropped when there is no other. A
    snapshot keeps to the outbox's first half, so as to cost no points, unless some are lost anyway.
    """

    def __init__(self, link: Link, counts: Counts, snapshot_ms: int) -> None:
        self._link = link
        self._counts = counts
        self._snapshot_ms = snapshot_ms
        self._packers: list[PointPacker] = []
        for channel in counts.channels:
            gate = channel.racetrack
            self._add_track(gate.values, 1, gate.positions, len(counts.channels), gate.locate)
        for group in counts.groups:
            self._add_track(group.codes, group.width, group.offsets, 1, group.locate)
        self._payload = Payload()
        self._flushed_at = self._snapshot_at = 0
        self._dropping = False
        self.restart()

    def restart(self) -> None:
        channels = self._counts.channels
        for track in range(len(self._packers)):
            self._packers[track].number.set(0)
            if track < len(channels):
                self._packers[track].number.copy(channels[track].points)
        self.request_snapshots()

    def request_snapshots(self) -> None:
        """Begin a round of snapshots, one of each channel, after the events' totals."""
        self._next_channel = self._summed = 0
        self._mine = False

    def idle(self) -> bool:
        """Tell whether the last round of snapshots is all in the outbox."""
        return self._next_channel == len(self._counts.channels)

    def has_room(self) -> bool:
        return self._link.outbox.used() < self._link.outbox.size >> 1

    def points(self, track: int, found: int) -> None:
        """Send the points that a track has just settled. The groups come after the channels."""
        packer = self._packers[track]
        point = packer.add(0, found)
        while point < found:
            self._flush(wire.POINTS, packer.payload)
            point = packer.add(point, found)

    def flush(self) -> None:
        """Send the points and events that are still waiting for their frames to fill."""
        for packer in self._packers:
            self._flush(wire.POINTS, packer.payload)
        self._flush(wire.EVENTS, self._counts.events.pending)

    def overrun(self, lost: int) -> None:
        self._payload.clear()
        self._payload.put_wide(self._counts.channels[0].racetrack.samples)
        self._payload.put(lost)
        self._offer(wire.OVERRUN, self._payload)

    def yield_writer(self) -> None:
        """Give up the snapshot in hand to a checkpoint; it is taken afresh afterwards."""
        self._mine = False

    def work(self, now: int, writer_free: bool) -> bool:
        """Queue what is due; tell whether that was a part of a snapshot."""
        if elapsed(now, self._flushed_at) >= _FLUSH_MS:
            self._flushed_at = now
            self.flush()
        if not (self._link.sending and writer_free):
            return False
        if self.idle():
            wait = min(_RECOVER_MS, self._snapshot_ms) if self._dropping else self._snapshot_ms
            if self._counts.ended or elapsed(now, self._snapshot_at) < wait:
                return False
            self.request_snapshots()
        outbox = self._link.outbox
        if outbox.size - outbox.used() < wire.MAX_ENCODED or not (
            self._dropping or self.has_room()
        ):
            return False
        if self._summed >= 0:
            if kind := self._counts.events.put_part(self._summed, self._payload):
                self._link.queue(kind, self._payload)
            self._summed = self._summed + 1 if kind else -1
            return True
        if not self._mine:
            self._mine = True
            self._flush(wire.POINTS, self._packers[self._next_channel].payload)
            self._counts.freeze(self._next_channel)
        self._link.queue(wire.SNAPSHOT, self._counts.writer.next_part())
        if not self._counts.writer.active:
            self._mine = False
            self._next_channel += 1
            if self.idle():
                self._snapshot_at = now
                self._dropping &= not self.has_room()
        return True

    def _add_track(self, *where: "Any") -> None:
        self._packers.append(PointPacker(len(self._packers), *where))

    def _flush(self, kind: int, payload: Payload) -> None:
        if payload.end > wire.HEADER:
            self._offer(kind, payload)
            payload.clear()

    def _offer(self, kind: int, payload: Payload) -> None:
        outbox = self._link.outbox
        if outbox.size - outbox.used() >= 2 * wire.MAX_ENCODED:
            self._link.queue(kind, payload)
        else:
            self._dropping = True
