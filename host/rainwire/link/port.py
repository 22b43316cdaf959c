"""A serial port, with errors that name their cause."""

import errno
import sys
import time
from contextlib import suppress
from types import TracebackType
from typing import Self

import serial

DEFAULT_BAUD = 115200
_POLL_SECONDS = 0.002
_MOST_BYTES = 1 << 15

# pyserial lets a terminal's own errors through, and they are no OSErrors.
if sys.platform == "win32":
    _TerminalError = OSError
else:
    from termios import error as _TerminalError


class PortMissing(ValueError):
    """The port is not there, or no longer: a board that is unplugged or restarting."""


class Port:
    """Held exclusively, since two readers would each get half of the bytes."""

    def __init__(self, name: str, baud: int = DEFAULT_BAUD) -> None:
        self.name = name
        try:
            self._serial = serial.serial_for_url(
                name, baud, timeout=0, write_timeout=1, exclusive=True
            )
        except OSError as error:
            raise _explain(name, error) from error
        except _TerminalError as error:
            raise _explain(name, OSError(*error.args)) from error

    def read(self) -> bytes:
        """Return what has arrived; if nothing has, after a moment's sleep."""
        try:
            data = bytes(self._serial.read(_MOST_BYTES))
        except OSError as error:
            raise PortMissing(f"the port {self.name} has gone away") from error
        if not data:
            time.sleep(_POLL_SECONDS)
        return data

    def write(self, data: bytes) -> None:
        """Send a command. One that the port will not take is dropped, like any lost on the way."""
        try:
            if data:
                self._serial.write(data)
        except serial.SerialTimeoutException:
            pass
        except OSError as error:
            raise PortMissing(f"the port {self.name} has gone away") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        # Windows drops DTR first, which resets a board that is wired to the two lines.
        with suppress(OSError, ValueError, _TerminalError):  # A pty has neither line.
            self._serial.rts = False
            self._serial.dtr = False
        self._serial.close()


def _explain(name: str, error: OSError) -> ValueError:
    # On Windows, pyserial gives the cause only as text.
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return ValueError(f"the port {name} is busy: another program has it open")
    if error.errno == errno.EACCES:
        return ValueError(f"no permission to open the port {name}; on Linux, join its group")
    missing = (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.EIO)
    if error.errno in missing or "FileNotFoundError" in str(error):
        return PortMissing(f"there is no port {name}; is the board plugged in?")
    return ValueError(f"{name} cannot be opened as a serial port: {error}")
