"""Samples from a file of little-endian frames, at a set pace or as fast as a host takes them."""

from rainwire_board.sources import Source
from rainwire_board.system import clock, elapsed, read_part

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any


class FileSource(Source):
    def __init__(self, settings: "dict[str, Any]") -> None:
        self._file: Any = open(settings["source"]["path"], "rb")
        self._frame_bytes = 2 * len(settings["channels"])
        self._block: int = settings["block"]
        # In frames per 1,000 seconds, so that `_owed` is in millionths of a frame.
        self._pace: int = settings["source"].get("millihertz", 0)
        self._owed = self._then = 0
        self.waits = not self._pace

    def start(self) -> None:
        self._then = clock()

    def read(self, samples: "array[int]") -> int:
        due = self._block
        if self._pace:
            now = clock()
            self._owed += elapsed(now, self._then) * self._pace
            self._then = now
            due = min(self._owed // 1_000_000, due)
            self._owed -= due * 1_000_000
        frames = read_part(self._file, samples, due * self._frame_bytes) // self._frame_bytes
        self.ended = frames < due
        return frames

    def close(self) -> None:
        self._file.close()


make = FileSource
