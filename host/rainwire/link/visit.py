"""Asking a board things without attaching to it, which leaves it all that it holds."""

import time

from rainwire.link.frames import Decoder, Frame
from rainwire.link.jobs import Silence, command, no_firmware
from rainwire.link.messages import Status
from rainwire.link.port import Port
from rainwire_core import wire

# So many statuses in a row bring no answer to a request: ten seconds.
MOST_UNANSWERED = 20


class Visit:
    """`status` is the last that the board sent, and `statuses` counts them."""

    def __init__(self, port: Port, patience: float) -> None:
        self.port, self.decoder = port, Decoder()
        self.status: Status | None = None
        self.statuses = 0
        self._patience, self._heard_at = patience, time.monotonic()

    def begin_afresh(self, status: Status) -> None:
        """Go on from a status that another has just read from the port."""
        self.decoder, self.status, self._heard_at = Decoder(), status, time.monotonic()

    def listen(self) -> list[Frame]:
        """Read once; return the frames of the board's present task, but for its statuses."""
        frames = self.decoder.feed(self.port.read())
        if statuses := [frame for frame in frames if frame.kind == wire.STATUS]:
            self.status, self._heard_at = Status.read(statuses[-1]), time.monotonic()
            self.statuses += 1
        elif time.monotonic() - self._heard_at > self._patience:
            if self.status:
                raise Silence(f"the board on {self.port.name} has stopped answering")
            raise no_firmware(self.port)
        session = self.status.session if self.status else None
        return [f for f in frames if f.session == session and f.kind != wire.STATUS]

    def next_status(self) -> Status:
        heard = self.statuses
        while self.statuses == heard:
            self.listen()
        assert self.status
        return self.status

    def send(self, kind: int, sequence: int = 0) -> None:
        assert self.status
        command(self.port, self.status, kind, sequence)

    def unheard(self) -> ValueError:
        return ValueError(f"the board on {self.port.name} sends, but takes no command")

    def fetch(self, size: int) -> bytes | None:
        """Return the first bytes of the task's greeting, or None if it gives way to another."""
        assert self.status
        session, text = self.status.session, b""
        asked_at = progress_at = self.statuses
        self.send(wire.FETCH)
        while len(text) < size:
            parts = [frame for frame in self.listen() if frame.kind == wire.GREETING]
            if self.status.session != session:
                return None
            new = next((part.payload for part in parts if part.sequence == len(text)), b"")
            if new:
                text, progress_at = text + new, self.statuses
            elif self.statuses - progress_at > MOST_UNANSWERED:
                raise self.unheard()
            if (new or self.statuses != asked_at) and len(text) < size:
                asked_at = self.statuses
                self.send(wire.FETCH, len(text))
        return text[:size]
