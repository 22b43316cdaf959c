"""The checkpoints that wait for a host or a card, and the greeting that hands them over."""

import os

from rainwire_core.compat import const
from rainwire_core.payload import Payload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PART = const(256)


def backlog_path(folder: str) -> str:
    return folder + "/backlog.rwc"


def file_size(path: str) -> int:
    try:
        size: int = os.stat(path)[6]
    except OSError:
        return 0
    return size


class Backlog:
    """Reads the files at `paths` as if they were one, with a zero byte after each."""

    def __init__(self, paths: "list[str]") -> None:
        self._paths = [path for path in paths if file_size(path)]
        self._sizes = [file_size(path) + 1 for path in self._paths]
        self._files: list[Any] = [open(path, "rb") for path in self._paths]
        self._chunk = bytearray(_PART)
        self.size = sum(self._sizes)

    def put_greeting(self, description: bytes, offset: int, payload: Payload) -> None:
        """Put the greeting's part at `offset`. Zeros follow its end, so a reader never stalls."""
        if offset < len(description):
            payload.put_bytes(description, offset, min(_PART, len(description) - offset))
            return
        offset -= len(description)
        for number in range(len(self._files)):
            if offset < self._sizes[number]:
                self._files[number].seek(offset)
                count = self._files[number].readinto(self._chunk)
                payload.put_bytes(self._chunk, 0, count)
                if count == _PART:
                    return
                break
            offset -= self._sizes[number]
        else:
            for _ in range(_PART - 1):
                payload.put(0)
        payload.put(0)

    def discard(self) -> None:
        """Free the flash of a backlog that has been handed over. This allocates."""
        self.close()
        self.size = 0
        try:
            if self._paths[0].endswith(backlog_path("")):
                os.remove(self._paths[0])
        except OSError:
            pass  # Then the next checkpoint fails too, and that is told.

    def close(self) -> None:
        while self._files:
            self._files.pop().close()
