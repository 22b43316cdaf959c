"""The virtual board's card: a folder of the PC, which gets a new file at each start."""

import os

from rainwire_board.card.store import Store
from rainwire_board.system import IO_ERRORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The process's exit status when the folder takes no more.
UNWRITABLE = 3


class FolderStore(Store):
    def __init__(self, folder: str, key: int) -> None:
        super().__init__(bytearray(512))
        self._give_up = SystemExit(UNWRITABLE)
        self.key = key
        try:
            names = [name.upper() for name in os.listdir(folder)]
            numbers = [name[2:8] for name in names if name[:2] + name[8:] == "RW.RWL"]
            newest = max([0] + [int(number) for number in numbers if number.isdigit()])
            path = folder + "/RW%06d.RWL" % (newest + 1)  # noqa: UP031
            if newest == 999_999:
                raise OSError
            # Appending can spoil nothing, should another board have taken the name just now.
            with open(path, "ab") as file:
                if file.tell():
                    raise OSError
            self._file: Any = open(path, "r+b", 0)
        except OSError:
            raise self._give_up
        self.room = self.fresh = True
        self.index = 1
        self._put_header()

    def write(self) -> None:
        self.seal(self.index)
        self._put(self.index)
        self.index += 1
        self._put_header()

    def close(self) -> None:
        self._file.close()

    def _put_header(self) -> None:
        """The file grows, so its header must follow for a copy that is cut short to be known."""
        self.seal_header(self.index)
        self._put(0)

    def _put(self, index: int) -> None:
        try:
            self._file.seek(512 * index)
            if self._file.write(self.buffer) == 512:
                return
        except IO_ERRORS:
            pass
        raise self._give_up
