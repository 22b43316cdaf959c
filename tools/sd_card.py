"""A model of an SD card in SPI mode, byte by byte, and as strict as the specification allows."""

import binascii
import os
import random
from collections import deque
from collections.abc import Callable
from pathlib import Path

_IDLE, _ILLEGAL, _BAD_CRC, _BAD_ADDRESS, _BAD_PARAMETER = 1, 4, 8, 32, 64
_ACCEPTED, _CRC_REJECTED, _WRITE_ERROR = 0xE5, 0xEB, 0xED
_ECC_FAILED = 4
_FASTEST_WAKING_BAUD = 400_000


def _crc7(data: bytes) -> int:
    """Long division by x^7 + x^3 + 1."""
    rest = int.from_bytes(data) << 7
    while rest >> 7:
        rest ^= 0x89 << rest.bit_length() - 8
    return rest


class SdCardModel:
    """A card whose sectors are the file `image`. `seconds` tells the time.

    A write takes `busy_seconds`, or once `stall` seconds, and power lost meanwhile tears it. With
    `fault` "rejects" or "forgets", writes are refused, or accepted and not stored. `on_write`
    hears of each sector as its programming begins. `noise` is the chance that a sector is hit on
    the wire. Version 1 and 2 cards are addressed in bytes, and a version 3 is SDHC.
    """

    def __init__(self, image: Path, seconds: Callable[[], float], version: int = 3) -> None:
        self.image, self.present = image, True
        self.busy_seconds, self.stall, self.noise = 0.002, 0.0, 0.0
        self.fault: str | None = None
        self.on_write: Callable[[int], object] = lambda sector: None
        self.unreadable: set[int] = set()
        self.reads = self.writes = 0
        self.baud = 0.0
        self.random = random.Random(0)
        self._seconds, self._version = seconds, version
        self._selected, self._busy_until = False, 0.0
        self._programming: tuple[int, bytes] | None = None
        self.power_cycle()

    def power_cycle(self, tear: Callable[[int, bytes, bytes], bytes | None] | None = None) -> None:
        """`tear(sector, old, new)` gives what a write under way leaves, or None for unreadable."""
        if self._programming and self._seconds() < self._busy_until:
            sector, old = self._programming
            torn = tear(sector, old, self.sector(sector)) if tear else old
            if torn is None:
                self.unreadable.add(sector)
            self.store(sector, self.random.randbytes(512) if torn is None else torn)
        self._programming = None
        self._clocks, self._busy_until = 0, 0.0
        self._in_spi_mode = self._awake = self._checks_crc = self._application = False
        self._knows_voltage = False
        self._awake_at: float | None = None
        self._out: deque[int] = deque()
        self._in = bytearray()
        self._writing: int | None = None
        self._reading: tuple[int, float] | None = None

    def pull(self) -> None:
        self.power_cycle()
        self.present = False

    def sector(self, number: int) -> bytes:
        with self.image.open("rb", buffering=0) as file:
            return os.pread(file.fileno(), 512, 512 * number)

    def store(self, number: int, data: bytes) -> None:
        with self.image.open("r+b", buffering=0) as file:
            os.pwrite(file.fileno(), data, 512 * number)

    def select(self, selected: bool) -> None:
        self._selected = selected

    def transfer(self, data: bytes) -> bytes:
        """`exchange` each byte, but a whole sector at once."""
        if len(data) == 512 and self.present and self._selected:
            if len(self._out) >= 512:
                return bytes([self._out.popleft() for _ in data])
            if self._writing is not None and len(self._in) == 1:
                self._in += data
                return b"\xff" * 512
        return bytes(map(self.exchange, data))

    def exchange(self, byte: int) -> int:
        if not self.present or (not self._awake and self.baud > _FASTEST_WAKING_BAUD):
            return 0xFF
        if not self._selected:
            self._clocks += 8
            return 0xFF
        if self._out:
            return self._out.popleft()
        if self._seconds() < self._busy_until:
            return 0
        if self._reading:
            if self._seconds() >= self._reading[1]:
                self._send_sector(self._reading[0])
        elif self._writing is not None:
            if self._in or byte == 0xFE:
                self._in.append(byte)
            if len(self._in) == 515:
                self._take_sector(self._writing)
        elif self._in or byte >> 6 == 1:
            self._in.append(byte)
            if len(self._in) == 6:
                frame, self._in = bytes(self._in), bytearray()
                if answer := self._obey(frame):
                    self._out.extend([0xFF] * self.random.randint(1, 8) + answer)
        return 0xFF

    def _obey(self, frame: bytes) -> list[int]:
        command, argument = frame[0] & 63, int.from_bytes(frame[1:5])
        sound = frame[5] == _crc7(frame[:5]) << 1 | 1
        application, self._application = self._application, False
        if not self._in_spi_mode and not (command == 0 and sound and self._clocks >= 74):
            return []
        status = 0 if self._awake else _IDLE
        if not sound and (self._checks_crc or command == 8):
            return [status | _BAD_CRC]
        if command == 0:
            self._in_spi_mode, self._awake, self._checks_crc = True, False, False
            self._awake_at = None
            return [_IDLE]
        if command == 8 and self._version > 1 and not self._awake:
            self._knows_voltage = True
            return [status, 0, 0, *frame[3:5]]
        if command == 55:
            self._application = True
            return [status]
        if command == 41 and application:
            self._awake_at = self._awake_at or self._seconds() + 0.1
            suits = self._version < 3 or (self._knows_voltage and bool(argument >> 30))
            self._awake = suits and self._seconds() >= self._awake_at
            return [0 if self._awake else _IDLE]
        if command == 58:
            top = (0xC0 if self._version == 3 else 0x80) if self._awake else 0
            return [status, top, 0xFF, 0x80, 0]
        if command == 59:
            self._checks_crc = bool(argument & 1)
            return [status]
        if not self._awake or command not in (13, 16, 17, 24):
            return [status | _ILLEGAL]
        if command in (13, 16):
            return [0, 0] if command == 13 else [0]
        sector, within = (argument, 0) if self._version == 3 else divmod(argument, 512)
        if within or 512 * sector >= self.image.stat().st_size:
            return [_BAD_ADDRESS if within else _BAD_PARAMETER]
        if command == 24:
            self._writing = sector
        else:
            self._reading = sector, self._seconds() + self.busy_seconds / 8
        return [0]

    def _on_the_wire(self, data: bytes) -> bytes:
        if self.random.random() >= self.noise:
            return data
        return (int.from_bytes(data) ^ 1 << self.random.randrange(4096)).to_bytes(512)

    def _send_sector(self, sector: int) -> None:
        self._reading = None
        self.reads += 1
        if sector in self.unreadable:
            self._out.append(_ECC_FAILED)
        else:
            data = self.sector(sector)
            crc = binascii.crc_hqx(data, 0).to_bytes(2)
            self._out.extend(b"\xfe" + self._on_the_wire(data) + crc)

    def _take_sector(self, sector: int) -> None:
        data, crc = self._on_the_wire(bytes(self._in[1:513])), int.from_bytes(self._in[513:])
        self._writing, self._in = None, bytearray()
        if self._checks_crc and crc != binascii.crc_hqx(data, 0):
            self._out.append(_CRC_REJECTED)
        elif self.fault == "rejects":
            self._out.append(_WRITE_ERROR)
        else:
            self._out.append(_ACCEPTED)
            self._busy_until = self._seconds() + max(self.busy_seconds, self.stall)
            self.stall = 0.0
            self.writes += 1
            self._programming = None
            if self.fault != "forgets":
                self._programming = sector, self.sector(sector)
                self.unreadable.discard(sector)
                self.store(sector, data)
            self.on_write(sector)
