"""Running one task after another. Only here, between them, is the heap unlocked."""

import gc
import json

from rainwire_board.counts import Counts, describe
from rainwire_board.link import Link
from rainwire_board.loader import Failure, Loader
from rainwire_board.logger import Logger
from rainwire_board.ports import Port
from rainwire_board.sources import make_source
from rainwire_board.system import explain, random_word
from rainwire_board.task import STAY, TO_REPL, Task

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Supervisor:
    """Runs the logger whose `settings` are that JSON, and any job that a host uploads in between.

    A job is a line of JSON, and after it any bytes that it needs.
    """

    def __init__(
        self,
        settings: bytes,
        port: Port,
        board: str,
        folder: "str | None",
        keep_alive: "Callable[[], bool]",
    ) -> None:
        self._settings, self._port, self._board = settings, port, board
        self._folder, self._keep_alive = folder, keep_alive

    def run(self) -> None:
        """Return when the host asks for the REPL, or a logger that runs `once` has delivered."""
        request = STAY
        while request != TO_REPL:
            gc.collect()
            try:
                if request != STAY:
                    request = self._run_job(request)
                    continue
                request = self._log(self._settings, self._folder)
                if request == STAY:
                    return
            except Exception as error:
                text = explain(error)
                gc.collect()
                request = self._serve(Failure(self._link(), text))

    def _run_job(self, size: int) -> int:
        loader = Loader(self._link(), size)
        request = self._serve(loader)
        if request != STAY or not loader.complete():
            return request
        job = loader.job
        del loader
        end = 0
        while job[end] != ord("\n"):
            end += 1
        return self._log(bytes(job[:end]), None)

    def _log(self, text: bytes, folder: "str | None") -> int:
        settings = json.loads(text)
        # The largest buffers come first, while the heap is still in one piece.
        source = make_source(settings)
        try:
            link = self._link(settings["outbox"])
            counts = Counts(settings, describe(self._board, text), (random_word(), random_word()))
            logger = Logger(settings, link, source, counts, folder)
            try:
                return self._serve(logger)
            finally:
                logger.close()
        finally:
            source.close()

    def _link(self, outbox_bytes: int = 0) -> Link:
        return Link(self._port, random_word(), outbox_bytes)

    def _serve(self, task: Task) -> int:
        task.run(self._keep_alive)
        return task.leaving
