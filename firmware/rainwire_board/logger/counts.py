"""Everything that a logger has counted, and which run and segment it belongs to."""

import sys

from rainwire_board.logger.events import Events
from rainwire_core import __version__
from rainwire_core.channel import Channel
from rainwire_core.compat import const
from rainwire_core.payload import Payload
from rainwire_core.snapshot import NARROW_RATE, Incidents, SnapshotWriter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rainwire_core.group import GroupFilter

_WORD_MASK = const(0xFFFFFFF)


def describe(board: str, settings: bytes) -> bytes:
    """Return a run's description. The settings stay the host's text, for a board's floats are
    too short to carry a calibration there and back.
    """
    about = '{"board": "%s", "platform": "%s", "firmware": "%s"}\n'
    return (about % (board, sys.platform, __version__)).encode() + settings


class Counts:
    """The channels of one segment of a run.

    A run lasts until it is stopped or its settings change. A segment is a part of it that is
    counted as one signal, and ends at a restart if it was `offered`: if a host may have been sent
    points of it that are newer than the last checkpoint. Going on from that checkpoint would
    close the same cycles a second time.
    """

    def __init__(
        self, settings: "dict[str, Any]", description: bytes, run: tuple[int, int]
    ) -> None:
        self.description = description
        paced = settings["source"]["kind"] not in ("file", "link")
        narrow = paced and 0 < (settings["rate"] or 0) <= NARROW_RATE
        self.channels: list[Channel] = []
        for channel in settings["channels"]:
            scratch = self.channels[0] if self.channels else None
            self.channels.append(
                Channel(channel["edges"], channel["gate_codes"], settings["block"], scratch)
            )
            _share_classes(self.channels, settings, narrow)
        self.groups: list[GroupFilter] = [
            _group(group, settings) for group in settings.get("groups", ())
        ]
        self.incidents = Incidents()
        self.events = Events(len(self.channels), self.channels[0].racetrack)
        self.writer = SnapshotWriter(
            max(channel.classes.count for channel in self.channels), narrow
        )
        # For whatever makes a frame and sends it within one call.
        self.payload = Payload()
        self.run_high, self.run_low = run
        self.segment = 0
        self.offered = False
        self.ended = False

    def next_run(self) -> None:
        self.run_low = (self.run_low + 1) & _WORD_MASK
        self.segment = 0
        self.ended = False
        self.incidents.clear()
        self.events.clear()
        for channel in self.channels:
            channel.clear()
        self.restart_groups()

    def restart_groups(self) -> None:
        """Have each group begin a new path at the next sample. A checkpoint holds none of them."""
        for group in self.groups:
            group.clear(self.channels[0].racetrack.samples)

    def freeze(self, number: int) -> None:
        """Take a snapshot of one channel into `writer`, in place of any that is in there."""
        self.writer.freeze(number, self.channels[number], self.incidents, self.ended)

    def put_identity(self, payload: Payload) -> None:
        payload.put(self.run_high)
        payload.put(self.run_low)
        payload.put(self.segment)


def _share_classes(channels: list[Channel], settings: "dict[str, Any]", slow: bool) -> None:
    """Spare the heap the last channel's class table, where an earlier one's will do."""
    last, edges = channels[-1], settings["channels"][len(channels) - 1]["edges"]
    for number in range(len(channels) - 1):
        if settings["channels"][number]["edges"] == edges:
            last.classes = channels[number].classes
            return
    # A converter's channels all have their limits at much the same codes.
    if (
        slow
        and "frame_bytes" in settings["source"]
        and last.classes.count == channels[0].classes.count
    ):
        last.classes.share_table(channels[0].classes)


def _group(group: "dict[str, Any]", settings: "dict[str, Any]") -> "GroupFilter":
    from rainwire_core.group import GroupFilter  # Its code takes heap, so only if it is needed.

    lanes = [settings["channels"][number]["lane"] for number in group["channels"]]
    return GroupFilter(
        lanes, group["weight_codes"], group["gate_codes"], group["window"], settings["block"]
    )
