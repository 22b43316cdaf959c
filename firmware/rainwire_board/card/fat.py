"""Finding the newest log file on a FAT32 card, and reserving a new one, a sector at a time.

A log file lies in the root folder, and has all the clusters of a few neighbouring sectors of the
FAT. So its sectors are in a row, its chain shares no sector with another file's, and once it is
there, logging writes no more to the FAT or the folder. Everything is written before whatever
points to it: the worst that a power cut can leave is clusters that belong to no file.

Each step starts one operation of the card, and names the step that follows it.
"""

from rainwire_board.card.sd import READING, WRITING, SdCard
from rainwire_board.card.store import Store
from rainwire_core import wire
from rainwire_core.compat import const, micropython, ptr8
from rainwire_core.framing import get_word, put_word

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    Step = Callable[[Any], None]

_END_OF_CHAIN = const(0xFFFFFFF)
_DELETED = const(0xE5)
_ARCHIVE = const(0x20)
_NAME = bytearray(b"RW000000RWL")
# exFAT's, and FAT32's two.
_PARTITION_KINDS = (0x07, 0x0B, 0x0C)
_LAST_NUMBER = const(999_999)
_MOST_FOLDER_SECTORS = const(4096)


@micropython.viper
def _chain(cluster: int, sector: ptr8, last: int) -> int:
    """Make a sector of the FAT link each cluster to the next, or with `cluster` 0 free them all.

    Return 0 if it did so already.
    """
    changed = 0
    for at in range(512):
        entry = cluster + (at >> 2) + 1 if cluster else 0
        if last and at >= 508:
            entry = _END_OF_CHAIN
        byte = (entry >> ((at & 3) << 3)) & 0xFF
        changed |= sector[at] ^ byte
        sector[at] = byte
    return changed


class Volume(Store):
    """Ends in `opened` with the header of a log file in `buffer`, or in `give_up`.

    That file is `span` sectors of the FAT, from number `_first` on.
    """

    def __init__(self, disk: SdCard, key: int, least_sectors: int) -> None:
        super().__init__(disk.buffer)
        self.disk = disk
        self.then: Step | None = None
        self.needed = True
        # Where the file is on the card, and whether it has only just been made.
        self.start = self.sectors = 0
        self.made = False
        self._next_key, self._least_sectors = key, least_sectors
        self._volume = self._info = self._fat = self._fat_size = self._fats = 0
        self._data = self._per_cluster = self._usable = self._clusters = 0
        self._number = self._first = self.span = 0
        # The folder's sector in hand; and its first free entry, with `_slot` -1 if there is none.
        self._cluster = self._within = self._slot_cluster = self._slot_within = self._slot = 0
        self._at = self._left = self._spare = self._copy = 0
        self._after: Step | None = None

    def opened(self) -> None:
        raise NotImplementedError

    def give_up(self, cause: int) -> None:
        raise NotImplementedError

    def read(self, sector: int, then: "Step", needed: bool = True) -> None:
        """A sector that is not `needed` may be unreadable, and is then taken for rubbish."""
        self.then, self.needed = then, needed
        self.disk.begin(READING, sector)

    def put(self, sector: int, then: "Step") -> None:
        self.then = then
        self.disk.begin(WRITING, sector)

    def mount(self) -> None:
        self._volume = self._number = self._first = self.span = 0
        self.made = False
        self.read(0, Volume._on_boot_sector)

    def next_file(self) -> None:
        """Pass the file in hand by, since it is full or not as it was made."""
        if self.made:
            self.give_up(wire.CARD_FAILING)
            return
        self._first += self.span
        self.span = 0
        self._list()

    def _half(self, at: int) -> int:
        return self.buffer[at] | self.buffer[at + 1] << 8

    def _word(self, at: int) -> int:
        """Return a 32-bit field, but no more than 2**28 - 1: only the first 128 GB are used."""
        return _END_OF_CHAIN if self.buffer[at + 3] > 15 else get_word(at, self.buffer)

    def _on_boot_sector(self) -> None:
        boot, signed = self.buffer, self._half(510) == 0xAA55
        per_cluster, fats = boot[13], boot[16]
        reserved, fat_size = self._half(14), self._word(36)
        if self._half(3) == 0x5845 and self._half(5) == 0x4146:
            self.give_up(wire.CARD_EXFAT)  # "EXFA"
        elif (
            signed
            and self._half(11) == 512
            and not (self._half(17) or self._half(22) or boot[40] & 0x80 or self._half(42))
            and reserved and 0 < fats < 3 and 0 < fat_size < 1 << 22
            and per_cluster and not per_cluster & per_cluster - 1
        ):  # fmt: skip
            self._per_cluster, self._fats, self._fat_size = per_cluster, fats, fat_size
            self._info = self._volume + (self._half(48) if self._half(48) < reserved else 0)
            self._fat = self._volume + reserved
            self._data = self._fat + fats * fat_size
            clusters = (self._volume + self._word(32) - self._data) // per_cluster + 2
            self._clusters = min(clusters, fat_size << 7)
            self._usable = self._clusters >> 7
            self._slot_cluster, self._slot_within = self._word(44), 0
            self._list()
        else:
            for at in range(446, 510 if signed and not self._volume else 0, 16):
                if boot[at + 4] in _PARTITION_KINDS and 0 < self._word(at + 8) < _END_OF_CHAIN:
                    self._volume = self._word(at + 8)
                    self.read(self._volume, Volume._on_boot_sector)
                    return
            self.give_up(wire.CARD_UNFORMATTED)

    def _sector(self, cluster: int) -> int:
        return self._data + (cluster - 2) * self._per_cluster

    def _list(self) -> None:
        """Read the folder, from the last free entry that was found in it."""
        self._cluster, self._within = self._slot_cluster, self._slot_within
        self._slot, self._left = -1, _MOST_FOLDER_SECTORS
        self._read_folder()

    def _read_folder(self) -> None:
        self._left -= 1
        if self._left < 0 or not 2 <= self._cluster < self._clusters:
            self.give_up(wire.CARD_UNFORMATTED)
        else:
            self.read(self._sector(self._cluster) + self._within, Volume._on_folder)

    def _on_folder(self) -> None:
        entries, newest = self.buffer, -1
        for at in range(0, 512, 32):
            if self._slot < 0 and (entries[at] == _DELETED or not entries[at]):
                self._slot, self._slot_cluster, self._slot_within = at, self._cluster, self._within
            if not entries[at]:
                break
            if (number := _number(at, entries, _NAME)) > self._number:
                self._number, newest = number, at
        if newest >= 0:
            cluster = (self._half(newest + 20) & 0xFFF) << 16 | self._half(newest + 26)
            size, unit = self._word(newest + 28), self._per_cluster << 16
            self._first, self.span = cluster >> 7, size // unit
            odd = cluster & 127 or size % unit or entries[newest + 11] & ~_ARCHIVE
            if odd or not 0 < self._first <= self._usable - self.span:
                self.span = 0
        self._within += 1
        if not entries[at]:
            self._listed()
        elif self._within < self._per_cluster:
            self._read_folder()
        else:
            self.read(self._fat + (self._cluster >> 7), Volume._on_link)

    def _on_link(self) -> None:
        cluster = get_word((self._cluster & 127) << 2, self.buffer)
        if cluster >= _END_OF_CHAIN - 7:
            self._listed()
        else:
            self._cluster, self._within = cluster, 0
            self._read_folder()

    def _listed(self) -> None:
        self._at = 0
        if self.span:
            self.read(self._fat + self._first, Volume._on_own_chain)
        else:
            self.read(self._info, Volume._on_info)

    def _own_chain(self) -> int:
        return _chain((self._first + self._at) << 7, self.buffer, int(self._at == self.span - 1))

    def _on_own_chain(self) -> None:
        """A PC may have moved the file, and then its sectors are no longer in a row."""
        if self._own_chain():
            self.next_file()
            return
        self._at += 1
        if self._at < self.span:
            self.read(self._fat + self._first + self._at, Volume._on_own_chain)
        else:
            self.start = self._sector(self._first << 7)
            self.sectors = self.span * self._per_cluster << 7
            self.read(self.start, type(self).opened, False)

    def _on_info(self) -> None:
        """Make the count of free clusters unknown, which it may be: it could not be kept true."""
        is_info = self._half(0) == 0x5252 and self._half(484) == 0x7272
        if is_info and not self._first:
            self._first = self._word(492) >> 7
        self._at = self._cluster >> 7 if self._slot < 0 else self._first
        self._left = self._usable if self._number < _LAST_NUMBER else 0
        if is_info and self._word(488) != _END_OF_CHAIN:
            for at in range(488, 492):
                self.buffer[at] = 0xFF
            self.put(self._info, Volume._seek_room)
        else:
            self._seek_room()

    def _seek_room(self) -> None:
        self._left -= 1
        if self._at >= self._usable:
            self._at = 0
        if self._left < 0:
            self.give_up(wire.CARD_FULL)
        else:
            then = Volume._on_spare if self._slot < 0 else Volume._on_room
            self.read(self._fat + self._at, then, self._slot < 0)

    def _on_room(self) -> None:
        """Take free sectors of the FAT that are in a row, up to some 1/2,048 of the card."""
        free = self._at and not _chain(0, self.buffer, 0)
        self._at += 1
        self.span += bool(free)
        self._first = self._at - self.span - (not free)
        wanted = max(self._usable >> 11, self._least_sectors // self._per_cluster >> 7)
        if self.span and not (
            free and self.span < wanted and self._at < self._usable and self._left
        ):
            self.made = True
            self._next_key = self.key = (self._next_key + 1) & wire.SEQUENCE_MASK
            self._at = self.span
            self.seal_header(self.span * self._per_cluster << 7)
            self.put(self._sector(self._first << 7), Volume._put_chain)
        else:
            self._seek_room()

    def _put_chain(self) -> None:
        self._at -= 1
        if self._at < 0:
            self.read(self._sector(self._slot_cluster) + self._slot_within, Volume._put_entry)
        else:
            self._own_chain()
            self._put_fat(self._first + self._at, Volume._put_chain)

    def _put_entry(self) -> None:
        entries, at = self.buffer, self._slot
        self._number = number = self._number + 1
        for byte in range(32):
            entries[at + byte] = _NAME[byte] if byte < 11 else 0
        for byte in range(7, 1, -1):
            entries[at + byte] += number % 10
            number //= 10
        entries[at + 11] = _ARCHIVE
        put_word(at + 20, entries, self._first >> 9)
        put_word(at + 26, entries, self._first << 7 & 0xFFFF)
        put_word(at + 28, entries, self.span * self._per_cluster << 16)
        entries[at + 24] = 0x21  # 1 January 1980: the dates are in the file.
        self.put(self._sector(self._slot_cluster) + self._slot_within, Volume._listed)

    def _put_fat(self, sector: int, then: "Step") -> None:
        """Write a sector of each FAT, and last of the first, which is the one that is read."""
        self._copy, self._after = sector + self._fats * self._fat_size, then
        self._put_copy()

    def _put_copy(self) -> None:
        self._copy -= self._fat_size
        then = Volume._put_copy if self._copy >= self._fat_size else self._after
        self.put(self._fat + self._copy, then)  # type: ignore[arg-type]

    def _on_spare(self) -> None:
        """The folder is full. Find it one more cluster, blank that, end it, and link it on."""
        for entry in range(0 if self._at else 2, 128):
            if not get_word(entry << 2, self.buffer):
                self._spare, self._left = self._at << 7 | entry, self._per_cluster
                self.blank(0)
                self._blank_spare()
                return
        self._at += 1
        self._seek_room()

    def _blank_spare(self) -> None:
        self._left -= 1
        if self._left < 0:
            self.read(self._fat + self._at, Volume._end_spare)
        else:
            self.put(self._sector(self._spare) + self._left, Volume._blank_spare)

    def _end_spare(self) -> None:
        put_word((self._spare & 127) << 2, self.buffer, _END_OF_CHAIN)
        self._put_fat(self._at, Volume._read_link)

    def _read_link(self) -> None:
        self.read(self._fat + (self._cluster >> 7), Volume._link_spare)

    def _link_spare(self) -> None:
        put_word((self._cluster & 127) << 2, self.buffer, self._spare)
        self._slot_cluster, self._slot_within = self._spare, 0
        self._put_fat(self._cluster >> 7, Volume._list)


@micropython.viper
def _number(at: int, entries: ptr8, name: ptr8) -> int:
    """Return the number in the name of a folder's entry, or 0 if it is no log file's."""
    number = 0
    for place in range(11):
        digit = entries[at + place] - name[place]
        if name[place] == 0x30 and digit >= 0 and digit <= 9:
            number = 10 * number + digit
        elif digit:
            return 0
    return number
