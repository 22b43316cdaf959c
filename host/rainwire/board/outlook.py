"""What a logger's settings will give, worked out with no board."""

from dataclasses import dataclass

from rainwire.board import memory, throughput
from rainwire.board.config import Config
from rainwire.board.settings.chips import PICO_SOURCES
from rainwire.board.settings.on_chip import top_code
from rainwire.board.settings.uart import PICO_FASTEST_BAUD
from rainwire.board.throughput import ERASE_SECONDS, LONGEST_ERASE_SECONDS, SureRate
from rainwire.counting.classes import Limits, class_width
from rainwire.link.description import RAW_CODES, ChannelSettings, LoggerSettings


@dataclass(frozen=True)
class ChannelOutlook:
    """A value is `offset + scale * code`. `range` is that of all codes, and `resolution` of one.

    `full_scale` is what a 24-bit converter reads at this gain, of which the codes are a part.
    """

    name: str
    unit: str
    scale: float
    offset: float
    zero: float
    shunt_factor: float
    limits: Limits
    range: Limits
    full_scale: Limits
    resolution: float
    classes: int
    class_width: float
    gate: float
    heap: int


@dataclass(frozen=True)
class Outlook:
    """`any_signal_rate` is the fastest that loses no sample, and `limited_by` what sets it."""

    source: str
    board: str
    rate: float | None
    rate_tolerance: float
    channels: list[ChannelOutlook]
    heap: int
    heap_needed: int
    outbox: int
    ring_seconds: float | None
    outlasts_erase: bool
    outlasts_slowest_erase: bool
    any_signal_rate: int | None
    limited_by: str | None
    notes: list[str]


def foresee(config: Config) -> Outlook:
    settings, heap = config.settings, config.board.heap
    sure = throughput.sure_rate(settings, heap)
    return Outlook(
        source=settings.source["kind"],
        board=config.board.name,
        rate=settings.rate,
        rate_tolerance=settings.rate_tolerance,
        channels=[_channel(channel, top_code(settings)) for channel in settings.channels],
        heap=heap,
        heap_needed=memory.heap_needed(settings),
        outbox=settings.outbox,
        ring_seconds=memory.ring_seconds(settings),
        outlasts_erase=throughput.outlasts(settings, ERASE_SECONDS),
        outlasts_slowest_erase=throughput.outlasts(settings, LONGEST_ERASE_SECONDS),
        any_signal_rate=sure.rate if sure else None,
        limited_by=sure.limit if sure else None,
        notes=_notes(config, sure),
    )


def _channel(channel: ChannelSettings, top: int) -> ChannelOutlook:
    codes = _span(channel.offset, channel.scale * top)
    raw = _span(channel.raw_offset, channel.raw_scale * RAW_CODES)
    return ChannelOutlook(
        name=channel.name,
        unit=channel.unit,
        scale=channel.scale,
        offset=channel.offset,
        zero=channel.zero,
        shunt_factor=channel.shunt_factor,
        limits=channel.limits,
        range=codes,
        full_scale=raw if channel.raw_scale else codes,
        resolution=abs(channel.scale),
        classes=channel.classes,
        class_width=class_width(channel.classes, channel.limits),
        gate=channel.gate,
        heap=memory.channel_heap(channel),
    )


def _span(start: float, length: float) -> Limits:
    return min(start, start + length), max(start, start + length)


def _notes(config: Config, sure: SureRate | None) -> list[str]:
    settings, board = config.settings, config.board
    notes = [settings.rate_note(), _ring_note(settings, board)]
    if sure and settings.rate and settings.rate > sure.rate:
        notes.append(
            f"above {sure.rate:,} samples a second, a signal that turns at most samples can "
            "outrun the board; the samples that it then skips are recorded as overruns"
        )
    if settings.source["kind"] in PICO_SOURCES and settings.uart.get("baud", 0) > PICO_FASTEST_BAUD:
        notes.append(f"above {PICO_FASTEST_BAUD:,} baud, a Pico's UART needs MicroPython 1.23")
    if memory.heap_to_start(settings) > board.heap:
        notes.append(f"these settings need more heap than a {board.name} has")
    notes += [
        f"a class of channel {channel.name!r} is narrower than one code, so some stay empty"
        for channel in settings.channels
        if class_width(channel.classes, channel.limits) < abs(channel.scale)
    ]
    return [note for note in notes if note]


def _ring_note(settings: LoggerSettings, board: memory.BoardHeap) -> str | None:
    if settings.source["kind"] == "timer":
        return "the timer source loses the samples of each flash erase, at any rate"
    if (seconds := memory.ring_seconds(settings)) is None:
        return None
    ring = f"a ring of {1000 * seconds:,.0f} ms"
    mend = "use fewer classes or a lower rate" + ', or board = "pico2"' * (board.name == "Pico")
    if not throughput.outlasts(settings, ERASE_SECONDS):
        return (
            f"the heap holds only {ring}, which does not outlast a flash erase of "
            f"{1000 * ERASE_SECONDS:.0f} ms: checkpoints will lose samples; {mend}"
        )
    if "frame_bytes" in settings.source and not throughput.outlasts(
        settings, LONGEST_ERASE_SECONDS
    ):
        return (
            f"the heap holds only {ring}, so the slowest flash erase, of "
            f"{1000 * LONGEST_ERASE_SECONDS:.0f} ms, would be a recorded overrun; {mend}"
        )
    return None
