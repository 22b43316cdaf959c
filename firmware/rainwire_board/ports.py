"""Serial ports that never make the board wait."""

import select
import sys

from rainwire_board.system import read_part, write_part
from rainwire_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_USB_PACKET = const(64)


class Port:
    """A non-blocking stream.

    The link writes at most `packet` bytes at a time, and pads them to a multiple of `unit`.
    """

    unit = 1

    def __init__(self, stream: "Any", packet: int) -> None:
        self.packet = packet
        self._stream = stream

    def read(self, buffer: bytearray) -> int:
        """Put bytes that have arrived into `buffer`; return how many."""
        return self._stream.readinto(buffer) or 0

    def write(self, data: bytearray, start: int, count: int) -> int:
        """Send what fits now; return how many bytes that was."""
        return write_part(self._stream, data, start, count)


class ConsolePort(Port):
    """The port of the REPL, which is USB on a Pico. Its streams block, so it polls first.

    A poll only promises room for one byte, and a longer write waits 500 ms for a host that has
    stopped reading. The USB stack empties its queue in packets of 64 bytes. So if every write is
    64 bytes too, room for one byte means room for them all. Even that promise holds only while
    the bus is `live`, which is asked after each poll.
    """

    unit = _USB_PACKET

    def __init__(self, live: "Callable[[], bool]") -> None:
        super().__init__(sys.stdout.buffer, 1024)
        self._live = live
        self._input: Any = sys.stdin.buffer
        self._byte = bytearray(1)
        self._readable = _poller(self._input, select.POLLIN)
        self._writable = _poller(self._stream, select.POLLOUT)

    def read(self, buffer: bytearray) -> int:
        byte, poll, read = self._byte, self._readable, self._input
        for count in range(len(buffer)):
            for _ in poll.ipoll(0):
                read.readinto(byte)
                buffer[count] = byte[0]
                break
            else:
                return count
        return len(buffer)

    def write(self, data: bytearray, start: int, count: int) -> int:
        poll, stream = self._writable, self._stream
        at, stop = start, start + count
        while at < stop:
            for _ in poll.ipoll(0):
                if not self._live():
                    return at - start
                stream.write(data, at, _USB_PACKET)
                at += _USB_PACKET
                break
            else:
                break
        return at - start


class UartPort(Port):
    """A `machine.UART`. It waits at the line's speed unless it is asked only for what it has.

    Its first two statuses go to the console too, where `rainwire deploy` listens for them.
    """

    def __init__(self, uart: "Any", console: ConsolePort) -> None:
        super().__init__(uart, 512)
        self._console = console
        self._echoes = 2

    def read(self, buffer: bytearray) -> int:
        count = min(self._stream.any(), len(buffer))
        return read_part(self._stream, buffer, count) if count else 0

    def write(self, data: bytearray, start: int, count: int) -> int:
        if not self._stream.txdone():
            return 0
        if self._echoes:
            self._echoes -= 1
            self._console.write(data, 0, start + count)
        return write_part(self._stream, data, start, count)


def _poller(stream: "Any", event: int) -> "Any":
    poller = select.poll()
    poller.register(stream, event)
    poller.ipoll(0)  # The first call allocates the tuple that later ones reuse.
    return poller
