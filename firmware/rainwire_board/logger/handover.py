"""Handing the flash's counts to a host when the logger cannot start. It writes nothing."""

from rainwire_board.link import Link
from rainwire_board.logger.backlog import Backlog, backlog_path, file_size
from rainwire_board.logger.recovery import newest
from rainwire_board.task import STAY, Task
from rainwire_core import wire
from rainwire_core.compat import const
from rainwire_core.payload import Payload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_LISTEN_MS = const(1200)
_PATIENCE_MS = const(10000)


class Handover(Task):
    """Greets as a stopped logger whose backlog ends with its last checkpoint.

    The logger may go on from that checkpoint later: the host then has nothing that is newer.
    """

    def __init__(self, link: Link, folder: str, feed: "Callable[[], object]") -> None:
        super().__init__(link)
        self.state = wire.STOPPED
        self.taken = False
        self._last = last = newest(folder, b"", feed)
        self._description = last.description()
        held = last.size and (last.worth_keeping() or file_size(backlog_path(folder)))
        self.finished = not held
        self.backlog = Backlog([backlog_path(folder), last.path])
        self._patience = _LISTEN_MS

    def obey(self, kind: int, now: int) -> None:
        offset = self.link.command.sequence
        if kind == wire.FETCH:
            self._patience = _PATIENCE_MS
            self.payload.clear()
            self.backlog.put_greeting(self._description, offset, self.payload)
            self.link.post(wire.GREETING, offset, self.payload)
        self.taken |= kind == wire.ATTACH

    def work(self, now: int) -> bool:
        self.finished = self.taken or self.leaving != STAY or self.silence(now) > self._patience
        return False

    def describe(self, status: Payload) -> None:
        last = self._last
        status.put(0)
        status.put(0)
        for number in last.identity:
            status.put(number)
        status.put(len(self._description))
        status.put(self.backlog.size)
        status.put_wide(last.samples)
