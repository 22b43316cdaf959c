"""Putting a logger's turning points, snapshots and events into the link's outbox and the card's."""

from rainwire_board.link import Link
from rainwire_board.logger.counts import Counts
from rainwire_board.logger.rounds import Rounds
from rainwire_board.system import elapsed
from rainwire_core import wire
from rainwire_core.compat import const
from rainwire_core.payload import Payload
from rainwire_core.points import PointPacker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rainwire_board.card.writer import Card

_FLUSH_MS = const(1000)
# So a power cut loses under 2 s of points even at the end of a second's stall of the card.
_CARD_FLUSH_MS = const(500)
# A vehicle stands before it is switched off. So that the trip's last points can be verified, the
# card gets a round once none has come for a while, though not too often.
_RESTING_MS = const(1500)
_BETWEEN_RESTS_MS = const(10000)


class Reporter:
    """Link and card get the same frames of points, but each its own snapshots, taken in turn.

    So neither holds the other up for longer than one channel's snapshot, and never its points.
    """

    def __init__(self, link: Link, card: "Card | None", counts: Counts, snapshot_ms: int) -> None:
        self.counts = counts
        self.payload = counts.payload
        # Whether no more samples are to come, so that no further round is needed.
        self.closing = False
        channels = len(counts.channels)
        # Beside a card the link's outbox may be small, and points come in bursts.
        share = link.outbox.size >> (3 if card and link.outbox.size <= 4096 else 1)
        self.to_link = Rounds(link, share, channels, snapshot_ms)
        # The card's outbox is soon empty as a rule, and must have room for points when it stalls.
        self.to_card = Rounds(card, card.outbox.size >> 3, channels, snapshot_ms) if card else None
        self._card = card
        self._rounds = [self.to_card, self.to_link] if self.to_card else [self.to_link]
        self._packers: list[PointPacker] = []
        for channel in counts.channels:
            gate = channel.racetrack
            self._add_track(gate.values, 1, gate.positions, channels, gate.locate)
        for group in counts.groups:
            self._add_track(group.codes, group.width, group.offsets, 1, group.locate)
        self._flushed_at = self._moved_at = 0
        self._rested_at = -_BETWEEN_RESTS_MS
        # Whether there were points in the last turn, and any since the last round at rest.
        self._moved = self._unrested = False
        self.restart()

    def restart(self) -> None:
        channels = self.counts.channels
        for track in range(len(self._packers)):
            self._packers[track].number.set(0)
            if track < len(channels):
                self._packers[track].number.copy(channels[track].points)
        self.closing = False
        for rounds in self._rounds:
            rounds.request()

    def close(self) -> None:
        """Send all that waits, and then a last round of snapshots."""
        self.closing = True
        self.flush()
        for rounds in self._rounds:
            rounds.request()

    def points(self, track: int, found: int) -> None:
        """Send the points that a track has just settled. The groups come after the channels."""
        self._moved |= found > 0
        packer = self._packers[track]
        point = packer.add(0, found)
        while point < found:
            self._flush(wire.POINTS, packer.payload)
            point = packer.add(point, found)

    def drop(self, track: int, found: int) -> None:
        """Pass over such points. Their numbers go unused, which shows a host the gap."""
        self._moved = True
        self.flush_track(track)
        self._packers[track].number.add(found)
        for rounds in self._rounds:
            rounds.dropping = True

    def flush(self) -> None:
        """Send the points and events that are still waiting for their frames to fill."""
        for packer in self._packers:
            self._flush(wire.POINTS, packer.payload)
        self._flush(wire.EVENTS, self.counts.events.pending)
        if self._card:
            self._card.due = True

    def flush_track(self, track: int) -> None:
        self._flush(wire.POINTS, self._packers[track].payload)

    def overrun(self, lost: int) -> None:
        self.payload.clear()
        self.payload.put_wide(self.counts.channels[0].racetrack.samples)
        self.payload.put(lost)
        self._flush(wire.OVERRUN, self.payload)

    def yield_writer(self) -> None:
        """Give up the snapshot in hand to a checkpoint; it is taken afresh afterwards."""
        for rounds in self._rounds:
            rounds.holding = False

    def work(self, now: int, writer_free: bool) -> bool:
        """Queue what is due; tell whether that was a part of a round."""
        if elapsed(now, self._flushed_at) >= (_CARD_FLUSH_MS if self._card else _FLUSH_MS):
            self._flushed_at = now
            self.flush()
        if not writer_free:
            return False
        card, to_card, to_link = self._card, self.to_card, self.to_link
        if not (card and to_card):
            return to_link.work(now, self)
        if self._moved:
            self._moved, self._unrested, self._moved_at = False, True, now
        elif (
            self._unrested
            and elapsed(now, self._moved_at) >= _RESTING_MS
            and elapsed(now, self._rested_at) >= _BETWEEN_RESTS_MS
            and not self.closing
        ):
            self._unrested, self._rested_at, card.wants_snapshots = False, now, True
        if card.wants_snapshots:
            card.wants_snapshots = False
            to_card.request()
        if not to_link.holding and to_card.work(now, self):
            card.due |= to_card.idle()
            return True
        return not to_card.holding and to_link.work(now, self)

    def _add_track(self, *where: "Any") -> None:
        self._packers.append(PointPacker(len(self._packers), *where))

    def _flush(self, kind: int, payload: Payload) -> None:
        if payload.end > wire.HEADER:
            for rounds in self._rounds:
                rounds.offer(kind, payload)
            payload.clear()
