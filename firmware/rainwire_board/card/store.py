"""A log file's sectors, each of which says whose it is, and the place where they are kept."""

from rainwire_core import wire
from rainwire_core.compat import micropython, ptr8
from rainwire_core.framing import get_word, put_word, swap_crc

_MARK = 0x4C5752 | wire.CARD_VERSION << 24  # "RWL", then the version.


class Store:
    """Takes one sector at a time, and never waits.

    While `room` is true, its user may fill the data of `buffer` and call `write`. When it is true
    again, that sector is stored, unless `fresh` has been set: then it is in doubt, and the next
    one must make sense without any before it. `trouble` is 0, or the card's state.
    """

    def __init__(self, buffer: bytearray) -> None:
        self.buffer = buffer
        self.room = self.fresh = False
        self.trouble = 0
        # The file's key, and the number of its next sector.
        self.key = self.index = 0

    def work(self, now: int) -> bool:
        """Take a step; tell whether another could follow at once."""
        return False

    def write(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        """Free the file or the hardware."""

    def seal(self, index: int) -> None:
        """Make `buffer` that sector of this file."""
        put_word(0, self.buffer, _MARK)
        put_word(4, self.buffer, self.key)
        put_word(8, self.buffer, index)
        swap_crc(self.buffer, wire.SECTOR_DATA_END)

    def seal_header(self, sectors: int) -> None:
        """Make `buffer` the first sector of a file that has at least so many."""
        self.blank(0)
        put_word(wire.SECTOR_DATA, self.buffer, sectors)
        self.seal(0)

    def holds(self, index: int) -> bool:
        """Tell whether `buffer` is that sector of this file, and whole."""
        buffer = self.buffer
        return (
            get_word(0, buffer) == _MARK
            and get_word(4, buffer) == self.key
            and get_word(8, buffer) == index
            and not swap_crc(buffer, wire.SECTOR_DATA_END)
        )

    def blank(self, start: int) -> None:
        _blank(start, self.buffer)


@micropython.viper
def _blank(at: int, buffer: ptr8) -> int:
    while at < 512:
        buffer[at] = 0
        at += 1
    return 0
