"""The virtual board's process where there is no pty: its serial port is a loopback socket."""

import os
import socket
import threading
from importlib import import_module


class _SocketLine:
    """Acts as a serial line does: hosts come and go, and with none there, bytes are lost."""

    def __init__(self) -> None:
        self.server = socket.create_server(("127.0.0.1", 0))
        self.server.setblocking(False)
        self._host: socket.socket | None = None

    def readinto(self, buffer: bytearray) -> int:
        try:
            if self._host is None:
                self._host = self.server.accept()[0]
                self._host.setblocking(False)
                self._host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if count := self._host.recv_into(buffer):
                return count
        except BlockingIOError:
            return 0
        except OSError:
            pass
        self._hang_up()
        return 0

    def write(self, data: bytearray) -> int:
        try:
            return self._host.send(data) if self._host else len(data)
        except BlockingIOError:
            return 0
        except OSError:
            self._hang_up()
            return len(data)

    def _hang_up(self) -> None:
        if self._host:
            self._host.close()
        self._host = None


def main() -> None:
    """Print the port's name, and run the firmware in this folder until standard input closes."""
    line, parent = _SocketLine(), threading.Thread(target=os.read, args=(0, 1), daemon=True)
    parent.start()
    print(f"socket://127.0.0.1:{line.server.getsockname()[1]}", flush=True)
    import_module("rainwire_board.virtual").boot_on(line, parent.is_alive)


if __name__ == "__main__":
    main()
