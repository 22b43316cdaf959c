"""Sorting 16-bit values into classes, by a table of edges and without a division."""

from rainwire_core.compat import const, micropython, ptr8, ptr16, ptr32, zeros

MAX_CLASSES = const(128)
_CODES = const(0x10000)
_BUCKET_BITS = const(6)


@micropython.viper
def classify(
    at: int,
    values: ptr16,
    count: int,
    buckets: ptr8,
    ends: ptr32,
    low: int,
    high: int,
    levels: ptr8,
) -> int:
    """Write the class of each of `values[at:count]`; return how many lie outside `low .. high`.

    `buckets` has the class of every 64th value, from which the search goes up. `ends[k]` is the
    first value above class k; the last class ends above every value, which stops the search.
    """
    clipped = 0
    while at < count:
        value = values[at]
        level = buckets[value >> _BUCKET_BITS]
        while value >= ends[level]:
            level += 1
        levels[at] = level
        # The sign bit of either difference: viper's comparisons cost more than this.
        clipped -= ((value - low) | (high - value)) >> 16
        at += 1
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
            while bucket << _BUCKET_BITS >= self._ends[level]:
                level += 1
            self._buckets[bucket] = level

    def sort(self, values: ptr16, count: int, levels: ptr8) -> int:
        """Write the classes of `values[:count]` to `levels`; return how many were clipped."""
        return classify(0, values, count, self._buckets, self._ends, self._low, self._high, levels)
