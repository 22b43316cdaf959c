"""How much of a board's heap a logger needs, and how the rest is shared among its buffers."""

import math
from dataclasses import dataclass, replace

from rainwire.link.description import ChannelSettings, LoggerSettings
from rainwire_core.snapshot import NARROW_RATE

# What is free with stock MicroPython 1.25. Buffers that can be smaller leave _SPARE of it, for
# the logger's start and for other versions.
PICO_HEAP = 240_000
PICO2_HEAP = 480_000
_SPARE = 8_000

OUTBOX = 16_384
_LEAST_OUTBOX = 4096
_BLOCK_SECONDS = 0.02

# Measured on the emulated Pico, where a test holds the sum to what is really used: the firmware's
# code and small buffers, and a channel's class table, frame buffer and settings.
_FIXED = 83_500
_PER_CHANNEL = 4_500
_GROUP_CODE = 12_000
_CONVERTER_CODE = 8_000
_CARD_CODE = 17_200
_CLOCK_CODE = 2_700
# Channels with the same edges share their class table.
_CLASS_TABLE = 1_350
# While the logger starts, it also holds its settings as parsed.
_PARSED_CHANNEL = 1_000
_PARSED_FIXED = 1_000

# A flash erase takes 45 ms as a rule, and 400 ms at worst. A ring should outlast the first twice
# over, and on a bridge converter, whose rates leave room for it, the second.
_RING_SECONDS = 0.1
_CONVERTER_RING_SECONDS, _LEAST_CONVERTER_RING_SECONDS = 0.5, 0.425
# The ring's length is part of a run's description, and a run goes on only while that is the same.
# So where it can, the ring leaves just this for the fixed part, however large that is.
_RING_RESERVE = 85_280


@dataclass(frozen=True)
class BoardHeap:
    name: str
    heap: int


BOARDS = {"pico": BoardHeap("Pico", PICO_HEAP), "pico2": BoardHeap("Pico 2", PICO2_HEAP)}


def heap_needed(settings: LoggerSettings) -> int:
    """Return the bytes that the logger holds while it runs."""
    card = _CARD_CODE + int(settings.card["buffer"]) if settings.card else 0
    clock = _CLOCK_CODE if settings.clock else 0
    return _FIXED + card + clock + _beyond_fixed(settings) - _spared(settings)


def channel_heap(channel: ChannelSettings) -> int:
    """Return a channel's own part of that."""
    return _PER_CHANNEL + 4 * channel.classes**2


def heap_to_start(settings: LoggerSettings) -> int:
    return heap_needed(settings) + _PARSED_FIXED + _PARSED_CHANNEL * len(settings.channels)


def check_fits(settings: LoggerSettings, free: int, board: str) -> None:
    if (needed := heap_to_start(settings)) > free:
        larger = ', or a Pico 2 and board = "pico2"' * (free <= PICO_HEAP < needed <= PICO2_HEAP)
        raise ValueError(
            f"{board} has {free:,} bytes of heap, and these settings need {needed:,}; "
            f"use fewer classes or channels, or a lower rate{larger}"
        )


def ring_seconds(settings: LoggerSettings) -> float | None:
    """Return how long sampling goes on with the processor held, or None if it does not."""
    if "ring" not in settings.source or settings.source["kind"] == "timer" or not settings.rate:
        return None
    return int(settings.source["ring"] // _frame(settings)[0]) / settings.rate


def block_frames(rate: float, channels: int) -> int:
    return min(max(round(rate * _BLOCK_SECONDS), 64), 4096 // channels)


def with_buffers(settings: LoggerSettings, heap: int) -> LoggerSettings:
    """Add the source's ring, of an even number of frames, and fit it and the outbox into `heap`.

    A short ring loses samples, and a small outbox only points, so the outbox yields first.
    """
    if settings.source["kind"] != "own":
        wanted, room = (_converter_ring if "frame_bytes" in settings.source else _ring)(
            settings, heap
        )
        # However slow the rate, a few frames; however little room, a block's worth of a fast one.
        frames = max(min(wanted, room), min(wanted, 2 * settings.block), 4) & ~1
        settings = replace(
            settings, source=settings.source | {"ring": frames * _frame(settings)[0]}
        )
    # An outbox's size is a power of two.
    while heap_needed(settings) > heap - _SPARE and settings.outbox > _LEAST_OUTBOX:
        settings = replace(settings, outbox=settings.outbox // 2)
    return settings


def _ring(settings: LoggerSettings, heap: int) -> tuple[int, int]:
    """Return the frames that a ring should have, and those that there is room for."""
    assert settings.rate
    cells = _frame(settings)[0]
    least = replace(settings, outbox=_LEAST_OUTBOX)
    room = min(heap - _RING_RESERVE - _beyond_fixed(settings), heap - _SPARE - heap_needed(least))
    return max(math.ceil(settings.rate * _RING_SECONDS), 2048 // cells), room // (2 * cells)


def _converter_ring(settings: LoggerSettings, heap: int) -> tuple[int, int]:
    """As `_ring`. It takes of the spare heap, too, if it then outlasts the slowest erase."""
    assert settings.rate
    least, size = replace(settings, outbox=_LEAST_OUTBOX), settings.source["frame_bytes"]
    room = (heap - _SPARE - heap_needed(least)) // size
    enough = math.ceil(settings.rate * _LEAST_CONVERTER_RING_SECONDS)
    if enough * size <= heap - heap_to_start(least):
        room = max(room, enough)
    return max(math.ceil(settings.rate * _CONVERTER_RING_SECONDS), settings.block), room


def _frame(settings: LoggerSettings) -> tuple[int, int]:
    """Return how many of the ring's cells a frame takes, and the bytes of each."""
    if "frame_bytes" in settings.source:
        return settings.source["frame_bytes"], 1
    return len(settings.channels) * settings.source.get("average", 1), 2


def _spared(settings: LoggerSettings) -> int:
    """Return what shared class tables save, and at a slow rate the narrow copy of a matrix."""
    channels = settings.channels
    shared = len(channels) - len({channel.edges for channel in channels})
    paced = settings.source["kind"] not in ("file", "link")
    narrow = paced and 0 < (settings.rate or 0) <= NARROW_RATE
    return _CLASS_TABLE * shared + narrow * max(2 * channel.classes**2 for channel in channels)


def _beyond_fixed(settings: LoggerSettings) -> int:
    snapshot = max(4 * channel.classes**2 for channel in settings.channels)
    # For each frame of a block: its samples, and a point's value, position and class.
    working = settings.block * (2 * len(settings.channels) + 7)
    ring = _frame(settings)[1] * int(settings.source.get("ring", 0))
    buffers = settings.outbox + ring + working
    for group in settings.groups:
        # A window's rows as they came and weighted, and all that one block can give out.
        width = len(group.channels)
        buffers += group.window * (20 if width <= 3 else 32) + _PER_CHANNEL // 2
        buffers += (group.window + settings.block) * (2 * width + 4)
    code = _GROUP_CODE if settings.groups else 0
    code += _CONVERTER_CODE if "frame_bytes" in settings.source else 0
    return code + sum(map(channel_heap, settings.channels)) + snapshot + buffers
