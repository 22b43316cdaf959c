"""When a logger's checkpoints are written, and what is done if the flash refuses them."""

from rainwire_board.logger.backlog import Backlog
from rainwire_board.logger.checkpoint import Checkpoints
from rainwire_board.logger.events import ALL_CHANNELS
from rainwire_board.system import elapsed, with_heap
from rainwire_core import wire
from rainwire_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rainwire_board.logger.reporter import Reporter

# A flash write stalls the loop, so it waits until the source is drained, but not for ever.
_TURNS_BETWEEN_WRITES = const(64)
_PATIENT_TURNS = const(32)
# A start that wrote no checkpoint gets one after this long.
_OWED_MS = const(10000)


class Saver:
    """With no `checkpoints`, nothing is ever unsaved."""

    def __init__(
        self, checkpoints: "Checkpoints | None", backlog: Backlog, every_ms: int, owed: bool
    ) -> None:
        self.checkpoints, self.backlog = checkpoints, backlog
        # Whether the flash lacks something that must be there before the logger goes on.
        self.unsaved = False
        self._every_ms = every_ms
        self._wait_ms = min(every_ms, _OWED_MS) if owed else every_ms
        self._begun_at = -1
        self._took = self._turns_waited = 0
        self._told = False

    def writing(self) -> bool:
        return bool(self.checkpoints and self.checkpoints.writing)

    def failed(self) -> bool:
        return bool(self.checkpoints and self.checkpoints.failed)

    def may_stall(self, drained: bool) -> bool:
        """Tell whether a flash write may come in this turn, or has long waited for the source."""
        return self.writing() and (drained or self._turns_waited >= _PATIENT_TURNS)

    def save_now(self) -> None:
        """Write a checkpoint of the counts as they are now, in place of any under way."""
        if self.checkpoints:
            self.unsaved = True
            if self.checkpoints.writing:
                self.checkpoints.begin()

    def work(self, now: int, drained: bool, reporter: "Reporter") -> bool:
        """Begin a checkpoint when one is due, and write its next frame; tell whether it did."""
        checkpoints, counts = self.checkpoints, reporter.counts
        if not checkpoints:
            return False
        if self._begun_at < 0:
            self._begun_at = now
        if checkpoints.failed != self._told:
            self._told = checkpoints.failed
            if self._told:
                counts.events.report(wire.FLASH_FULL, ALL_CHANNELS, 1)
        if not checkpoints.writing:
            # Begin early enough to be done when the interval is over.
            margin = max(self._wait_ms >> 3, 2 * self._took)
            due = elapsed(now, self._begun_at) >= self._wait_ms - margin
            if not (self.unsaved or (due and not reporter.closing)):
                return False
            self._begun_at, self._wait_ms = now, self._every_ms
            reporter.yield_writer()
            checkpoints.begin()
        self._turns_waited += 1
        if not drained and self._turns_waited < _TURNS_BETWEEN_WRITES:
            return False
        self._turns_waited = 0
        checkpoints.advance()
        if not checkpoints.writing:
            self._took = elapsed(now, self._begun_at)
            # An offered segment's backlog is stored elsewhere, so it can make room for another try.
            self.unsaved = checkpoints.failed and counts.offered and self.backlog.size > 0
            if self.unsaved:
                checkpoints.blocked = False
                with_heap(Backlog.discard, self.backlog)
        return True

    def close(self) -> None:
        self.backlog.close()
        if self.checkpoints:
            self.checkpoints.close()
