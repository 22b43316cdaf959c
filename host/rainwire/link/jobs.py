"""Getting a board's attention: to leave its task for the REPL, or for a job that is uploaded."""

import json
import time
from collections.abc import Iterator
from typing import Any

from rainwire.link.frames import Decoder, encode
from rainwire.link.messages import Status
from rainwire.link.port import Port
from rainwire_core import wire

# A board sends a status twice a second, but for a few seconds as it starts.
PATIENCE_SECONDS = 10.0
# So many statuses in a row show no effect of the commands that answered them: half a minute.
_MOST_UNHEARD = 60


class Silence(ValueError):
    """No rainwire firmware answers on a port."""


class Refused(ValueError):
    """The board failed to take a job, or to start it."""


def statuses(port: Port, patience: float | None = None) -> Iterator[Status]:
    """Yield the board's latest status each time that it sends any; raise Silence when it stops."""
    decoder, heard = Decoder(), time.monotonic()
    while time.monotonic() - heard < (patience or PATIENCE_SECONDS):
        if frames := [frame for frame in decoder.feed(port.read()) if frame.kind == wire.STATUS]:
            yield Status.read(frames[-1])
            heard = time.monotonic()
    raise no_firmware(port)


def no_firmware(port: Port) -> Silence:
    return Silence(f"no rainwire firmware answers on {port.name}; run `rainwire deploy` first")


def command(port: Port, status: Status, kind: int, sequence: int = 0, payload: bytes = b"") -> None:
    """Send a command to the task that sent `status`."""
    port.write(b"\0" + encode(kind, status.session, sequence, payload))


def start_job(
    port: Port, settings: dict[str, Any], data: bytes = b"", patience: float | None = None
) -> Status:
    """Have the board put its logger aside and run a job; return the job's first status.

    The logger saves its counts first, and goes on when the job is over.
    """
    job = json.dumps(settings).encode() + b"\n" + data
    dismissed: set[int] = set()
    loader, previous, unheard = None, None, 0
    for status in statuses(port, patience):
        place = status.session, status.state == wire.LOADING and status.wanted
        previous, unheard = place, unheard + 1 if place == previous else 0
        if unheard > _MOST_UNHEARD:
            raise ValueError(f"the board on {port.name} sends, but takes no command")
        new = bool(dismissed) and status.session not in dismissed
        if new and status.state == wire.LOADING:
            loader = status
            part = job[status.wanted : status.wanted + wire.MAX_PAYLOAD]
            command(port, status, wire.UPLOAD, status.wanted, part)
        elif new and status.failure:
            raise Refused(f"the board cannot run this: {status.failure}")
        elif new and loader and loader.wanted + wire.MAX_PAYLOAD >= len(job):
            return status
        else:
            dismissed.add(status.session)
            command(port, status, wire.LEAVE, len(job))
    raise AssertionError("statuses() ends only by raising")
