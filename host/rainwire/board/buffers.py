"""Sharing what the counts leave of a heap among a logger's ring, outboxes and block.

A short ring loses samples, and a small outbox only points, so the outboxes yield first.
"""

import math
from dataclasses import replace

from rainwire.board.memory import buffer_bytes, heap_needed, heap_to_start, ring_frame, ring_seconds
from rainwire.link.description import LoggerSettings

# An outbox's size is a power of two.
OUTBOX = 16_384
_SMALL_OUTBOX = 4096
_LEAST_OUTBOX = 2048
_BLOCK_SECONDS = 0.02
# Buffers that can be smaller leave this, for the logger's start and for other MicroPythons.
_SPARE = 8_000

# A flash erase takes 45 ms as a rule, and 400 ms at worst. A ring should outlast the first twice
# over, and on a bridge converter, whose rates leave room for it, the second.
_RING_SECONDS = 0.1
_CONVERTER_RING_SECONDS, _LEAST_CONVERTER_RING_SECONDS = 0.5, 0.425

# A ring's length is part of a run's description, and a run goes on only while that is the same.
# So a ring of the board's own converter leaves just these bytes, whatever the code really takes.
_RESERVED, _RESERVED_FOR_CHANNEL, _RESERVED_FOR_GROUPS = 85_280, 4_500, 12_000


def block_frames(rate: float, channels: int) -> int:
    return min(max(round(rate * _BLOCK_SECONDS), 64), 4096 // channels)


def with_buffers(settings: LoggerSettings, heap: int) -> LoggerSettings:
    """Add the source's ring, of an even number of frames, and fit the buffers into `heap`."""
    best = _sized(settings, heap)
    if settings.card and _shortfall(best, heap):
        lean = _sized(replace(settings, card=settings.card | {"buffer": _SMALL_OUTBOX}), heap)
        best = min(best, lean, key=lambda trial: _shortfall(trial, heap))
    for share in (1, 2, 4):
        trial = replace(best, outbox=_LEAST_OUTBOX, block=max(settings.block // share, 64))
        if heap_to_start(trial) <= heap < heap_to_start(best):
            return trial
    return best


def _shortfall(settings: LoggerSettings, heap: int) -> int:
    """Return 2 if the logger cannot start, and 1 if a converter's ring is short."""
    if heap_to_start(settings) > heap:
        return 2
    is_converter = "frame_bytes" in settings.source
    return is_converter and (ring_seconds(settings) or 0) < _LEAST_CONVERTER_RING_SECONDS


def _sized(settings: LoggerSettings, heap: int) -> LoggerSettings:
    if settings.source["kind"] != "own":
        plan = _converter_ring if "frame_bytes" in settings.source else _ring
        wanted, room = plan(settings, heap)
        # However slow the rate, a few frames; however little room, a block's worth of a fast one.
        frames = max(min(wanted, room), min(wanted, 2 * settings.block), 4) & ~1
        ring = {"ring": frames * ring_frame(settings)[0]}
        settings = replace(settings, source=settings.source | ring)
    while heap_needed(settings) > heap - _SPARE and settings.outbox > _SMALL_OUTBOX:
        settings = replace(settings, outbox=settings.outbox // 2)
    return settings


def _ring(settings: LoggerSettings, heap: int) -> tuple[int, int]:
    """Return the frames that a ring should have, and those that there is room for."""
    assert settings.rate
    matrices = [4 * channel.classes**2 for channel in settings.channels]
    reserved = _RESERVED + _RESERVED_FOR_CHANNEL * len(matrices) + sum(matrices) + max(matrices)
    reserved += _RESERVED_FOR_GROUPS * bool(settings.groups) + buffer_bytes(settings)
    taken = max(reserved, _SPARE + heap_needed(replace(settings, outbox=_SMALL_OUTBOX)))
    cells = ring_frame(settings)[0]
    wanted = max(math.ceil(settings.rate * _RING_SECONDS), 2048 // cells)
    return wanted, (heap - taken) // (2 * cells)


def _converter_ring(settings: LoggerSettings, heap: int) -> tuple[int, int]:
    """As `_ring`. It takes of the spare heap, too, if it then outlasts the slowest erase."""
    assert settings.rate
    least, size = replace(settings, outbox=_SMALL_OUTBOX), settings.source["frame_bytes"]
    room = (heap - _SPARE - heap_needed(least)) // size
    enough = 2 * math.ceil(settings.rate * _LEAST_CONVERTER_RING_SECONDS / 2)
    if enough * size <= heap - heap_to_start(least):
        room = max(room, enough)
    return max(math.ceil(settings.rate * _CONVERTER_RING_SECONDS), settings.block), room
