"""An SD card on SPI. Nothing here allocates or waits: start an operation, then poll for its end.

CRCs are on, so that noise on a vehicle's wires can neither change a sector nor misplace one.
What is written is read back, since a worn card may say that it has stored what it has not.
"""

from rainwire_board.system import IO_ERRORS, elapsed
from rainwire_core.compat import const, micropython, ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# What `poll` tells. The first three are also what the driver is waiting for.
WAKING = const(0)
READING = const(1)
WRITING = const(2)
DONE = const(3)
SILENT = const(4)
REFUSED = const(5)
UNREADABLE = const(6)

_GO_IDLE = const(0)
_CHECK_VOLTAGE = const(8)
_SEND_STATUS = const(13)
_SET_BLOCK_LENGTH = const(16)
_READ_BLOCK = const(17)
_WRITE_BLOCK = const(24)
_WAKE = const(41)
_APPLICATION = const(55)
_READ_OCR = const(58)
_USE_CRC = const(59)

_IDLE = const(1)
_ILLEGAL = const(4)
_NO_ANSWER = const(0xFF)
_START_TOKEN = const(0xFE)
_ACCEPTED = const(5)
_HIGH_CAPACITY = const(0x40)

_SLOW_BAUD = const(250_000)
# The specification allows 100 ms, 500 ms and 1 s, and real cards take longer.
_READ_MS = const(500)
_BUSY_MS = const(4000)
_TRIES = const(3)


@micropython.viper
def _crc(at: int, data: ptr8, count: int, polynomial: int) -> int:
    """Return the CRC of `data[at:count]`, for a polynomial shifted to the top of 16 bits."""
    crc = 0
    while at < count:
        crc ^= data[at] << 8
        at += 1
        if polynomial == 0x1021:  # A sector's, with the eight steps of a byte in one.
            top = (crc >> 8) ^ (crc >> 12)
            crc = ((crc << 8) ^ (top << 12) ^ (top << 5) ^ top) & 0xFFFF
        else:
            for _ in range(8):
                crc = ((crc << 1) ^ ((crc >> 15) * polynomial)) & 0xFFFF
    return crc


class SdCard:
    """Reads and writes `buffer`. `answered` tells that there has been a card at some time."""

    def __init__(self, spi: "Any", select: "Any", baud: int) -> None:
        self.buffer = bytearray(512)
        self.answered = False
        self._spi, self._select, self._baud = spi, select, baud
        self._frame, self._byte = bytearray(7), bytearray(1)
        self._state = self._operation = DONE
        self._sector = self._tries = self._since = self._capacity = 0
        # The CRC of the sector that is being written or read back, or -1.
        self._written = -1
        # A reset of the board alone may have left the card in the middle of a sector.
        spi.init(baudrate=_SLOW_BAUD)
        select(0)
        spi.readinto(self.buffer, 0xFF)

    def begin(self, operation: int, sector: int = 0) -> None:
        """Begin WAKING the card, or READING or WRITING a sector."""
        self._operation, self._sector, self._tries = operation, sector, _TRIES
        self._state = self._written = -1

    def poll(self, now: int) -> int:
        """Return the operation while it lasts, and then DONE or why it failed."""
        operation, state = self._operation, self._state
        try:
            if state < 0:
                self._since = now
                state = self._start(operation)
            elif state < DONE:
                state = self._look(state)
                # Time is judged after looking, for the loop itself may have been held up.
                limit = _READ_MS if state == READING else _BUSY_MS
                if state < DONE and elapsed(now, self._since) > limit:
                    state, self._tries = SILENT if state == READING else REFUSED, 0
        except IO_ERRORS:
            state = REFUSED
        if state == DONE and operation == WRITING:
            self._operation, self._tries, self._state = READING, _TRIES, -1
            return READING
        if state > DONE and self._tries > 1:
            self._tries -= 1
            self._state = -1
            return operation
        self._state = state
        return state

    def close(self) -> None:
        self._select(1)

    def _start(self, operation: int) -> int:
        spi = self._spi
        if operation == WAKING:
            spi.init(baudrate=_SLOW_BAUD)
            self._select(1)
            for _ in range(10):
                self._take()
            self._select(0)
            if (answer := self._command(_GO_IDLE)) != _IDLE:
                return _failure(answer)
            self.answered = True
            # A card of the first version does not know this command, and is never large.
            self._capacity = 0
            if not self._command(_CHECK_VOLTAGE, 0x1AA) & _ILLEGAL:
                self._capacity = _HIGH_CAPACITY
                if self._take(4) != 0xAA:
                    return REFUSED
            return WAKING if self._command(_USE_CRC, 1) == _IDLE else REFUSED
        command, sector = _READ_BLOCK if operation == READING else _WRITE_BLOCK, self._sector
        top, rest = sector >> 24, sector
        if not self._capacity:  # A small card counts in bytes.
            top, rest = sector >> 15, (sector & 0x7FFF) << 9
        if answer := self._command(command, rest, top):
            return _failure(answer)
        if operation == WRITING:
            self._written = crc = _crc(0, self.buffer, 512, 0x1021)
            self._take()
            self._take(1, _START_TOKEN)
            spi.write(self.buffer)
            self._take(1, crc >> 8)
            self._take(1, crc & 0xFF)
            if (answer := self._take()) & 0x1F != _ACCEPTED:
                return _failure(answer)
        return operation

    def _look(self, state: int) -> int:
        if state == WAKING:
            self._command(_APPLICATION)
            if answer := self._command(_WAKE, 0, self._capacity):
                return WAKING if answer == _IDLE else _failure(answer)
            if self._command(_READ_OCR) > _IDLE:
                return REFUSED
            self._capacity &= self._take()
            self._take(3)
            self._spi.init(baudrate=self._baud)
            return REFUSED if self._command(_SET_BLOCK_LENGTH, 512) else DONE
        byte = self._take()
        if state == WRITING:
            if byte != 0xFF:
                return WRITING
            answer = self._command(_SEND_STATUS)
            return _failure(answer) if answer or self._take() else DONE
        if byte == 0xFF:
            return READING
        if byte != _START_TOKEN:
            return UNREADABLE if 0 < byte < 16 and self._written < 0 else REFUSED
        self._spi.readinto(self.buffer, 0xFF)
        crc = self._take() << 8 | self._take()
        whole = crc == _crc(0, self.buffer, 512, 0x1021)
        return DONE if whole and (self._written < 0 or crc == self._written) else REFUSED

    def _command(self, command: int, rest: int = 0, top: int = 0) -> int:
        """Send a command whose argument is a `top` byte and the three of `rest`; return R1."""
        if self._take() != 0xFF and command != _GO_IDLE:
            return _ILLEGAL  # A busy card holds its line low, which would read as "no error".
        frame = self._frame
        frame[0], frame[1], frame[2] = 0xFF, 0x40 | command, top & 0xFF
        frame[3], frame[4], frame[5] = rest >> 16 & 0xFF, rest >> 8 & 0xFF, rest & 0xFF
        frame[6] = _crc(1, frame, 6, 0x1200) >> 8 | 1
        self._spi.write(frame)
        for _ in range(10):
            if (answer := self._take()) < 0x80:
                return answer
        return _NO_ANSWER

    def _take(self, count: int = 1, sent: int = 0xFF) -> int:
        """Exchange bytes with the card; return the last that it sent."""
        for _ in range(count):
            self._spi.readinto(self._byte, sent)
        return self._byte[0]


def _failure(answer: int) -> int:
    return SILENT if answer == _NO_ANSWER else REFUSED
