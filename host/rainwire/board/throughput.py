"""The fastest rate at which a Pico loses no sample, whatever the signal."""

from bisect import bisect_left
from dataclasses import dataclass, replace

from rainwire.board import buffers, memory
from rainwire.link.description import LoggerSettings

# A flash erase, as a rule and at worst.
ERASE_SECONDS = 0.045
LONGEST_ERASE_SECONDS = 0.4

# Cycles of the emulated Pico, with a turning point at every sample and a host taking the points.
# The benchmark measures each again. A Pico 2 is faster, but is given the same.
CLOCK = 125_000_000
TURN = 200_000
TURN_PER_CHANNEL = 140_000
SAMPLE = 3000
CONVERTER_TURN = 50_000
CONVERTER_BYTE = 70
CONVERTER_SAMPLE = 250
# For each sample of a group's channel, and each place in its window.
GROUP_SAMPLE = 30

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
    turn, frame = TURN + TURN_PER_CHANNEL * lanes, SAMPLE * lanes
    if "frame_bytes" in settings.source:
        turn += CONVERTER_TURN
        frame += CONVERTER_BYTE * settings.source["frame_bytes"] + CONVERTER_SAMPLE * lanes
    frame += sum(GROUP_SAMPLE * len(group.channels) * group.window for group in settings.groups)
    return frame + turn / settings.block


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

    def fault(rate: int) -> str:
        trial = _at_rate(settings, rate, heap)
        if rate * frame_cycles(trial) > cycles:
            return "processor"
        return (
            "" if memory.heap_to_start(trial) <= heap and outlasts(trial, ERASE_SECONDS) else "ring"
        )

    rates = range(1, CLOCK // SAMPLE)
    too_fast = rates[bisect_left(rates, True, key=lambda rate: bool(fault(rate)))]
    step = 10 ** max(len(str(too_fast)) - 3, 0)
    return SureRate((too_fast - 1) // step * step, fault(too_fast))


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
