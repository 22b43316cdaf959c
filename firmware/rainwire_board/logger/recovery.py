"""Start-up: going on from the last checkpoint, or keeping it in the backlog for a host."""

import os

from rainwire_board.logger.backlog import Backlog, backlog_path, file_size
from rainwire_board.logger.checkpoint import Checkpoints, slot_path
from rainwire_board.logger.counts import Counts
from rainwire_core import wire
from rainwire_core.compat import const
from rainwire_core.framing import FrameDecoder
from rainwire_core.payload import Reader
from rainwire_core.snapshot import SnapshotHead, read_cells
from rainwire_core.wide import Wide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    Feed = Callable[[], object]

_CHUNK = const(512)
# This much of a checkpoint's end has its generation, its identity and a CRC.
_TAIL = const(40)
# A board that keeps starting and gets nowhere stops writing that down, or the flash would wear out.
_MOST_BARREN_STARTS = const(8)


class Found:
    """What a checkpoint says of itself. `size` is 0 unless it is whole.

    `alike` tells whether it has that `description`, which is too large to hold a second time.
    """

    def __init__(self, path: str, description: bytes, feed: "Feed") -> None:
        self.path = path
        self.size = self.generation = self.earlier_samples = self.barren = 0
        self.samples = Wide()
        self.ended = False
        self.alike, described = True, 0
        for kind, payload, generation, end in _frames(path, feed):
            if kind == wire.DESCRIPTION:
                part = payload.rest()
                self.alike &= part == description[described : described + len(part)]
                described += len(part)
            elif kind == wire.SNAPSHOT and _part_number(payload) == 0:
                head = SnapshotHead(payload)
                self.ended |= head.final
                if not head.channel:
                    self.samples.set(head.samples)
            elif kind == wire.TOTALS:
                self.earlier_samples = [payload.number() for _ in range(3)][-1]
            elif kind == wire.SEAL:
                self.identity = payload.number(), payload.number(), payload.number()
                self.offered = bool(payload.number() & wire.OFFERED)
                self.barren = payload.number() if payload.more() else 0
                self.size, self.generation = end, generation
        self.alike &= described == len(description)

    def description(self) -> bytes:
        frames = _frames(self.path, int)
        return b"".join(frame[1].rest() for frame in frames if frame[0] == wire.DESCRIPTION)

    def worth_keeping(self) -> bool:
        """Tell whether it holds anything, or is of a run that a host may know."""
        return bool(self.samples.value() or self.offered or self.identity[2])


def newest(folder: str, description: bytes, feed: "Feed") -> Found:
    found = [Found(slot_path(folder, slot), description, feed) for slot in range(2)]
    return max(found, key=lambda slot: slot.generation)


def recover(folder: str, counts: Counts, feed: "Feed") -> tuple[Checkpoints, Backlog]:
    """Bring fresh `counts` up to date from `folder`, and write their first checkpoint there.

    A cut at any step leaves either the old checkpoint or the new one the newest, and the steps
    can be taken again: a host stores what it gets twice only once. `feed` is the watchdog's.
    """
    last, held = newest(folder, counts.description, feed), [backlog_path(folder)]
    checkpoints = Checkpoints(folder, counts, last.generation)
    # Runs must differ from each other even where a board's random numbers repeat at each start.
    counts.run_high = (counts.run_high + last.generation) & wire.SEQUENCE_MASK
    if last.size:
        same_run = not last.ended and last.alike
        if same_run:
            counts.run_high, counts.run_low, counts.segment = last.identity
        if same_run and not last.offered:
            _resume(last.path, counts, feed)
            checkpoints.barren = last.barren + 1
        else:
            if same_run:
                counts.segment += 1
                counts.events.earlier_samples.set(last.earlier_samples + last.samples.value())
            try:
                checkpoints.empty_older()
                if last.worth_keeping():
                    _add_to_backlog(held[0], last, feed)
            except OSError:
                # The flash is full. The checkpoint is handed over from where it is.
                checkpoints.blocked = True
                held.append(last.path)
    if checkpoints.barren <= _MOST_BARREN_STARTS:
        checkpoints.write_first(feed)
    checkpoints.barren = 0
    return checkpoints, Backlog(held)


def _resume(path: str, counts: Counts, feed: "Feed") -> None:
    channel, cell = counts.channels[0], 0
    for kind, payload, _, _ in _frames(path, feed):
        if kind == wire.SNAPSHOT:
            if _part_number(payload) == 0:
                head = SnapshotHead(payload)
                channel, cell = counts.channels[head.channel], 0
                head.restore(channel, counts.incidents)
            cell = read_cells(payload, cell, channel.count.matrix)
        elif kind in (wire.EVENTS, wire.TOTALS):
            counts.events.restore(kind, payload)
    # The channels were frozen in turn, so the last has the highest sample number.
    for earlier in counts.channels:
        earlier.racetrack.samples.copy(channel.racetrack.samples)
    counts.restart_groups()
    counts.incidents.restarts.add(1)


def _add_to_backlog(backlog: str, checkpoint: Found, feed: "Feed") -> None:
    if size := file_size(backlog):
        if size >= _TAIL and _tail(backlog, size) == _tail(checkpoint.path, checkpoint.size):
            return
        # A segment is offered only after a host or a card has stored the backlog before it.
        if checkpoint.offered:
            os.remove(backlog)
    with open(backlog, "ab") as file:
        file.write(b"\0")  # A cut may have left a part of a frame.
        left = checkpoint.size
        for chunk in _chunks(checkpoint.path, feed):
            if left > 0 and file.write(chunk[:left]) != min(left, len(chunk)):
                raise OSError
            left -= len(chunk)


def _tail(path: str, end: int) -> bytes:
    with open(path, "rb") as file:
        file.seek(end - _TAIL)
        return bytes(file.read(_TAIL))


def _part_number(part: Reader) -> int:
    part.number()
    part.number()
    return part.number()


def _frames(path: str, feed: "Feed") -> "Iterator[tuple[int, Reader, int, int]]":
    """Yield (kind, payload, generation, end in the file) while the frames are of one checkpoint."""
    decoder = FrameDecoder()
    number = offset = generation = 0
    sealed = False
    for chunk in _chunks(path, feed):
        data, at = bytearray(chunk), 0
        while at < len(data) and not sealed:
            at = decoder.take(data, at, len(data))
            generation = generation if number else decoder.session
            if decoder.kind and (decoder.session, decoder.sequence) == (generation, number):
                number += 1
                sealed = decoder.kind == wire.SEAL
                payload = Reader(bytes(decoder.frame[wire.HEADER : decoder.end]))
                yield decoder.kind, payload, generation, offset + at
        offset += len(data)


def _chunks(path: str, feed: "Feed") -> "Iterator[bytes]":
    if file_size(path):
        with open(path, "rb") as file:
            while chunk := file.read(_CHUNK):
                feed()
                yield chunk
