"""What every task of a board has in common: its loop, its status, and leaving on command."""

import gc

from rainwire_board import system
from rainwire_board.link import Link
from rainwire_core import wire
from rainwire_core.compat import const
from rainwire_core.payload import Payload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_STATUS_MS = const(500)

# What `leaving` can be, beside the size of a job that the host wants to upload.
STAY = const(-1)
TO_REPL = const(0)


class Task:
    """Work that runs in turns and allocates nothing. Subclasses fill in the last three methods.

    The board speaks first: a host stays silent until it hears a status, since its bytes would be
    keystrokes to a board that is still booting.
    """

    def __init__(self, link: Link) -> None:
        self.link = link
        self.state = 0
        self.finished = False
        self.leaving = STAY
        # The offset of the next UPLOAD that the task will take.
        self.wanted = 0
        self.heap_free = 0
        self.idle_ms = 1
        self.status_due = True
        self.payload = Payload()
        self._status_at = 0
        self._heard = -1

    def run(self, keep_alive: "Callable[[], bool]") -> None:
        """Take turns with the heap locked. `keep_alive` feeds a watchdog, and may ask to leave."""
        gc.collect()
        self.heap_free = system.heap_free()
        system.heap_lock()
        try:
            while not self.finished:
                if not keep_alive():
                    self.leaving = TO_REPL
                if not self.turn(system.clock()):
                    system.sleep_ms(self.idle_ms)
        finally:
            system.heap_unlock()

    def turn(self, now: int) -> bool:
        """Do a bounded amount of everything; tell whether there may be more to do at once."""
        link = self.link
        if self._heard < 0:
            self._heard = now
        link.listen()
        busy = False
        while kind := link.receive():
            busy = True
            self._heard = now
            if kind == wire.LEAVE:
                self.leaving = link.command.sequence
            else:
                self.obey(kind, now)
        busy |= self.work(now)
        if self.status_due or system.elapsed(now, self._status_at) >= _STATUS_MS:
            self.status_due = False
            self._status_at = now
            self.payload.clear()
            self.payload.put(self.state)
            self.payload.put(self.wanted)
            self.payload.put(self.heap_free)
            self.describe(self.payload)
            link.post(wire.STATUS, link.outbox.tail, self.payload)
        return link.pump(now) or busy

    def enter(self, state: int) -> None:
        if state != self.state:
            self.state = state
            self.status_due = True

    def silence(self, now: int) -> int:
        """Return the milliseconds since the host's last command."""
        return system.elapsed(now, self._heard)

    def obey(self, kind: int, now: int) -> None:
        """Act on `link.command`. Any command may come twice."""

    def work(self, now: int) -> bool:
        """Do the task's own part of a turn. Set `finished` at its end, and soon once `leaving`."""
        raise NotImplementedError

    def describe(self, status: Payload) -> None:
        """Add the task's own numbers to a status."""
