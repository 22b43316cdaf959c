"""How much of a board's heap a logger needs, and how the rest is shared among its buffers."""

import math
from dataclasses import dataclass, replace

from rainwire.link.description import ChannelSettings, LoggerSettings

# What is free with stock MicroPython, less a margin for its versions.
PICO_HEAP = 232_000
PICO2_HEAP = 470_000

OUTBOX = 16_384
_LEAST_OUTBOX = 4096
_BLOCK_SECONDS = 0.02

# Measured on the emulated Pico, where a test holds the sum to what is really used: the firmware's
# code and small buffers, and a channel's class table, frame buffer and settings.
_FIXED = 76_000
_PER_CHANNEL = 4_500
_GROUP_CODE = 12_000
_CONVERTER_CODE = 8_000

# A flash erase takes 45 ms as a rule, and 400 ms at worst. A ring should outlast the first twice
# over, and on a bridge converter, whose rates leave room for it, the second.
_RING_SECONDS = 0.1
_CONVERTER_RING_SECONDS = 0.5
# The ring's length is part of a run's description, and a run goes on only while that is the same.
# So where it can, the ring takes its room from this much of the heap, however large the code is.
_RING_SHARE, _RING_RESERVE = 0.96, 68_000


@dataclass(frozen=True)
class BoardHeap:
    name: str
    heap: int


BOARDS = {"pico": BoardHeap("Pico", PICO_HEAP), "pico2": BoardHeap("Pico 2", PICO2_HEAP)}


def heap_needed(settings: LoggerSettings) -> int:
    """Return the bytes that the logger holds while it runs."""
    return _FIXED + _beyond_fixed(settings)


def channel_heap(channel: ChannelSettings) -> int:
    """Return a channel's own part of that."""
    return _PER_CHANNEL + 4 * channel.classes**2


def check_fits(settings: LoggerSettings, free: int, board: str) -> None:
    if (needed := heap_needed(settings)) > free:
        larger = (
            ', or a Pico 2 and board = "pico2"' if free <= PICO_HEAP < needed <= PICO2_HEAP else ""
        )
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
        assert settings.rate is not None
        cells, cell_bytes = _frame(settings)
        if "frame_bytes" in settings.source:
            wanted = max(math.ceil(settings.rate * _CONVERTER_RING_SECONDS), settings.block)
            room = heap - heap_needed(settings) + settings.outbox - _LEAST_OUTBOX
        else:
            wanted = max(math.ceil(settings.rate * _RING_SECONDS), 2048 // cells)
            room = int(_RING_SHARE * heap) - _RING_RESERVE - _beyond_fixed(settings)
        # However slow the rate, a few frames; however little room, a block's worth of a fast one.
        frames = max(min(wanted, room // (cells * cell_bytes)), min(wanted, 2 * settings.block), 4)
        settings = replace(settings, source=settings.source | {"ring": (frames & ~1) * cells})
    # An outbox's size is a power of two.
    while heap_needed(settings) > heap and settings.outbox > _LEAST_OUTBOX:
        settings = replace(settings, outbox=settings.outbox // 2)
    return settings


def _frame(settings: LoggerSettings) -> tuple[int, int]:
    """Return how many of the ring's cells a frame takes, and the bytes of each."""
    if "frame_bytes" in settings.source:
        return settings.source["frame_bytes"], 1
    return len(settings.channels) * settings.source.get("average", 1), 2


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
