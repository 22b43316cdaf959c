"""What the emulated boards have in common: a file system, and a USB serial port."""

import os
import threading
import tty
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from littlefs import LittleFS, UserContext

BLOCK_BYTES = 4096

_LITTLEFS_2_0 = 0x20000


def filesystem_image(files: dict[str, bytes], blocks: int) -> bytes:
    flash = UserContext(buffsize=BLOCK_BYTES * blocks)
    filesystem = LittleFS(
        context=flash,
        block_size=BLOCK_BYTES,
        block_count=blocks,
        prog_size=256,
        disk_version=_LITTLEFS_2_0,
    )
    for name, content in files.items():
        if "/" in name:
            filesystem.makedirs(name.rpartition("/")[0], exist_ok=True)
        with filesystem.open(name, "wb") as file:
            file.write(content)
    filesystem.unmount()
    return bytes(flash.buffer)


class EmulatedBoard(ABC):
    """Advances only inside `run`, `run_until` and `execute`, or in a thread during `serve`."""

    # What the board has sent over USB.
    received: bytearray

    @property
    @abstractmethod
    def seconds(self) -> float:
        """Emulated time."""

    @abstractmethod
    def send(self, data: bytes) -> None:
        """Queue bytes for the board's USB serial port."""

    @abstractmethod
    def run(self, seconds: float) -> None:
        """Let that much emulated time pass."""

    def take(self) -> bytes:
        """Return, and forget, what the board has sent."""
        data = bytes(self.received)
        self.received.clear()
        return data

    def run_until(self, done: Callable[[], object], seconds: float = 10.0) -> None:
        deadline = self.seconds + seconds
        while not done():
            if self.seconds > deadline:
                raise TimeoutError(f"the emulated Pico last sent {bytes(self.received[-600:])!r}")
            self.run(0.001)

    def execute(self, code: str, seconds: float = 10.0) -> str:
        """Run `code` at the raw REPL and return what it printed."""
        self.send(b"\r\x03\x01")
        self.run_until(lambda: self.received.endswith(b"to exit\r\n>"))
        self.take()
        self.send(code.encode() + b"\x04")
        self.run_until(
            lambda: self.received.count(4) >= 2 and self.received.endswith(b"\x04>"), seconds
        )
        printed, error, _ = self.take().removeprefix(b"OK").decode().split("\x04")
        if error:
            raise RuntimeError(printed + error)
        return printed.replace("\r\n", "\n")

    @contextmanager
    def serve(self) -> Iterator[str]:
        """Run the board in a thread, and give the name of a pty that is its USB serial port."""
        board_end, host_end = os.openpty()
        tty.setraw(host_end)
        os.set_blocking(board_end, False)
        stop = threading.Event()

        def pump() -> None:
            try:
                while not stop.is_set():
                    with suppress(BlockingIOError):
                        self.send(os.read(board_end, 4096))
                    self.run(0.001)
                    with suppress(BlockingIOError):
                        del self.received[: os.write(board_end, self.received)]
            finally:
                os.close(board_end)  # If the emulator fails, the host finds the port gone.

        thread = threading.Thread(target=pump, daemon=True)
        thread.start()
        try:
            yield os.ttyname(host_end)
        finally:
            stop.set()
            thread.join()
            os.close(host_end)


class DirectPort:
    """Runs the board while the host reads, so that a test can act at an emulated moment."""

    name = "the emulated Pico"

    def __init__(self, board: EmulatedBoard) -> None:
        self.board, self.write = board, board.send

    def read(self) -> bytes:
        self.board.run(0.005)
        return self.board.take()
