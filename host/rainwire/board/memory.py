"""How much of a board's heap a logger needs."""

from dataclasses import dataclass

from rainwire.link.description import ChannelSettings, LoggerSettings
from rainwire_core.snapshot import NARROW_RATE

# What is free with stock MicroPython 1.25, less a little.
PICO_HEAP = 240_000
PICO2_HEAP = 480_000

# Measured on the emulated Pico, where tests hold the sum to what is really used. The first is the
# firmware's code and small buffers.
_FIXED = 88_500
_GROUP_CODE = 6_500
_CONVERTER_CODE = 3_500
_CARD_CODE = 17_200
_CLOCK_CODE = 2_700
# A channel's frame buffer and settings; its class table, which those with the same edges share;
# and for each class its edge, as a number and as text.
_PER_CHANNEL = 450
_PER_GAUGE = 1_400
_CLASS_TABLE, _BUCKETS = 1_350, 1_024
_PER_CLASS = 28
_PER_GROUP = 2_250
# While the logger starts, it also holds its settings as parsed, and opens files in what gaps
# are left.
_PARSED_CHANNEL = 500
_OPENING = 2_500


@dataclass(frozen=True)
class BoardHeap:
    name: str
    heap: int


BOARDS = {"pico": BoardHeap("Pico", PICO_HEAP), "pico2": BoardHeap("Pico 2", PICO2_HEAP)}


def heap_needed(settings: LoggerSettings) -> int:
    """Return the bytes that the logger holds while it runs."""
    channels = settings.channels
    code = _FIXED + _GROUP_CODE * bool(settings.groups) + _CLOCK_CODE * bool(settings.clock)
    code += _CONVERTER_CODE * ("frame_bytes" in settings.source)
    card = _CARD_CODE + int(settings.card["buffer"]) if settings.card else 0
    shared = len(channels) - len({channel.edges for channel in channels})
    # At a slow rate, a snapshot's copy of the largest matrix has cells of 16 bits.
    paced = settings.source["kind"] not in ("file", "link")
    cell = 2 if paced and 0 < (settings.rate or 0) <= NARROW_RATE else 4
    snapshot = cell * max(channel.classes for channel in channels) ** 2
    counts = sum(map(channel_heap, channels)) - _CLASS_TABLE * shared + snapshot
    if cell == 2 and "frame_bytes" in settings.source:
        # These share the table's buckets with the first channel, though their edges differ.
        alike = {channel.edges for channel in channels if channel.classes == channels[0].classes}
        counts -= _BUCKETS * (len(alike) - 1)
    return code + card + counts + buffer_bytes(settings)


def heap_to_start(settings: LoggerSettings) -> int:
    return heap_needed(settings) + _OPENING + _PARSED_CHANNEL * len(settings.channels)


def channel_heap(channel: ChannelSettings) -> int:
    """Return a channel's own part of the heap."""
    settings = _PER_CHANNEL + _PER_GAUGE * bool(channel.gauge) + _PER_CLASS * channel.classes
    return settings + _CLASS_TABLE + 4 * channel.classes**2


def buffer_bytes(settings: LoggerSettings) -> int:
    """Return what the ring, the link's outbox, a block and the groups take."""
    # For each frame of a block: its samples, and a point's value, position and class.
    working = settings.block * (2 * len(settings.channels) + 7)
    ring = ring_frame(settings)[1] * int(settings.source.get("ring", 0))
    total = settings.outbox + ring + working
    for group in settings.groups:
        # A window's rows as they came and weighted, and all that one block can give out.
        width = len(group.channels)
        total += group.window * (20 if width <= 3 else 32) + _PER_GROUP
        total += (group.window + settings.block) * (2 * width + 4)
    return total


def ring_frame(settings: LoggerSettings) -> tuple[int, int]:
    """Return how many of the ring's cells a frame takes, and the bytes of each."""
    if "frame_bytes" in settings.source:
        return settings.source["frame_bytes"], 1
    return len(settings.channels) * settings.source.get("average", 1), 2


def ring_seconds(settings: LoggerSettings) -> float | None:
    """Return how long sampling goes on with the processor held, or None if it does not."""
    if "ring" not in settings.source or settings.source["kind"] == "timer" or not settings.rate:
        return None
    return int(settings.source["ring"] // ring_frame(settings)[0]) / settings.rate


def check_fits(settings: LoggerSettings, free: int, board: str) -> None:
    if (needed := heap_to_start(settings)) > free:
        larger = ', or a Pico 2 and board = "pico2"' * (free <= PICO_HEAP < needed <= PICO2_HEAP)
        raise ValueError(
            f"{board} has {free:,} bytes of heap, and these settings need {needed:,}; "
            f"use fewer classes or channels, or a lower rate{larger}"
        )
