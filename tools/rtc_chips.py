"""Models of the registers of the PCF8523 and the DS3231, as a bus master sees them."""

from collections.abc import Callable
from datetime import datetime, timedelta

ADDRESS = 0x68

# For each chip: its registers at power-on; where the second, minute, hour, day, month, year and
# weekday are; and the number of the first weekday.
_CHIPS = {
    "pcf8523": ("0000e08000000106010080808080000007000700", (3, 4, 5, 6, 8, 9, 7), 0),
    "ds3231": ("00000001010100000000000000001c88001900", (0, 1, 2, 4, 5, 6, 3), 1),
}


class RtcModel:
    """`seconds` tells the time. It starts as at its first power-on, with its stop flag set."""

    def __init__(self, chip: str, seconds: Callable[[], float]) -> None:
        self.chip, self.present, self.crystal = chip, True, True
        self._seconds = seconds
        self._reset, self._where, self._first_weekday = _CHIPS[chip]
        self.lose_time()

    def lose_time(self) -> None:
        self.registers = bytearray.fromhex(self._reset)
        self._counted_to = self._seconds()

    def power_cycle(self, battery: bool = True) -> None:
        """A PCF8523 uses its battery only once it has been told to."""
        if not battery or (self.chip == "pcf8523" and self.registers[2] & 0x40):
            self.lose_time()

    def read(self, register: int, count: int) -> bytes:
        self._count()
        return bytes(self.registers[(register + at) % len(self.registers)] for at in range(count))

    def write(self, register: int, data: bytes) -> None:
        self._count()
        self.registers[register : register + len(data)] = data
        if register <= self._where[0] < register + len(data):
            self._counted_to = self._seconds()

    def _count(self) -> None:
        passed = int(self._seconds() - self._counted_to)
        self._counted_to += passed
        registers, where = self.registers, self._where
        if not (passed and self.crystal):
            return
        try:
            second, minute, hour, day, month, year = (
                int(f"{registers[at] & (0x7F if at == where[0] else 0xFF):x}") for at in where[:6]
            )
            then = datetime(2000 + year, month, day, hour, minute, second)
        except ValueError:
            return
        now, flag = then + timedelta(seconds=passed), registers[where[0]] & 0x80
        for at, digits in zip(where, now.strftime("%S %M %H %d %m %y").split(), strict=False):
            registers[at] = int(digits, 16)
        registers[where[0]] |= flag
        weekday = registers[where[6]] - self._first_weekday + (now.date() - then.date()).days
        registers[where[6]] = weekday % 7 + self._first_weekday
