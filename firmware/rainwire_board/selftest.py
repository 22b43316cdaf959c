"""A job that measures the board: its kernels, its flash and its link. The host judges."""

import gc
import json
import os
import sys
import time

from rainwire_board import system
from rainwire_board.link import Link
from rainwire_board.task import STAY, Task
from rainwire_core import wire
from rainwire_core.channel import Channel
from rainwire_core.classing import even_edges
from rainwire_core.compat import const, zeros
from rainwire_core.payload import Payload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

OUTBOX_BYTES = const(4096)

_PATIENCE_MS = const(5000)
_PART = const(256)
_SCRATCH_FILE = "/selftest.tmp"
_SCRATCH_BLOCKS = const(16)
_SPARED_BLOCKS = const(8)
_PRIME = const(1_000_003)

_ticks_us: "Any" = getattr(time, "ticks_us", lambda: time.time_ns() // 1000)
_ticks_diff: "Any" = getattr(time, "ticks_diff", lambda late, early: late - early)


class SelfTest(Task):
    """Measures when it is made, then streams for a while, and hands out what it found.

    That is a line of JSON, and then the `description` of the logger that was put aside.
    """

    def __init__(
        self,
        job: "dict[str, Any]",
        samples: bytearray,
        link: Link,
        description: bytes,
        folder: "str | None",
        feed: "Callable[[], object]",
    ) -> None:
        super().__init__(link)
        self.state = wire.TESTING
        found = _about()
        found["signals"] = [_count(job, samples, at) for at in range(job["signals"])]
        found["flash"] = _time_flash(folder, feed) if folder else None
        self._found = json.dumps(found).encode() + b"\n" + description
        self._filler = Payload()
        self._filler.put_bytes(bytes(range(256)) * 2, 0, wire.MAX_PAYLOAD)
        self._stream_ms: int = job["stream_ms"]
        self._stream_began = -1
        self._frames = self._took = 0

    def obey(self, kind: int, now: int) -> None:
        if kind == wire.START and self._stream_began < 0:
            self._stream_began = now
            self.link.sending = True
        elif kind == wire.FETCH:
            at = min(self.link.command.sequence, len(self._found))
            self.payload.clear()
            self.payload.put_bytes(self._found, at, min(_PART, len(self._found) - at))
            self.link.post(wire.GREETING, at, self.payload)
        elif kind == wire.STOP:
            self.finished = True

    def work(self, now: int) -> bool:
        self.finished |= self.leaving != STAY or self.silence(now) > _PATIENCE_MS
        if self._stream_began < 0 or self._took:
            return False
        outbox, took = self.link.outbox, system.elapsed(now, self._stream_began)
        outbox.tail = outbox.sent  # Nothing is sent again: a loss is what the host looks for.
        while took < self._stream_ms and self.link.queue(wire.FILLER, self._filler):
            self._frames += 1
        if not outbox.used():
            self._took = took
            self.status_due = True
        return False

    def describe(self, status: Payload) -> None:
        status.put(len(self._found))
        status.put(self._frames)
        status.put(self._took)


def _about() -> "dict[str, Any]":
    about: Any = sys.implementation
    try:
        hertz = __import__("machine").freq()
    except (ImportError, AttributeError):
        hertz = None
    return {
        "machine": getattr(about, "_machine", sys.platform),
        "python": about.name,
        "version": list(about.version[:3]),
        "hertz": hertz,
    }


def _count(job: "dict[str, Any]", data: bytearray, number: int) -> "dict[str, Any]":
    """Count one of the job's signals, which is a block played many times, with the heap locked."""
    length, spent = job["samples"], 0
    gc.collect()
    block = zeros("H", length)
    for at in range(length):
        first = 2 * (length * number + at)
        block[at] = data[first] | data[first + 1] << 8
    channel = Channel(even_edges(job["classes"], 0, 65535), job["gate"], length)
    system.heap_lock()
    try:
        for _ in range(job["repeats"]):
            began = _ticks_us()
            channel.feed(block, length)
            spent += _ticks_diff(_ticks_us(), began)
        channel.finish()
    finally:
        system.heap_unlock()
    digest = 0
    for cycles in channel.count.matrix:
        digest = (digest * 257 + cycles) % _PRIME
    return {"microseconds": spent, "digest": digest, "residue": list(channel.count.residue())}


def _time_flash(folder: str, feed: "Callable[[], object]") -> "dict[str, Any]":
    """Write a file as a checkpoint is written, read it back, and remove it."""
    disk, frame = os.statvfs(folder), bytes(range(256)) * 2
    blocks = min(_SCRATCH_BLOCKS, disk[1] * disk[3] // 4096 - _SPARED_BLOCKS)
    longest, error = 0, None if blocks > 0 else "it is full"
    try:
        with open(folder + _SCRATCH_FILE, "wb") as file:
            for left in range(8 * blocks, -1, -1):
                feed()
                began = _ticks_us()
                if left:
                    file.write(frame)
                else:
                    file.flush()
                longest = max(longest, _ticks_diff(_ticks_us(), began))
        with open(folder + _SCRATCH_FILE, "rb") as written:
            if any(written.read(len(frame)) != frame for _ in range(8 * blocks)):
                error = "it gives back other bytes than were written"
    except OSError as failure:
        error = f"a write fails with error {failure.errno}"
    try:
        os.remove(folder + _SCRATCH_FILE)
    except OSError:
        pass  # It could not be made.
    return {"microseconds": longest, "bytes": 4096 * max(blocks, 0), "error": error}
