"""Between the logger and a job: receiving the job from the host, or telling why a task failed."""

from rainwire_board.link import Link
from rainwire_board.task import STAY, Task
from rainwire_core import wire
from rainwire_core.compat import const
from rainwire_core.payload import Payload, copy_bytes

_PATIENCE_MS = const(5000)


class Refusal(ValueError):
    """A job that this board cannot run. The host shows the text as it is, with no trace."""


class Loader(Task):
    """Receives `size` bytes into `job`, or gives up when the host falls silent."""

    def __init__(self, link: Link, size: int) -> None:
        super().__init__(link)
        self.state = wire.LOADING
        self.job = bytearray(size)

    def obey(self, kind: int, now: int) -> None:
        command = self.link.command
        if kind == wire.UPLOAD and command.sequence == self.wanted:
            size = min(command.end - wire.HEADER, len(self.job) - self.wanted)
            self.wanted = copy_bytes(self.wanted, self.job, command.frame, wire.HEADER, size)
            self.status_due = True

    def complete(self) -> bool:
        return self.wanted == len(self.job)

    def take_line(self) -> bytes:
        """Return the job's line of JSON, and leave in `job` only what follows it."""
        job, end = self.job, 0
        while end < len(job) and job[end] != ord("\n"):
            end += 1
        if end == len(job):
            raise Refusal("a job begins with a line of JSON")
        line = bytes(memoryview(job)[:end])
        job[: end + 1] = b""
        return line

    def work(self, now: int) -> bool:
        self.finished = self.complete() or self.leaving != STAY or self.silence(now) > _PATIENCE_MS
        return False

    def describe(self, status: Payload) -> None:
        status.put(len(self.job))


class Failure(Task):
    """Repeats an error's text for a while, so that a host can show it."""

    def __init__(self, link: Link, error: str) -> None:
        super().__init__(link)
        self.state = wire.FAILED
        self._text = error.encode()[-400:]

    def work(self, now: int) -> bool:
        self.finished = self.leaving != STAY or self.silence(now) > _PATIENCE_MS
        return False

    def describe(self, status: Payload) -> None:
        status.put_bytes(self._text, 0, len(self._text))
