"""A group of channels, filtered together through a window of fixed size."""

from rainwire_core.compat import const, micropython, ptr16, ptr32, zeros
from rainwire_core.multiaxial import MAX_GATE, MAX_LANES, WORK_SLOTS, filter_window
from rainwire_core.wide import Wide

MIN_LANES = const(2)
MIN_WINDOW = const(3)
MAX_WINDOW = const(4096)
DEFAULT_WINDOW = const(256)

# A lane's coordinate is its code times its weight over FULL_WEIGHT, to the nearest whole number.
FULL_WEIGHT = const(0x4000)
_WEIGHT_BITS = const(14)
_HALF = const(0x2000)


def carry_from(window: int) -> int:
    """Return the first row from which a window's last piece is carried over, not cut.

    A full window so frees at least a quarter of itself, which bounds the work for each sample.
    """
    return (window + 3) // 4


@micropython.viper
def load_rows(
    to: int,
    lane: int,
    stop: int,
    samples: ptr16,
    at: int,
    stride: int,
    picks: ptr16,
    weights: ptr16,
    lanes: int,
    codes: ptr16,
    points: ptr16,
) -> int:
    """Fill `codes[to:stop]` with the picked lanes of `samples[at:]`, and `points` likewise.

    Points are weighted. Return where the samples go on. The value of `lane` is unused; it is an
    argument to get it a register.
    """
    while to < stop:
        lane = 0
        while lane < lanes:
            code = samples[at + picks[lane]]
            codes[to] = code
            points[to] = (code * weights[lane] + _HALF) >> _WEIGHT_BITS
            to += 1
            lane += 1
        at += stride
    return at


@micropython.viper
def release_rows(
    at: int,
    to: int,
    kept: ptr16,
    point: int,
    count: int,
    rows: int,
    lanes: int,
    codes: ptr16,
    points: ptr16,
    found: int,
    offset: int,
    width: int,
    out_codes: ptr16,
    out_offsets: ptr32,
) -> int:
    """Give out rows `kept[point:count]` after the `found` so far, and return the new total.

    Only their first `width` lanes go out. Then the rows from the last kept one on move to the
    window's start. The values of `at` and `to` are unused; they are arguments to get registers.
    """
    to = found * width
    while point < count:
        out_offsets[found] = offset + kept[point]
        at = kept[point] * lanes
        stop = at + width
        while at < stop:
            out_codes[to] = codes[at]
            at += 1
            to += 1
        found += 1
        point += 1
    at = kept[count - 1] * lanes
    to = 0
    stop = rows * lanes
    while at < stop:
        codes[to] = codes[at]
        points[to] = points[at]
        at += 1
        to += 1
    return found


class GroupFilter:
    """The multiaxial racetrack filter on `lanes` of interleaved unsigned 16-bit samples.

    Each lane has a weight from 1 to FULL_WEIGHT, and `gate` is in codes of a lane of full weight.
    Blocks hold at most `block` samples of each lane; how they are cut changes no result.

    After `feed` or `finish` has returned n, kept sample k < n has its unweighted codes in
    `codes[k * len(lanes):]`, in the order of `lanes`, and is sample number `origin + offsets[k]`.
    A call gives out no more than the window held and the block brought, which sizes both.
    Only the constructor allocates.
    """

    def __init__(
        self, lanes: list[int], weights: list[int], gate: int, window: int, block: int
    ) -> None:
        width = len(lanes)
        if not MIN_LANES <= width <= MAX_LANES:
            raise ValueError(f"a group has {MIN_LANES} to {MAX_LANES} channels, not {width}")
        if min(lanes) < 0 or len(set(lanes)) < width:
            raise ValueError("a group's lanes must be different, and numbered from 0")
        if len(weights) != width or min(weights) < 1 or max(weights) > FULL_WEIGHT:
            raise ValueError(f"a group needs a weight from 1 to {FULL_WEIGHT} for each channel")
        if not 0 <= gate <= MAX_GATE:
            raise ValueError(f"a group's gate must be 0 to {MAX_GATE} codes, not {gate}")
        if not MIN_WINDOW <= window <= MAX_WINDOW:
            raise ValueError(f"a group's window must be {MIN_WINDOW} to {MAX_WINDOW}, not {window}")
        self.width = width
        self.codes = self._buffer("H", (window + block) * width)
        self.offsets = self._buffer("I", window + block)
        self.origin = Wide()
        self._gate = gate
        self._window = window
        self._block = block
        self._carry_from = carry_from(window)
        self._last_lane = max(lanes)
        self._lanes = 3 if width <= 3 else 6  # The lanes that pad a row have no weight.
        self._picks = self._buffer("H", self._lanes)
        self._weights = self._buffer("H", self._lanes)
        for at in range(width):
            self._picks[at] = lanes[at]
            self._weights[at] = weights[at]
        self._codes = self._buffer("H", window * self._lanes)
        self._points = self._buffer("H", window * self._lanes)
        self._along = self._buffer("I", window)
        self._ends = self._buffer("H", window)
        self._kept = self._buffer("H", window)
        self._work = self._buffer("I", WORK_SLOTS)
        self._load_rows = load_rows
        self._filter_window = filter_window
        self._release_rows = release_rows
        self.clear()

    def clear(self, first_sample: "Wide | None" = None) -> None:
        """Forget what is held and start a new path, at sample number 0 or `first_sample`."""
        if first_sample is None:
            self.origin.set(0)
        else:
            self.origin.copy(first_sample)
        self._rows = 0
        self._offset = 0  # Of the window's first row, from `origin`.
        self._given = 0  # 1 once that row has been given out.

    def feed(self, samples: ptr16, length: int, stride: int) -> int:
        """Take `length` samples of `stride` interleaved lanes; return how many are now kept."""
        if length > self._block:
            raise ValueError("more samples than the group's block size")
        if stride <= self._last_lane:
            raise ValueError("the samples have fewer lanes than the group picks from")
        self._advance()
        lanes = self._lanes
        found = at = 0
        while length > 0:
            rows = min(self._rows + length, self._window)
            at = self._load_rows(
                self._rows * lanes,
                0,
                rows * lanes,
                samples,
                at,
                stride,
                self._picks,
                self._weights,
                lanes,
                self._codes,
                self._points,
            )
            length -= rows - self._rows
            self._rows = rows
            if rows == self._window:
                found = self._settle(found, self._carry_from)
        return found

    def finish(self) -> int:
        """Settle all that is held, and keep the last sample. Feeding may go on from there."""
        self._advance()
        return self._settle(0, self._window) if self._rows else 0

    def locate(self, point: int, sample: Wide) -> None:
        """Set `sample` to the sample number of kept sample `point`."""
        sample.copy(self.origin)
        sample.add(self.offsets[point])

    def _buffer(self, typecode: str, length: int) -> ptr16:
        return zeros(typecode, length)

    def _advance(self) -> None:
        if self._offset:
            self.origin.add(self._offset)
            self._offset = 0

    def _settle(self, found: int, carry: int) -> int:
        count = self._filter_window(
            0,
            self._points,
            self._lanes,
            self._rows,
            self._gate,
            carry,
            self._work,
            self._along,
            self._ends,
            self._kept,
        )
        found = self._release_rows(
            0,
            0,
            self._kept,
            self._given,
            count,
            self._rows,
            self._lanes,
            self._codes,
            self._points,
            found,
            self._offset,
            self.width,
            self.codes,
            self.offsets,
        )
        freed = self._kept[count - 1]
        self._rows -= freed
        self._offset += freed
        self._given = 1
        return found
