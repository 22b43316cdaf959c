"""Where a player's samples go. docs/playback.md shows how to drive a DAC of your own."""

from rainwire_core.compat import const, zeros

BLOCKS = const(16)
# So the ring lasts a fifth of a second: the longest stall that it bridges, and a stop's delay.
_BLOCK_NS = const(12_500_000)


class Output:
    """Plays codes from 0 to `top`, one every `period_ns`, out of a ring of blocks.

    The player fills `blocks[head]`, and `tail` is the first block that is not yet all played. An
    output that runs dry holds its last code, and goes on from there with the next: it never skips
    or repeats. Making one must not move the output, and only `open` and `close` may allocate.
    """

    def __init__(self, top: int, period_ns: int) -> None:
        self.top, self.period_ns = top, period_ns
        self.blocks = [zeros("H", max(1, _BLOCK_NS // period_ns)) for _ in range(BLOCKS)]
        self.head = self.tail = 0
        # How often a sample came late while `flowing`, which the first sample played sets.
        self.underruns = 0
        self.flowing = False

    def open(self, code: int) -> None:
        """Take the hardware, and hold `code`."""
        raise NotImplementedError

    def queue(self) -> None:
        """Add `blocks[head]` to those that wait. One block of the ring always stays out."""
        self.head = (self.head + 1) % BLOCKS

    def advance(self, now: int) -> None:
        """Play what waits, if that is not under way, and bring `tail` up to date."""
        raise NotImplementedError

    def close(self) -> None:
        """Free the hardware, but for what it takes to hold the last code."""
