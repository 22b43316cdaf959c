"""Samples that the host sends over the link, whole frames in each UPLOAD."""

from rainwire_board.sources import Source
from rainwire_core import wire
from rainwire_core.compat import micropython, ptr8, ptr16
from rainwire_core.payload import copy_bytes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any


@micropython.viper
def _join_bytes(at: int, data: ptr8, samples: ptr16) -> int:
    while at:
        at -= 1
        samples[at] = data[2 * at] | (data[2 * at + 1] << 8)
    return 0


class LinkSource(Source):
    waits = True

    def __init__(self, settings: "dict[str, Any]") -> None:
        self._frame_bytes = 2 * len(settings["channels"])
        self._held = bytearray(settings["block"] * self._frame_bytes)
        self._size = 0

    def upload(self, data: ptr8, start: int, stop: int) -> None:
        if stop - start <= len(self._held) and (stop - start) % self._frame_bytes == 0:
            self._size = copy_bytes(0, self._held, data, start, stop - start)

    def read(self, samples: "array[int]") -> int:
        size, self._size = self._size, 0
        _join_bytes(size >> 1, self._held, samples)
        self.uploaded = (self.uploaded + size) & wire.SEQUENCE_MASK
        return size // self._frame_bytes


make = LinkSource
