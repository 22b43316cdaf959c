"""Rounds of snapshots into one outbox: the link's or the card's."""

from rainwire_board.system import elapsed
from rainwire_core import wire
from rainwire_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rainwire_board.card.writer import Card
    from rainwire_board.link import Link
    from rainwire_board.logger.reporter import Reporter
    from rainwire_core.payload import Payload

# After points were dropped, a snapshot comes this soon, so that verifying can start again.
_RECOVER_MS = const(1000)


class Rounds:
    """Shares an outbox so that counts always get through, and points whenever they can.

    Points leave the last frame's room to snapshots, and are dropped when there is no other. A
    snapshot keeps to the first `share` bytes, so as to cost no points, unless some are lost anyway.
    A round is the events' totals, and then a snapshot of each channel.
    """

    def __init__(self, outlet: "Link | Card", share: int, channels: int, every_ms: int) -> None:
        self.outlet = outlet
        self._share, self._channels, self._every_ms = share, channels, every_ms
        self._done_at = 0
        self.dropping = False
        self.request()

    def request(self) -> None:
        self._next_channel = self._summed = 0
        # Whether the frozen copy of a channel is this round's.
        self.holding = False

    def idle(self) -> bool:
        """Tell whether the last round is all in the outbox."""
        return self._next_channel == self._channels

    def delivered(self) -> bool:
        return self.idle() and not self.outlet.outbox.used()

    def has_room(self) -> bool:
        return self.outlet.outbox.used() < self._share

    def offer(self, kind: int, payload: "Payload") -> None:
        outbox = self.outlet.outbox
        if outbox.size - outbox.used() >= 2 * wire.MAX_ENCODED:
            self.outlet.queue(kind, payload)
        else:
            self.dropping = True

    def work(self, now: int, reporter: "Reporter") -> bool:
        """Queue the round's next frame, if one is due and has room; tell whether it did."""
        outlet, counts = self.outlet, reporter.counts
        if not outlet.sending:
            self.holding = False
            return False
        if self.idle():
            wait = min(_RECOVER_MS, self._every_ms) if self.dropping else self._every_ms
            if reporter.closing or elapsed(now, self._done_at) < wait:
                return False
            self.request()
        outbox = outlet.outbox
        if outbox.size - outbox.used() < wire.MAX_ENCODED or not (self.dropping or self.has_room()):
            return False
        if self._summed >= 0:
            if kind := counts.events.put_part(self._summed, reporter.payload):
                outlet.queue(kind, reporter.payload)
            self._summed = self._summed + 1 if kind else -1
            return True
        if not self.holding or counts.writer.stale():
            self.holding = True
            reporter.flush_track(self._next_channel)
            counts.freeze(self._next_channel)
            if outbox.size - outbox.used() < wire.MAX_ENCODED:
                return True
        outlet.queue(wire.SNAPSHOT, counts.writer.next_part())
        if not counts.writer.active:
            self.holding = False
            self._next_channel += 1
            if self.idle():
                self._done_at = now
                self.dropping &= not self.has_room()
        return True
