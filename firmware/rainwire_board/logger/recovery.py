"""Start-up: going on from the last checkpoint, or keeping it in the backlog for a host."""

import os

from rainwire_board.logger.checkpoint import Checkpoints, slot_path
from rainwire_board.logger.counts import Counts
from rainwire_core import wire
from rainwire_core.framing import FrameDecoder
from rainwire_core.payload import Reader
from rainwire_core.snapshot import SnapshotHead, read_cells

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_CHUNK = 512


class Backlog:
    """Earlier checkpoints, end to end in one file, that no host is known to have."""

    def __init__(self, path: str) -> None:
        open(path, "ab").close()
        self.size: int = os.stat(path)[6]
        self.file: Any = open(path, "rb")


class _Found:
    """What a whole checkpoint says of itself."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.size = self.generation = self.samples = self.earlier_samples = 0
        self.ended = False
        self.description = b""
        for kind, payload, generation, end in _frames(path):
            if kind == wire.DESCRIPTION:
                self.description += payload.rest()
            elif kind == wire.SNAPSHOT and _part_number(payload) == 0:
                head = SnapshotHead(payload)
                self.ended |= head.final
                self.samples = self.samples if head.channel else head.samples
            elif kind == wire.TOTALS:
                self.earlier_samples = [payload.number() for _ in range(3)][-1]
            elif kind == wire.SEAL:
                self.identity = payload.number(), payload.number(), payload.number()
                self.offered = bool(payload.number() & wire.OFFERED)
                self.size, self.generation = end, generation


def recover(folder: str, counts: Counts) -> tuple[Checkpoints, Backlog]:
    """Bring fresh `counts` up to date from `folder`, and write their first checkpoint there.

    A cut at any step leaves either the old checkpoint or the new one the newest, and the steps
    can be taken again: a host stores what it gets twice only once.
    """
    backlog = folder + "/backlog.rwc"
    found = [_Found(slot_path(folder, slot)) for slot in range(2)]
    last = max(found, key=lambda slot: slot.generation)
    # Runs must differ from each other even where a board's random numbers repeat at each start.
    counts.run_high = (counts.run_high + last.generation) & wire.SEQUENCE_MASK
    if last.size:
        same_run = not last.ended and last.description == counts.description
        if same_run:
            counts.run_high, counts.run_low, counts.segment = last.identity
        if same_run and not last.offered:
            _resume(last.path, counts)
        else:
            # A segment is offered only after a host has committed the backlog before it.
            _add_to_backlog(backlog, last, replace=last.offered)
            if same_run:
                counts.segment += 1
                counts.events.earlier_samples.set(last.earlier_samples + last.samples)
    checkpoints = Checkpoints(folder, counts, last.generation)
    checkpoints.begin()
    while checkpoints.writing:
        checkpoints.advance()
    return checkpoints, Backlog(backlog)


def _resume(path: str, counts: Counts) -> None:
    channel, cell = counts.channels[0], 0
    for kind, payload, _, _ in _frames(path):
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


def _add_to_backlog(backlog: str, checkpoint: _Found, replace: bool) -> None:
    with open(backlog + ".new", "wb") as new:
        for chunk in () if replace else _chunks(backlog):
            new.write(chunk)
        left = checkpoint.size
        for chunk in _chunks(checkpoint.path):
            new.write(chunk[: max(left, 0)])
            left -= len(chunk)
    getattr(os, "replace", os.rename)(backlog + ".new", backlog)


def _part_number(part: Reader) -> int:
    part.number()
    part.number()
    return part.number()


def _frames(path: str) -> "Iterator[tuple[int, Reader, int, int]]":
    """Yield (kind, payload, generation, end in the file) while the frames are of one checkpoint."""
    decoder = FrameDecoder()
    number = offset = generation = 0
    sealed = False
    for chunk in _chunks(path):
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


def _chunks(path: str) -> "Iterator[bytes]":
    try:
        os.stat(path)
    except OSError:
        return
    with open(path, "rb") as file:
        while chunk := file.read(_CHUNK):
            yield chunk
