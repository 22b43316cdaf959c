"""The fastest rate at which a Pico loses no sample, whatever the signal."""

from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, replace

from rainwire.board import buffers, memory
from rainwire.link.description import Group, LoggerSettings

# A flash erase, as a rule and at worst.
ERASE_SECONDS = 0.045
LONGEST_ERASE_SECONDS = 0.4

# Cycles of the emulated Pico, with a turning point at every sample. Sending the points is left out,
# since the logger drops them before it loses a sample. The benchmark measures each again. A Pico 2
# is faster, but is given the same.
CLOCK = 125_000_000
TURN = 270_000
TURN_PER_CHANNEL = 75_000
CARD_TURN = 60_000
SAMPLE = 130
# A point's class is looked up by its 64 codes, and then searched for one edge at a time.
CLASS_EDGE = 6
CONVERTER_TURN = 50_000
CONVERTER_BYTE = 70
CONVERTER_SAMPLE = 250
# A group has 3 or 6 lanes. For each lane: a sample that splits a piece, and each pass over one.
GROUP_TURN = 60_000
GROUP_SAMPLE = 1500
GROUP_PASS = 60

# The rest is for what the emulator leaves out: a real chip waits on its flash cache.
_USABLE = 0.75
# A checkpoint erases and programs a block of flash for each 4,096 bytes, with the loop held.
_FLASH_BLOCK_SECONDS = 0.055


@dataclass(frozen=True)
class SureRate:
    """`rate` is in samples a second on each channel. `limit` is "processor" or "ring"."""

    rate: int
    limit: str


def frame_cycles(settings: LoggerSettings) -> float:
    """Return the most cycles that one sample of every channel takes, when blocks are full."""
    lanes = len(settings.channels)
    turn = TURN + TURN_PER_CHANNEL * lanes + CARD_TURN * bool(settings.card)
    turn += GROUP_TURN * len(settings.groups)
    frame = SAMPLE * lanes + CLASS_EDGE * _edges_searched(settings)
    if "frame_bytes" in settings.source:
        turn += CONVERTER_TURN
        frame += CONVERTER_BYTE * settings.source["frame_bytes"] + CONVERTER_SAMPLE * lanes
    return frame + sum(map(_group_cycles, settings.groups)) + turn / settings.block


def outlasts(settings: LoggerSettings, erase_seconds: float) -> bool:
    """Tell whether the ring holds an erase's samples, beside a block that was waiting before it."""
    ring = memory.ring_seconds(settings)
    return bool(ring and settings.rate and ring >= erase_seconds + _waiting_seconds(settings))


def sure_rate(settings: LoggerSettings, heap: int) -> SureRate | None:
    """Return the limit for these channels and that heap, through erases of the usual length.

    A source with no ring that fills itself has none: it loses the samples of each erase.
    """
    if memory.ring_seconds(settings) is None:
        return None
    blocks = sum(1 + 6 * channel.classes**2 / 4096 for channel in settings.channels)
    flash_share = 1000 * blocks * _FLASH_BLOCK_SECONDS / settings.checkpoint_ms
    # Where checkpoints would take longer than that, they come less often than they are asked for.
    cycles = CLOCK * _USABLE * (1 - min(flash_share, 0.9))
    # A group filters a whole window in one turn, which may be the turn of an erase.
    windows = sum(_group_cycles(group) * group.window for group in settings.groups)
    stall = _FLASH_BLOCK_SECONDS + windows / CLOCK

    def fault(rate: int) -> str:
        trial = _at_rate(settings, rate, heap)
        if rate * frame_cycles(trial) > cycles:
            return "processor"
        return "" if memory.heap_to_start(trial) <= heap and outlasts(trial, stall) else "ring"

    rates = range(1, CLOCK // SAMPLE)
    too_fast = rates[bisect_left(rates, True, key=lambda rate: bool(fault(rate)))]
    step = 10 ** max(len(str(too_fast)) - 3, 0)
    return SureRate((too_fast - 1) // step * step, fault(too_fast))


def _edges_searched(settings: LoggerSettings) -> int:
    """Return the most edges that a frame's points pass. A converter's share one table of codes."""
    if "frame_bytes" in settings.source:
        return sum(channel.classes for channel in settings.channels)
    buckets = (Counter(edge // 64 for edge in channel.edges) for channel in settings.channels)
    return sum(max(edges.values()) for edges in buckets)


def _group_cycles(group: Group) -> float:
    """Each split takes a pass over what is left of the window, and frees a sample at least.

    A window frees a quarter of itself or more, so those passes cover 7/8 of it on average at most.
    """
    lanes = 3 if len(group.channels) <= 3 else 6
    return lanes * (GROUP_SAMPLE + GROUP_PASS * (group.window * 7 / 8 + 4))


def _waiting_seconds(settings: LoggerSettings) -> float:
    """An idle loop looks at its source every few milliseconds, and a busy one at every block."""
    assert settings.rate
    return min(settings.block / settings.rate, 0.02)


def _at_rate(settings: LoggerSettings, rate: int, heap: int) -> LoggerSettings:
    source = {
        key: value for key, value in settings.source.items() if key not in ("ring", "average")
    }
    block = buffers.block_frames(rate, len(settings.channels))
    trial = replace(settings, rate=rate, source=source, block=block, outbox=buffers.OUTBOX)
    return buffers.with_buffers(trial, heap)
