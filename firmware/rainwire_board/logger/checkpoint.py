"""Writing the counts to flash, a frame at a time, so that a cut leaves a whole checkpoint.

Two files take turns. A checkpoint is the run's description, a snapshot of each channel, the
events' totals and a seal, as frames that carry its generation for a session and their own number
for a sequence. The newest file that is sealed and whole is the checkpoint.
"""

from rainwire_board.logger.counts import Counts
from rainwire_board.system import IO_ERRORS, with_heap, write_part
from rainwire_core import wire
from rainwire_core.framing import FrameRing

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def slot_path(folder: str, generation: int) -> str:
    return folder + ("/even.rwc", "/odd.rwc")[generation & 1]


class Checkpoints:
    """Writes the generations after `generation`. Opening a file allocates, so both stay open.

    They are overwritten in place, and littlefs copies whatever of the old file lies beyond the new.
    Within a segment that is next to nothing, since counts only grow. Otherwise, and after a
    failure, the file is first emptied and opened anew: the one step here that uses the heap.
    """

    def __init__(self, folder: str, counts: Counts, generation: int) -> None:
        self.writing = False
        self.failed = False
        # Set while the newest checkpoint is in no backlog, so that none may follow it.
        self.blocked = False
        # Whether this start has not yet tried to write one.
        self.owed = True
        # How many starts in a row have got no further than their first checkpoint.
        self.barren = 0
        self.generation = generation
        self._folder, self._counts = folder, counts
        self._files: list[Any] = [None, None]
        self._too_long = [True, True]
        self._encoded = FrameRing(1024)
        self._frames = self._described = self._channel = self._summed = 0

    def begin(self) -> None:
        """Start a checkpoint. It takes over the snapshot writer until it is done."""
        self.writing = True
        self._counts.writer.active = False
        self._frames = self._described = self._channel = self._summed = 0

    def write_first(self, feed: "Callable[[], object]") -> None:
        """Write a whole checkpoint now, and make the other file ready for the next."""
        self.owed = False
        self.begin()
        while self.writing:
            feed()
            self.advance()
        try:
            if not self.failed:
                self.empty_older()
        except OSError:
            self.failed = True

    def expect_shorter(self) -> None:
        self._too_long[0] = self._too_long[1] = True

    def empty_older(self) -> None:
        slot = (self.generation + 1) & 1
        self._close(slot)
        open(slot_path(self._folder, slot), "wb").close()
        self._files[slot] = open(slot_path(self._folder, slot), "r+b")
        self._too_long[slot] = False

    def advance(self) -> None:
        """Write one frame. If the flash refuses it, give this checkpoint up and set `failed`."""
        try:
            self._advance()
        except IO_ERRORS:
            self.failed = self._too_long[(self.generation + 1) & 1] = True
            self.writing = self._counts.writer.active = False

    def close(self) -> None:
        self._close(0)
        self._close(1)

    def _close(self, slot: int) -> None:
        file, self._files[slot] = self._files[slot], None
        try:
            if file:
                file.close()
        except OSError:
            pass  # It held a checkpoint that had failed already.

    def _advance(self) -> None:
        counts, payload = self._counts, self._counts.payload
        generation = (self.generation + 1) & wire.SEQUENCE_MASK
        if self.blocked:
            raise OSError
        if counts.writer.stale():
            self.begin()
        if self._too_long[generation & 1]:
            with_heap(Checkpoints.empty_older, self)
        file = self._files[generation & 1]
        if not self._frames:
            file.seek(0)
        payload.clear()
        if self._described < len(counts.description):
            kind = wire.DESCRIPTION
            size = min(payload.room(), len(counts.description) - self._described)
            payload.put_bytes(counts.description, self._described, size)
            self._described += size
        elif counts.writer.active or self._channel < len(counts.channels):
            kind = wire.SNAPSHOT
            if not counts.writer.active:
                counts.freeze(self._channel)
                self._channel += 1
            payload = counts.writer.next_part()
        elif kind := counts.events.put_part(self._summed, payload):
            self._summed += 1
        else:
            kind = wire.SEAL
            counts.put_identity(payload)
            payload.put(wire.OFFERED if counts.offered else 0)
            payload.put(self.barren)
        self._encoded.clear()
        self._encoded.add(kind, generation, self._frames, payload)
        self._frames += 1
        if write_part(file, self._encoded.buffer, 0, self._encoded.head) != self._encoded.head:
            raise OSError
        if kind == wire.SEAL:
            file.flush()
            self.generation = generation
            self.writing = self.failed = False
