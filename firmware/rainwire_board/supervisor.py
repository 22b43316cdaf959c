"""Running one task after another. Only here, between them, is the heap unlocked."""

import gc
import json

from rainwire_board.link import Link
from rainwire_board.loader import Failure, Loader, Refusal
from rainwire_board.logger.counts import Counts, describe
from rainwire_board.logger.loop import Logger
from rainwire_board.ports import Port
from rainwire_board.sources import SourceError, make_source
from rainwire_board.system import IO_ERRORS, clock, elapsed, explain, random_word
from rainwire_board.task import STAY, TO_REPL, Task
from rainwire_core.compat import const
from rainwire_core.wire import SEQUENCE_MASK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# A logger that fails sooner than this after its start has failed at once.
_AT_ONCE_MS = const(60000)
# A host that has taken the counts is told only of the failure, this many times.
_FAILURES_PER_HANDOVER = const(12)
# Errors whose text says all.
_PLAIN = (Refusal, SourceError)


class Supervisor:
    """Runs the logger whose `settings` are that JSON, and any job that a host uploads in between.

    A job is a line of JSON, and after it any bytes that it needs. `fittings` add to the
    logger's settings, but not to its run's description.
    """

    def __init__(
        self,
        settings: bytes,
        port: Port,
        board: str,
        folder: "str | None",
        keep_alive: "Callable[[], bool]",
        reset: "Callable[[], object] | None" = None,
        fittings: "dict[str, Any] | None" = None,
    ) -> None:
        self._reset = reset
        self._description, self._port, self._board = describe(board, settings), port, board
        self._folder, self._keep_alive = folder, keep_alive
        self._fittings = fittings or {}
        self._session = 0
        # When the logger last got as far as the flash, or -1, and how often it then failed at once.
        self._started_at = -1
        self._failures = self._until_handover = 0
        # The rest level at which playbacks have left each output.
        self._held: dict[str, int | None] = {}

    def run(self) -> None:
        """Return when the host asks for the REPL, or a logger that runs `once` has delivered."""
        request, had_job = STAY, False
        while request != TO_REPL:
            gc.collect()
            try:
                if request != STAY:
                    had_job = True
                    request = self._run_job(request)
                    continue
                request = self._log(self._description, self._folder)
                if request == STAY:
                    return
            except Exception as error:
                # A job can leave the heap in pieces too small for the logger. A reset mends that,
                # but would let go of any output that a playback has left at rest.
                in_pieces = had_job and request == STAY and isinstance(error, MemoryError)
                if in_pieces and self._reset and not self._held:
                    self._reset()
                text = str(error) if isinstance(error, _PLAIN) else explain(error)
                gc.collect()
                if request == STAY:
                    request = self._sit_out(text)
                else:
                    request = self._serve(Failure(self._link(), text))

    def _sit_out(self, text: str) -> int:
        """Tell of the logger's failure, and offer its counts, until it is time to try again.

        Each start writes to the flash. So a logger that keeps failing at once waits longer and
        longer, up to three minutes.
        """
        at_once = self._started_at >= 0 and elapsed(clock(), self._started_at) < _AT_ONCE_MS
        self._failures = min(self._failures + 1, 8) if at_once else 0
        self._started_at = -1
        for _ in range(1 << max(self._failures - 3, 0)):
            request = self._serve(Failure(self._link(), text))
            self._until_handover = max(self._until_handover - 1, 0)
            if request == STAY and self._folder and not self._until_handover:
                request = self._hand_over(self._folder)
            if request != STAY:
                break
        return request

    def _hand_over(self, folder: str) -> int:
        try:
            from rainwire_board.logger.handover import Handover

            task = Handover(self._link(), folder, self._keep_alive)
            try:
                return self._serve(task)
            finally:
                task.backlog.close()
                self._until_handover = _FAILURES_PER_HANDOVER * task.taken
        except IO_ERRORS:
            return STAY  # The logger's own failure is the one to tell.

    def _run_job(self, size: int) -> int:
        loader = Loader(self._link(), size)
        request = self._serve(loader)
        if request != STAY or not loader.complete():
            return request
        text = loader.take_line()
        settings = json.loads(text)
        if settings.get("job") not in ("play", "selftest"):
            del loader, settings
            return self._log(describe(self._board, text), None)
        del text
        from rainwire_board import unloading

        kept = unloading.loaded()
        try:
            if settings["job"] == "selftest":
                return self._test(settings, loader)
            if not self._held:
                unloading.learn_names(unloading.PLAYER_MODULES, kept)
                self._keep_alive()
            return self._play(settings, loader)
        finally:
            del settings, loader
            unloading.unload(kept)

    def _test(self, job: "dict[str, Any]", loader: Loader) -> int:
        from rainwire_board.selftest import OUTBOX_BYTES, SelfTest

        link, feed = self._link(OUTBOX_BYTES), self._keep_alive
        return self._serve(SelfTest(job, loader.job, link, self._description, self._folder, feed))

    def _play(self, settings: "dict[str, Any]", loader: Loader) -> int:
        from rainwire_board.player.job import make_player

        logger = _settings_in(self._description)
        taken = logger["source"].get("pins", [])
        for table in ("uart", "card", "clock"):
            for key, pin in logger.get(table, {}).items():
                if key not in ("id", "spi", "baud", "buffer", "chip"):
                    taken.append(pin)
        del logger
        loader.link.restart(self._next_session())
        player = make_player(settings, loader, self._board == "virtual", taken, self._held)
        return self._serve(player)

    def _log(self, description: bytes, folder: "str | None") -> int:
        settings = _settings_in(description)
        if description is self._description:
            settings.update(self._fittings)
        # The largest buffers come first, while the heap is still in one piece.
        source = make_source(settings)
        try:
            link = self._link(settings["outbox"])
            counts = Counts(settings, description, (random_word(), random_word()))
            self._started_at = clock() if folder else -1
            logger = Logger(settings, link, source, counts, folder, self._keep_alive)
            try:
                return self._serve(logger)
            finally:
                logger.close()
        finally:
            source.close()

    def _link(self, outbox_bytes: int = 0) -> Link:
        return Link(self._port, self._next_session(), outbox_bytes)

    def _next_session(self) -> int:
        """Step on from the last, so that a host tells tasks apart even where `urandom` is stuck."""
        self._session = (self._session + (random_word() | 0x10001)) & SEQUENCE_MASK
        return self._session

    def _serve(self, task: Task) -> int:
        task.run(self._keep_alive)
        return task.leaving


def _settings_in(description: bytes) -> "dict[str, Any]":
    settings: dict[str, Any] = json.loads(description[description.index(b"\n") + 1 :])
    return settings
