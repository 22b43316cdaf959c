"""Starting the logger as a process on a PC, with a non-blocking descriptor for its port."""

from rainwire_board.ports import Port
from rainwire_board.supervisor import Supervisor


def boot(descriptor: int, lifeline: int) -> None:
    """Run until the logger is done, or `lifeline` closes because the parent process is gone."""
    with open("settings.json", "rb") as file:
        settings = file.read()
    port = Port(open(descriptor, "r+b", 0), 2048)
    parent, byte = open(lifeline, "rb", 0), bytearray(1)
    Supervisor(settings, port, "virtual", None, lambda: parent.readinto(byte) != 0).run()
