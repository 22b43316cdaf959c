"""How much of a board's heap a logger needs."""

from rainwire.link.description import LoggerSettings

# What is free on a Pico with stock MicroPython, less a margin for its versions.
PICO_HEAP = 232_000

# Measured on the emulated Pico, where a test holds the sum to what is really used: the firmware's
# code and small buffers, and a channel's class table, frame buffer and settings.
_FIXED = 68_000
_PER_CHANNEL = 4_500
_GROUP_CODE = 12_000


def heap_needed(settings: LoggerSettings) -> int:
    """Return the bytes that the logger holds while it runs."""
    matrices = [4 * channel.classes**2 for channel in settings.channels]
    snapshot = max(matrices)
    # For each frame of a block: its samples, and a point's value, position and class.
    working = settings.block * (2 * len(matrices) + 7)
    buffers = settings.outbox + 2 * int(settings.source.get("ring", 0)) + working
    for group in settings.groups:
        # A window's rows as they came and weighted, and all that one block can give out.
        width = len(group.channels)
        buffers += group.window * (20 if width <= 3 else 32) + _PER_CHANNEL // 2
        buffers += (group.window + settings.block) * (2 * width + 4)
    buffers += _GROUP_CODE if settings.groups else 0
    return _FIXED + _PER_CHANNEL * len(matrices) + sum(matrices) + snapshot + buffers


def check_fits(settings: LoggerSettings, free: int, board: str) -> None:
    if (needed := heap_needed(settings)) > free:
        raise ValueError(
            f"{board} has {free:,} bytes of heap, and these settings need {needed:,}; "
            "use fewer classes or channels, or a lower rate"
        )
