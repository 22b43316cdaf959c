"""A board's USB console: getting its prompt back, and starting the logger from there."""

import time

from rainwire.link.frames import Decoder
from rainwire.link.jobs import command
from rainwire.link.messages import LOGGER_STATES, Status
from rainwire.link.port import Port
from rainwire_core import wire

_INTERRUPT = b"\r\x03\x02"  # Ctrl-C, and Ctrl-B to leave a raw REPL.
_SOFT_RESET = b"\x04"
_PROMPT = b">>> "
_KNOCK_SECONDS = 0.5


def reach_prompt(port: Port, patience: float) -> None:
    """Bring the board to the REPL. A logger writes a checkpoint first, and so loses no count."""
    decoder, seen = Decoder(), b""
    start = time.monotonic()
    knocked_at = start - _KNOCK_SECONDS
    while (now := time.monotonic()) - start < patience:
        data = port.read()
        if not data and seen.endswith(_PROMPT):
            return
        seen = (seen + data)[-len(_PROMPT) :]
        if statuses := [frame for frame in decoder.feed(data) if frame.kind == wire.STATUS]:
            command(port, Status.read(statuses[-1]), wire.LEAVE)
        elif now - knocked_at > _KNOCK_SECONDS and not seen.endswith(_PROMPT):
            port.write(_INTERRUPT)
            knocked_at = now
    raise ValueError(
        f"no MicroPython prompt on {port.name} after {patience:g} s; is this the board's USB port, "
        "and is MicroPython on it?"
    )


def restart(port: Port) -> None:
    """Have a board at the prompt run its main.py."""
    port.write(_SOFT_RESET)


def confirm_logging(port: Port, patience: float) -> int:
    """Wait until a restarted board logs; return its free heap. Otherwise say what it said."""
    decoder, text = Decoder(), b""
    start = time.monotonic()
    while time.monotonic() - start < patience:
        data = port.read()
        text = (text + data)[-2000:]
        for frame in decoder.feed(data):
            if frame.kind == wire.STATUS:
                status = Status.read(frame)
                if status.state in LOGGER_STATES:
                    return status.heap_free
                raise ValueError(f"the logger did not start: {status.failure}")
        if not data and text.endswith(_PROMPT) and b"soft reboot" in text:
            said = text.partition(b"soft reboot")[2].partition(b"MicroPython v")[0]
            lines = said.decode(errors="replace").strip().splitlines()
            raise ValueError(f"the logger did not start: {' '.join(lines[-2:]).strip()}")
    raise ValueError(f"the logger on {port.name} did not report within {patience:g} s")
