"""Frames on a byte stream: header, CRC-32, and COBS, which leaves zero free as the delimiter."""

from rainwire_core.compat import const, micropython, ptr8, ptr16, zeros
from rainwire_core.payload import Payload
from rainwire_core.wire import HEADER, MAX_ENCODED, SEQUENCE_MASK, VERSION

_CRC_BYTES = const(4)


def _crc_table() -> ptr16:
    """Return the table of zlib's CRC-32: 256 low halves, then 256 high halves.

    Halves keep every value small, and the same on 32-bit and 64-bit ports.
    """
    table = zeros("H", 512)
    low, high = 0x8320, 0xEDB8
    bit = 128
    while bit:
        for known in range(0, 256, 2 * bit):
            table[known + bit] = table[known] ^ low
            table[known + bit + 256] = table[known + 256] ^ high
        carry = low & 1
        low = (low >> 1 | (high & 1) << 15) ^ (carry * 0x8320)
        high = high >> 1 ^ (carry * 0xEDB8)
        bit >>= 1
    return table


_CRC_TABLE = _crc_table()


@micropython.viper
def _swap_crc(at: int, frame: ptr8, end: int, table: ptr16) -> int:
    """Put the CRC of `frame[at:end]` after it; return 0 if the same one stood there."""
    low = 0xFFFF
    high = 0xFFFF
    while at < end:
        entry = (low ^ frame[at]) & 0xFF
        low = ((low >> 8) | ((high & 0xFF) << 8)) ^ table[entry]
        high = (high >> 8) ^ table[entry + 256]
        at += 1
    low ^= 0xFFFF
    high ^= 0xFFFF
    old_low = frame[at] | (frame[at + 1] << 8)
    old_high = frame[at + 2] | (frame[at + 3] << 8)
    frame[at] = low & 0xFF
    frame[at + 1] = low >> 8
    frame[at + 2] = high & 0xFF
    frame[at + 3] = high >> 8
    return (old_low ^ low) | (old_high ^ high)


def swap_crc(data: ptr8, end: int) -> int:
    """Put the CRC of `data[:end]` after it; return 0 if the same one stood there."""
    return _swap_crc(0, data, end, _CRC_TABLE)


@micropython.viper
def put_word(at: int, frame: ptr8, word: int) -> int:
    frame[at] = word & 0xFF
    frame[at + 1] = (word >> 8) & 0xFF
    frame[at + 2] = (word >> 16) & 0xFF
    frame[at + 3] = word >> 24
    return 0


@micropython.viper
def get_word(at: int, frame: ptr8) -> int:
    return frame[at] | (frame[at + 1] << 8) | (frame[at + 2] << 16) | ((frame[at + 3] & 0xF) << 24)


@micropython.viper
def _stuff(head: int, ring: ptr8, mask: int, frame: ptr8, size: int) -> int:
    """Write `frame[:size]` in COBS, then a zero, at `head` of a ring; return the new head.

    Each run of up to 254 non-zero bytes follows its length plus one, written at `code_at`.
    """
    code_at = head
    head += 1
    at = 0
    while at < size:
        byte = frame[at]
        at += 1
        if byte:
            ring[head & mask] = byte
            head += 1
            if head - code_at < 255:
                continue
        ring[code_at & mask] = head - code_at
        code_at = head
        head += 1
    ring[code_at & mask] = head - code_at
    ring[head & mask] = 0
    return head + 1


@micropython.viper
def _unstuff(at: int, frame: ptr8, size: int) -> int:
    """Undo COBS on `frame[at:size]` in place; return its length, or 0 if it is malformed."""
    length = 0
    while at < size:
        code = frame[at]
        stop = at + code
        if stop > size:
            return 0
        at += 1
        while at < stop:
            frame[length] = frame[at]
            length += 1
            at += 1
        if code < 255 and at < size:
            frame[length] = 0
            length += 1
    return length


@micropython.viper
def _copy_to_zero(
    at: int, target: ptr8, stop: int, source: ptr8, start: int, count: int, mask: int
) -> int:
    """Copy up to `count` bytes of a ring, a zero being the last; return how many were taken.

    Bytes that would pass `stop` in the target are taken but not stored.
    """
    taken = 0
    while taken < count:
        byte = source[(start + taken) & mask]
        if at < stop:
            target[at] = byte
        at += 1
        taken += 1
        if byte == 0:
            break
    return taken


class FrameRing:
    """Encoded frames, oldest first, in `size` bytes: a power of two.

    `tail <= sent <= head` are offsets in the endless stream of frames, modulo 2**28. What lies
    before `tail` may be overwritten, and what lies before `sent` has been handed out.
    """

    def __init__(self, size: int) -> None:
        self.buffer = bytearray(size)
        self.size = size
        self.tail = self.sent = self.head = 0

    def clear(self) -> None:
        self.tail = self.sent = self.head = 0

    def used(self) -> int:
        return (self.head - self.tail) & SEQUENCE_MASK

    def add(self, kind: int, session: int, sequence: int, payload: Payload) -> bool:
        """Append a frame, unless the ring lacks room for the longest one."""
        if self.size - self.used() < MAX_ENCODED:
            return False
        frame = payload.frame
        frame[0] = VERSION
        frame[1] = kind
        put_word(2, frame, session)
        put_word(6, frame, sequence)
        _swap_crc(0, frame, payload.end, _CRC_TABLE)
        head = _stuff(self.head, self.buffer, self.size - 1, frame, payload.end + _CRC_BYTES)
        self.head = head & SEQUENCE_MASK
        return True

    def take(self, packet: "bytearray | memoryview", at: int) -> int:
        """Move unsent bytes to `packet[at:]`, to the end of a frame at most; return their end."""
        stop = len(packet)
        taken = _copy_to_zero(at, packet, stop, self.buffer, self.sent, stop - at, self.size - 1)
        self.sent = (self.sent + taken) & SEQUENCE_MASK
        return at + taken


class FrameDecoder:
    """Finds the good frames in any bytes, in fixed memory.

    After `take`, `kind` is 0 or tells that a frame ended there. Its payload is then
    `frame[HEADER:end]`, until the next call.
    """

    def __init__(self) -> None:
        self.frame = bytearray(MAX_ENCODED)
        self.kind = self.session = self.sequence = self.end = 0
        self._size = 0

    def take(self, data: ptr8, at: int, stop: int) -> int:
        """Take bytes of `data[at:stop]` up to the next delimiter; return where to go on."""
        frame = self.frame
        self.kind = 0
        at += (taken := _copy_to_zero(self._size, frame, MAX_ENCODED, data, at, stop - at, -1))
        size = self._size + taken
        if data[at - 1]:
            self._size = min(size, MAX_ENCODED)
            return at
        self._size = 0
        if size <= MAX_ENCODED:
            self.end = end = _unstuff(0, frame, size - 1) - _CRC_BYTES
            if end >= HEADER and not _swap_crc(0, frame, end, _CRC_TABLE) and frame[0] == VERSION:
                self.kind = frame[1]
                self.session = get_word(2, frame)
                self.sequence = get_word(6, frame)
        return at
