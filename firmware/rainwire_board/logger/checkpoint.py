"""Writing the counts to flash, a frame at a time, so that a cut leaves a whole checkpoint.

Two files take turns. A checkpoint is the run's description, a snapshot of each channel, the
events' totals and a seal, as frames that carry its generation for a session and their own number
for a sequence. The newest file that is sealed and whole is the checkpoint.
"""

from rainwire_board.logger.counts import Counts
from rainwire_board.system import write_part
from rainwire_core import wire
from rainwire_core.framing import FrameRing
from rainwire_core.payload import Payload


def slot_path(folder: str, generation: int) -> str:
    return folder + ("/even.rwc", "/odd.rwc")[generation & 1]


class Checkpoints:
    """Writes the generations after `generation`. Opening a file allocates, so both stay open."""

    def __init__(self, folder: str, counts: Counts, generation: int) -> None:
        self.writing = False
        self.failed = False
        self._counts = counts
        self.generation = generation
        self._files = []
        for slot in range(2):
            open(slot_path(folder, slot), "ab").close()
            self._files.append(open(slot_path(folder, slot), "r+b"))
        self._encoded = FrameRing(1024)
        self._payload = Payload()
        self._frames = self._described = self._channel = self._summed = 0

    def begin(self) -> None:
        """Start a checkpoint. It takes over the snapshot writer until it is done."""
        self.writing = True
        self._counts.writer.active = False
        self._frames = self._described = self._channel = self._summed = 0

    def advance(self) -> None:
        """Write one frame. If the flash refuses it, give this checkpoint up and set `failed`."""
        try:
            self._advance()
        except (OSError, MemoryError):  # With the heap locked, an OSError cannot be made.
            self.failed = True
            self.writing = self._counts.writer.active = False

    def close(self) -> None:
        for file in self._files:
            file.close()

    def _advance(self) -> None:
        counts, payload = self._counts, self._payload
        generation = (self.generation + 1) & wire.SEQUENCE_MASK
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
        self._encoded.clear()
        self._encoded.add(kind, generation, self._frames, payload)
        self._frames += 1
        if write_part(file, self._encoded.buffer, 0, self._encoded.head) != self._encoded.head:
            raise OSError
        if kind == wire.SEAL:
            file.flush()
            self.generation = generation
            self.writing = self.failed = False
