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


class Silence(ValueError):
    """No rainwire firmware answers on a port."""


def statuses(port: Port, patience: float | None = None) -> Iterator[Status]:
    """Yield the board's latest status each time that it sends any; raise Silence when it stops."""
    decoder, heard = Decoder(), time.monotonic()
    while time.monotonic() - heard < (patience or PATIENCE_SECONDS):
        if frames := [frame for frame in decoder.feed(port.read()) if frame.kind == wire.STATUS]:
            yield Status.read(frames[-1])
            heard = time.monotonic()
    raise Silence(f"no rainwire firmware answers on {port.name}; run `rainwire deploy` first")


def command(port: Port, status: Status, kind: int, sequence: int = 0, payload: bytes = b"") -> None:
    """Send a command to the task that sent `status`."""
    port.write(b"\0" + encode(kind, status.session, sequence, payload))


def start_job(port: Port, settings: dict[str, Any], data: bytes = b"") -> Status:
    """Have the board put its logger aside and run a job; return the job's first status.

    The logger saves its counts first, and goes on when the job is over.
    """
    job = json.dumps(settings).encode() + b"\n" + data
    first, loader = None, None
    for status in statuses(port):
        first = first or status
        if status.state == wire.LOADING and status.session != first.session:
            loader = status
            part = job[status.wanted : status.wanted + wire.MAX_PAYLOAD]
            command(port, status, wire.UPLOAD, status.wanted, part)
        elif status.failure and status.session != first.session:
            raise ValueError(f"the board cannot run this: {status.failure}")
        elif loader and loader.wanted + wire.MAX_PAYLOAD >= len(job):
            return status
        else:
            first = status
            command(port, status, wire.LEAVE, len(job))
    raise AssertionError("statuses() ends only by raising")
