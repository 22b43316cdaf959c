"""Starting the logger as a process on a PC, in a folder that has its settings."""

from rainwire_board.ports import Port
from rainwire_board.supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def boot(descriptor: int, lifeline: int) -> None:
    """Run on a pty, until done or until `lifeline` closes because the parent process is gone."""
    parent, byte = open(lifeline, "rb", 0), bytearray(1)
    boot_on(open(descriptor, "r+b", 0), lambda: parent.readinto(byte) != 0)


def boot_on(stream: "Any", keep_alive: "Callable[[], bool]") -> None:
    """Run on any stream that does not block."""
    with open("settings.json", "rb") as file:
        settings = file.read()
    Supervisor(settings, Port(stream, 2048), "virtual", None, keep_alive).run()
