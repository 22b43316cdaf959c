"""The board's end of the link: commands in, frames out, and resending until acknowledged."""

from rainwire_board.ports import Port
from rainwire_board.system import elapsed
from rainwire_core import wire
from rainwire_core.compat import const
from rainwire_core.framing import FrameDecoder, FrameRing
from rainwire_core.payload import Payload, copy_bytes

_RESEND_MS = const(1000)
# More than this is not sent ahead of the acknowledgements: one bad byte would waste it all.
_WINDOW = const(32768)
# Bounds on one turn's work, so that no flood of bytes can hold up sampling.
_PACKETS_PER_TURN = const(8)
_INPUT_BYTES = const(128)


class Link:
    """Frames for one task, known to the host by `session`.

    `queue` puts a frame into the outbox, numbered by its offset in the stream. It leaves only
    while `sending`, and stays until acknowledged. `post` sends a frame once, ahead of those.
    """

    def __init__(self, port: Port, session: int, outbox_bytes: int = 0) -> None:
        self.outbox = FrameRing(outbox_bytes)
        self.command = FrameDecoder()
        self._port = port
        self._posted = FrameRing(2048)
        self._input = bytearray(_INPUT_BYTES)
        self._input_at = self._input_end = 0
        self._packet = bytearray(port.packet)
        self._zeros = bytearray(port.unit)
        self._packet_at = self._packet_end = 0
        self._current: FrameRing | None = None
        self._progress = 0
        # A delimiter goes first, to part the first frame from any boot banner.
        self._delimit = True
        self.restart(session)

    def restart(self, session: int) -> None:
        self.session = session & wire.SEQUENCE_MASK
        self.sending = False
        self.outbox.clear()
        self.rewind()

    def post(self, kind: int, sequence: int, payload: Payload) -> None:
        self._posted.add(kind, self.session, sequence, payload)

    def queue(self, kind: int, payload: Payload) -> bool:
        return self.outbox.add(kind, self.session, self.outbox.head, payload)

    def listen(self) -> None:
        """Read from the port, for `receive`."""
        if self._input_at == self._input_end:
            self._input_at = 0
            self._input_end = self._port.read(self._input)

    def receive(self) -> int:
        """Return the kind of the next command for this session, or 0. It is in `command`."""
        command = self.command
        while self._input_at < self._input_end:
            self._input_at = command.take(self._input, self._input_at, self._input_end)
            if command.kind >= wire.FETCH and command.session == self.session:
                return command.kind
        return 0

    def acknowledge(self, offset: int, now: int) -> None:
        """Free the outbox up to `offset`, if a frame in it ends there."""
        outbox = self.outbox
        freed = (offset - outbox.tail) & wire.SEQUENCE_MASK
        if not 0 < freed <= outbox.used() or outbox.buffer[(offset - 1) & (outbox.size - 1)]:
            return
        overtaken = freed > (outbox.sent - outbox.tail) & wire.SEQUENCE_MASK
        outbox.tail = offset
        self._progress = now
        if overtaken:
            self.rewind()

    def rewind(self) -> None:
        """Send again from the oldest frame that is not acknowledged."""
        self.outbox.sent = self.outbox.tail
        if self._current is self.outbox:
            self._current = None
            self._delimit = True

    def pump(self, now: int) -> bool:
        """Write what the port takes; tell whether it took anything."""
        if self.outbox.sent == self.outbox.tail:
            self._progress = now
        elif elapsed(now, self._progress) > _RESEND_MS:
            self._progress = now
            self.rewind()
        for turn in range(_PACKETS_PER_TURN):
            if self._packet_at == self._packet_end and not self._fill():
                return turn > 0
            left = self._packet_end - self._packet_at
            written = self._port.write(self._packet, self._packet_at, left)
            self._packet_at += written
            if written < left:
                return written > 0
        return True

    def _fill(self) -> bool:
        packet, end = self._packet, 0
        if self._delimit:
            self._delimit = False
            packet[0] = 0
            end = 1
        while end < len(packet):
            ring = self._current or self._choose()
            if ring is None:
                break
            end = ring.take(packet, end)
            self._current = ring if packet[end - 1] else None
        self._posted.tail = self._posted.sent
        if padding := -end % self._port.unit:
            end = copy_bytes(end, packet, self._zeros, 0, padding)
        self._packet_at = 0
        self._packet_end = end
        return end > 0

    def _choose(self) -> "FrameRing | None":
        outbox = self.outbox
        if self._posted.sent != self._posted.head:
            return self._posted
        waiting = self.sending and outbox.sent != outbox.head
        if waiting and (outbox.sent - outbox.tail) & wire.SEQUENCE_MASK < _WINDOW:
            return outbox
        return None
