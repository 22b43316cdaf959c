"""Starting the logger as a process on a PC, in a folder that has its settings.

Beside them, `fittings.json` says what this board has: any of a `flash` folder, a `card` and the
`date` of its start. With `parks`, the end of its file ends only the trip, and not the run.
"""

import json

from rainwire_board.ports import Port
from rainwire_board.sources.file import FileSource
from rainwire_board.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable
    from typing import Any

_parked = [False]


class _Trip(FileSource):
    def read(self, samples: "array[int]") -> int:
        frames = FileSource.read(self, samples)
        _parked[0] |= self.ended
        self.ended = False
        return frames


make = _Trip


def boot(descriptor: int, lifeline: int) -> None:
    """Run on a pty, until done or until `lifeline` closes because the parent process is gone."""
    parent, byte = open(lifeline, "rb", 0), bytearray(1)
    boot_on(open(descriptor, "r+b", 0), lambda: parent.readinto(byte) != 0)


def boot_on(stream: "Any", powered: "Callable[[], bool]") -> None:
    """Run on any stream that does not block. Once not `powered`, stop dead, as a board does."""
    with open("settings.json", "rb") as file:
        settings = file.read()
    with open("fittings.json", "rb") as file:
        fittings = json.loads(file.read())
    if fittings.get("parks"):
        fittings["source"] = dict(json.loads(settings)["source"], module=__name__)
    power_cut = SystemExit()

    def keep_alive() -> bool:
        if not powered():
            raise power_cut
        return not _parked[0]

    port = Port(stream, 2048)
    Supervisor(settings, port, "virtual", fittings.get("flash"), keep_alive, None, fittings).run()
