"""The card's end of the logger: greetings and queued frames into sectors, and the card's state."""

from rainwire_board.card.store import Store
from rainwire_board.logger.events import ALL_CHANNELS
from rainwire_board.system import random_word
from rainwire_core import wire
from rainwire_core.compat import const
from rainwire_core.framing import FrameRing
from rainwire_core.wide import Wide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rainwire_board.link import Link
    from rainwire_board.logger.backlog import Backlog
    from rainwire_board.logger.counts import Counts
    from rainwire_core.payload import Payload

_STEPS_PER_TURN = const(8)
# The greeting is repeated after this many sectors, so that no one of them is needed for the rest.
_FIRST_REPEAT = const(8)
_REPEAT = const(256)
# What `_greeting_at` can be, beside an offset in the greeting.
_OPENING = const(-1)
_GREETED = const(-2)


class Card:
    """Stands to the reporter as a link does: it has an `outbox`, `queue` and `sending`.

    A frame leaves the outbox once all of it is stored. So after any trouble, and in each new file,
    the card gets a greeting and then goes on from the start of a frame. `greeted` tells that a
    greeting is stored, with the backlog. The logger then sets `sending`, as it does for a host.
    """

    def __init__(
        self, settings: "dict[str, Any]", link: "Link", counts: "Counts", backlog: "Backlog"
    ) -> None:
        self.outbox = FrameRing(settings["buffer"])
        self.state = 0
        self.greeted = self.sending = False
        # Set to have all that is queued written now, even if it fills no sector.
        self.due = False
        # Set with each greeting that has none before it in its file.
        self.wants_snapshots = False
        self._link, self._counts, self._backlog = link, counts, backlog
        self._store, self._led = _fittings(settings, link.session)
        self._data = memoryview(self._store.buffer)[: wire.SECTOR_DATA_END]
        self._greeting = FrameRing(1024)
        self._greeting_at, self._greeting_size = _OPENING, 0
        self._backlog_size = backlog.size
        # Where the last whole frame ends in the sector under way, and whether one is.
        self._whole = 0
        self._writing = False
        self._until_repeat = 0
        self._tallied, self._missed = Wide(), Wide()
        self._tallied.copy(counts.channels[0].racetrack.samples)

    def close(self) -> None:
        self._store.close()
        if self._led:
            self._led(0)

    def restart(self) -> None:
        """Begin a new run's stream."""
        self.outbox.clear()
        self.state = 0
        self._tallied.set(0)
        self._missed.set(0)
        self._store.fresh = True
        self.greeted = self.sending = False

    def queue(self, kind: int, payload: "Payload") -> bool:
        return self.outbox.add(kind, self._link.session, self.outbox.head, payload)

    def working(self) -> bool:
        """Tell whether the card takes frames, or may be about to."""
        return not self._store.trouble

    def work(self, now: int) -> bool:
        """Tell whether there is more to do at once."""
        store = self._store
        self._tally()
        if self._led:
            # One flash in five seconds if all is well, and two to seven by the cause if not.
            beat = now // 200 % 25
            self._led(not beat & 1 and beat >> 1 <= self.state - wire.CARD_READY)
        for _ in range(_STEPS_PER_TURN):
            if not (busy := (store.room and self._write()) or store.work(now)):
                break
        if store.trouble:
            self.greeted = self.sending = False
            self._enter(store.trouble)
        return busy

    def _write(self) -> bool:
        """Book the sector that is stored, and start the next if there is one; tell whether."""
        store, outbox = self._store, self.outbox
        if store.fresh:
            store.fresh = self.greeted = self.sending = self._writing = False
            self.wants_snapshots = True
            self._greet(_FIRST_REPEAT)
        if self._writing:
            self._writing = False
            outbox.tail = self._whole
            if self._greeting_at == _GREETED:
                self.greeted = True
                self._backlog_size = 0
                self._enter(wire.CARD_READY)
                if self._until_repeat <= 0 and self.sending:
                    self._greet(_REPEAT)
        at = wire.SECTOR_DATA
        if self._greeting_at != _GREETED:
            at = self._put_greeting(at)
        else:
            waiting = (outbox.head - outbox.sent) & wire.SEQUENCE_MASK
            self.due &= waiting > 0
            if not (self.sending and (self.due or waiting >= wire.SECTOR_DATA_END - at)):
                return False
            while at < wire.SECTOR_DATA_END and outbox.sent != outbox.head:
                at = outbox.take(self._data, at)
                if not self._data[at - 1]:
                    self._whole = outbox.sent
            self._until_repeat -= 1
        store.blank(at)
        self._writing = True
        store.write()
        return True

    def _greet(self, repeat: int) -> None:
        self._until_repeat = repeat
        self._greeting.clear()
        self._greeting_at = _OPENING
        self._whole = self.outbox.sent = self.outbox.tail

    def _put_greeting(self, at: int) -> int:
        ring, payload, counts = self._greeting, self._counts.payload, self._counts
        while at < wire.SECTOR_DATA_END:
            if ring.sent == ring.head:
                ring.clear()
                payload.clear()
                if self._greeting_at == _OPENING:
                    self._data[at] = 0  # The sector before may end within a frame.
                    at += 1
                    counts.put_identity(payload)
                    payload.put_wide(counts.channels[0].racetrack.samples)
                    payload.put(len(counts.description))
                    payload.put(self._backlog_size)
                    ring.add(wire.OPENING, self._link.session, 0, payload)
                    self._greeting_at = 0
                    self._greeting_size = len(counts.description) + self._backlog_size
                else:
                    self._backlog.put_greeting(counts.description, self._greeting_at, payload)
                    ring.add(wire.GREETING, self._link.session, self._greeting_at, payload)
                    self._greeting_at += payload.end - wire.HEADER
            at = ring.take(self._data, at)
            if ring.sent == ring.head and self._greeting_at >= self._greeting_size:
                self._greeting_at = _GREETED
                break
        return at

    def _tally(self) -> None:
        """Add the samples since the last turn to those logged with no card, if they were."""
        samples = self._counts.channels[0].racetrack.samples
        if self.state > wire.CARD_READY and (missed := samples.since(self._tallied)):
            self._missed.add(missed)
            self._counts.events.tally(wire.WITHOUT_CARD, missed)
        self._tallied.copy(samples)

    def _enter(self, state: int) -> None:
        if state == self.state:
            return
        self.state = state
        if state == wire.CARD_READY:
            self._counts.events.report_wide(state, self._missed)
            self._missed.set(0)
        else:
            self._counts.events.report(state, ALL_CHANNELS, 1)


def _fittings(settings: "dict[str, Any]", session: int) -> "tuple[Store, Any]":
    """Return the store and the LED's pin. A new file's key must differ from any stale sector's."""
    key = (session + random_word()) & wire.SEQUENCE_MASK
    if "folder" in settings:
        from rainwire_board.card.folder import FolderStore

        return FolderStore(settings["folder"], key), None
    import machine

    from rainwire_board.card.logfile import LogFile
    from rainwire_board.card.sd import SdCard

    pin = machine.Pin
    miso = pin(settings["miso"], pin.IN, pin.PULL_UP)
    spi = machine.SPI(
        settings["spi"], sck=pin(settings["sck"]), mosi=pin(settings["mosi"]), miso=miso
    )
    disk = SdCard(spi, pin(settings["cs"], pin.OUT, value=1), settings["baud"])
    return LogFile(disk, key), pin(settings["led"], pin.OUT, value=0)
