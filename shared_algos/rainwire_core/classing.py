"""Sorting 16-bit values into classes, by a table of edges and without a division."""

from rainwire_core.compat import const, micropython, ptr8, ptr16, ptr32, zeros

MAX_CLASSES = const(128)
_CODES = const(0x10000)
_BUCKET_BITS = const(6)
_MIXED = const(0x80)


@micropython.viper
def classify(
    at: int,
    level: int,
    values: ptr16,
    buckets: ptr8,
    ends: ptr32,
    low: int,
    high: int,
    levels: ptr8,
) -> int:
    """Write the class of each of `values[:at]`; return how many lie outside `low .. high`.

    `buckets` has the class of every 64th value, marked _MIXED unless the next 63 share it and
    none is clipped. From a mixed one the search goes up: `ends[k]` is the first value above class
    k, and the last class ends above every value. `level` is an argument only to get a register.
    """
    clipped = 0
    while at:
        at -= 1
        level = buckets[values[at] >> _BUCKET_BITS]
        if level & _MIXED:
            level -= _MIXED
            value = values[at]
            while value >= ends[level]:
                level += 1
            if value < low or value > high:
                clipped += 1
        levels[at] = level
    return clipped


def even_edges(classes: int, low: int, high: int) -> list[int]:
    """Return the edges of equal classes from `low` to `high`, as `Classes` takes them."""
    if not 0 <= low < high < _CODES:
        raise ValueError("limits must rise, within 0 to 65535")
    return [low - (-k * (high - low)) // classes for k in range(classes)] + [high + 1]


class Classes:
    """Class k holds the values from `edges[k]` up to, but short of, `edges[k + 1]`.

    Values beyond the outer edges go to the outer classes, and count as clipped.
    """

    def __init__(self, edges: list[int]) -> None:
        self.count = len(edges) - 1
        if not 2 <= self.count <= MAX_CLASSES:
            raise ValueError("a board counts in 2 to 128 classes")
        self._low = edges[0]
        self._high = edges[-1] - 1
        self._ends = zeros("I", self.count)
        for level in range(self.count - 1):
            self._ends[level] = edges[level + 1]
        self._ends[self.count - 1] = _CODES
        self._buckets = bytearray(_CODES >> _BUCKET_BITS)
        level = 0
        for bucket in range(len(self._buckets)):
            first, after = bucket << _BUCKET_BITS, (bucket + 1) << _BUCKET_BITS
            while first >= self._ends[level]:
                level += 1
            pure = self._low <= first and after <= self._ends[level] and after <= edges[-1]
            self._buckets[bucket] = level if pure else level + _MIXED

    def share_table(self, other: "Classes") -> None:
        """Use `other`'s buckets, made right for both. The more their edges differ, the slower."""
        shared = other._buckets
        for bucket in range(len(shared)):
            if (own := self._buckets[bucket]) != shared[bucket]:
                shared[bucket] = min(own & ~_MIXED, shared[bucket] & ~_MIXED) + _MIXED
        self._buckets = shared

    def sort(self, values: ptr16, count: int, levels: ptr8) -> int:
        """Write the classes of `values[:count]` to `levels`; return how many were clipped."""
        return classify(count, 0, values, self._buckets, self._ends, self._low, self._high, levels)
