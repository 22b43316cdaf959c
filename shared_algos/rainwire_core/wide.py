"""A counter that passes 2**30 without becoming a heap object."""

from rainwire_core.compat import const

LOW_BITS = const(28)
_LOW_MASK = const(0xFFFFFFF)


class Wide:
    """The number `high * 2**28 + low`. It lasts 18,000 years at 500,000 counts a second."""

    def __init__(self) -> None:
        self.high = 0
        self.low = 0

    def add(self, amount: int) -> None:
        """Add an amount within 2**29 of zero."""
        low = self.low + amount
        if low >> LOW_BITS:  # Seldom, and on a board an attribute takes long to change.
            self.high += low >> LOW_BITS
        self.low = low & _LOW_MASK

    def set_sum(self, other: "Wide", amount: int) -> None:
        """Become `other` plus an amount within 2**29 of zero."""
        low = other.low + amount
        self.high = other.high + (low >> LOW_BITS)
        self.low = low & _LOW_MASK

    def copy(self, other: "Wide") -> None:
        self.high = other.high
        self.low = other.low

    def since(self, earlier: "Wide") -> int:
        """Return how far this is past `earlier`: exactly below 2**28, else at least 2**28."""
        laps = self.high - earlier.high
        if laps > 1:
            return 1 << LOW_BITS
        return (laps << LOW_BITS) + self.low - earlier.low

    def set(self, value: int) -> None:
        self.high = value >> LOW_BITS
        self.low = value & _LOW_MASK

    def value(self) -> int:
        """Return the number as an int. This allocates from 2**30 on."""
        return (self.high << LOW_BITS) + self.low
