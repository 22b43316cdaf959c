"""Building and reading the payload of a frame: bytes, and unsigned LEB128 numbers."""

from rainwire_core.compat import micropython, ptr8
from rainwire_core.wide import Wide
from rainwire_core.wire import HEADER, MAX_FRAME, MAX_PAYLOAD


@micropython.viper
def _put_number(at: int, frame: ptr8, low: int, high: int) -> int:
    """Write `high * 2**28 + low`, seven bits a byte; return where it ends."""
    while high or low > 0x7F:
        frame[at] = (low & 0x7F) | 0x80
        at += 1
        low = (low >> 7) | ((high & 0x7F) << 21)
        high >>= 7
    frame[at] = low
    return at + 1


@micropython.viper
def copy_bytes(at: int, target: ptr8, source: ptr8, start: int, count: int) -> int:
    """Copy `source[start : start + count]` to `target[at:]`; return where it ends there."""
    stop = at + count
    start -= at
    while at < stop:
        target[at] = source[at + start]
        at += 1
    return stop


class Payload:
    """A frame under construction: the payload is `frame[HEADER:end]`. Callers watch `room`."""

    def __init__(self) -> None:
        self.frame = bytearray(MAX_FRAME)
        self.end = HEADER

    def clear(self) -> None:
        self.end = HEADER

    def room(self) -> int:
        return HEADER + MAX_PAYLOAD - self.end

    def put(self, number: int) -> None:
        self.end = _put_number(self.end, self.frame, number, 0)

    def put_wide(self, number: Wide) -> None:
        self.end = _put_number(self.end, self.frame, number.low, number.high)

    def put_halves(self, low: int, high: int) -> None:
        """Put a `Wide` that is kept as its two words."""
        self.end = _put_number(self.end, self.frame, low, high)

    def put_bytes(self, data: "ptr8 | bytes", start: int, count: int) -> None:
        self.end = copy_bytes(self.end, self.frame, data, start, count)  # type: ignore[arg-type]


class Reader:
    """Takes numbers and bytes from the front of a payload. This may allocate."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def more(self) -> bool:
        return self._at < len(self._data)

    def number(self) -> int:
        number = shift = 0
        while self._at < len(self._data) and shift < 63:
            byte = self._data[self._at]
            self._at += 1
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return number
            shift += 7
        raise ValueError("a number in a frame is cut short or too long")

    def take(self, count: int) -> bytes:
        self._at += count
        if self._at > len(self._data):
            raise ValueError("a frame is cut short")
        return self._data[self._at - count : self._at]

    def rest(self) -> bytes:
        return self.take(len(self._data) - self._at)
