"""A PCF8523 or DS3231 battery clock. Whatever is in doubt gives no date, never a wrong one."""

from rainwire_board.logger.watchers import Watcher
from rainwire_board.system import IO_ERRORS, elapsed
from rainwire_core import wire
from rainwire_core.compat import const
from rainwire_core.wide import Wide

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rainwire_board.link import Link
    from rainwire_board.logger.events import Events

_ADDRESS = const(0x68)
# The registers of the second, minute, hour, day, month, year and weekday, and then Sunday's number.
_PCF8523 = b"\x03\x04\x05\x06\x08\x09\x07\x00"
_DS3231 = b"\x00\x01\x02\x04\x05\x06\x03\x01"
# The PCF8523's first register when it runs, in 24 hours, with a crystal of 12.5 pF.
_PCF_RUNS = const(0x80)
_DS_CONTROL = const(0x0E)
_DS_RUNS = const(0x1C)

_DAYS_BEFORE_2000 = const(10957)
_DAYS_OF_CENTURY = const(36525)
_HOUR_MS = const(3_600_000)
_SOON_MS = const(3000)


class Clock(Watcher):
    """After `read`, `date` is seconds since 1970, or 0 unless `state` is CLOCK_RUNNING.

    Such a number is a heap object, so the sums here are in ticks of 128 s: 675 make a day.
    """

    def __init__(self, chip: str, bus: "Any", link: "Link", events: "Events") -> None:
        self.date, self.state = Wide(), 0
        self._bus, self._link, self._events = bus, link, events
        self._where = _PCF8523 if chip == "pcf8523" else _DS3231
        self._registers = bytearray(16)
        self._written = memoryview(self._registers)[: max(self._where[:7]) + 1]
        self._control = bytearray((_DS_RUNS, 0))
        self._set_to = Wide()
        self._read_at = -1
        self._on_trial = False

    def read(self) -> None:
        self.date.set(0)
        self.state = wire.CLOCK_ABSENT
        try:
            self._bus.readfrom_mem_into(_ADDRESS, 0, self._registers)
        except IO_ERRORS:
            return
        self.state = wire.CLOCK_STOPPED
        registers, where = self._registers, self._where
        if where is _PCF8523:
            # Its stop flag is the top bit of the seconds. Its battery serves only once set to.
            if registers[0] != _PCF_RUNS or registers[2] >> 5:
                return
        elif (registers[_DS_CONTROL] | registers[_DS_CONTROL + 1]) >> 7:
            return
        second, minute, hour = self._field(0), self._field(1), self._field(2)
        day, month, year = self._field(3), self._field(4), self._field(5)
        if second > 59 or minute > 59 or hour > 23 or year > 99 or not 1 <= month <= 12:
            return
        days = _days_before(year, month) + day - 1
        weekday = (days + 6) % 7 + where[7]
        if day and days < _days_before(year, month + 1) and registers[where[6]] == weekday:
            second += 60 * minute + 3600 * hour
            self._put_date((_DAYS_BEFORE_2000 + days) * 675 + (second >> 7), second & 127)
            self.state = wire.CLOCK_RUNNING

    def work(self, now: int) -> None:
        """Tell the date each hour, since the converter's rate and the clock drift apart."""
        if self._read_at < 0:
            self._read_at = now
        waited = elapsed(now, self._read_at)
        settled = self.state == wire.CLOCK_RUNNING and not self._on_trial
        if waited < (_HOUR_MS if settled else _SOON_MS):
            return
        self._read_at = now
        self.read()
        if self.state != wire.CLOCK_RUNNING:
            return
        if not self._on_trial:
            self._events.report_wide(wire.TIME, self.date)
        elif abs(self.date.since(self._set_to) - waited // 1000) > 1:
            # It holds a date but keeps no time: it is another chip, or its crystal is dead.
            self._registers[self._where[4]] = 0
            self._write()
            self.state = wire.CLOCK_STOPPED
        self._on_trial = False

    def obey(self, kind: int, now: int) -> None:
        command = self._link.command
        if (
            kind != wire.SET_CLOCK
            or command.end != wire.HEADER + 5
            or command.frame[command.end - 1] > 15
        ):
            return
        ticks = 0
        for at in range(command.end - 1, wire.HEADER, -1):
            ticks = ticks << 7 | command.frame[at] & 127
        if self.set(ticks, command.frame[wire.HEADER] & 127, now):
            self._events.report_wide(wire.TIME, self._set_to)

    def set(self, ticks: int, second: int, now: int) -> bool:
        """Set the chip, unless the date is beyond it, and have `work` see that it runs."""
        days = ticks // 675 - _DAYS_BEFORE_2000
        if not 0 <= days < _DAYS_OF_CENTURY:
            return False
        self._put_date(ticks, second)
        self._set_to.copy(self.date)
        second += ticks % 675 << 7
        year, month = 4 * days // 1461, 12
        while _days_before(year, month) > days:
            month -= 1
        registers = self._registers
        registers[0], registers[1], registers[2] = _PCF_RUNS, 0, 0
        self._put(0, second % 60)
        self._put(1, second // 60 % 60)
        self._put(2, second // 3600)
        self._put(3, days - _days_before(year, month) + 1)
        self._put(4, month)
        self._put(5, year)
        self._put(6, (days + 6) % 7 + self._where[7])
        self._write()
        self.read()
        self._read_at, self._on_trial = now, True
        return True

    def _write(self) -> None:
        try:
            self._bus.writeto_mem(_ADDRESS, 0, self._written)
            if self._where is _DS3231:
                self._bus.writeto_mem(_ADDRESS, _DS_CONTROL, self._control)
        except IO_ERRORS:
            pass  # The next reading shows it.

    def _field(self, field: int) -> int:
        """Return a field's two decimal digits, or too much for any field if they are not such."""
        byte = self._registers[self._where[field]]
        return 100 if byte & 15 > 9 else 10 * (byte >> 4) + (byte & 15)

    def _put(self, field: int, value: int) -> None:
        self._registers[self._where[field]] = value // 10 << 4 | value % 10

    def _put_date(self, ticks: int, seconds: int) -> None:
        self.date.high, self.date.low = ticks >> 21, (ticks & 0x1FFFFF) << 7 | seconds


def _days_before(year: int, month: int) -> int:
    """Return the days from 1 January 2000 to the first of a month of 2000 + `year`."""
    days = (1461 * year + 3) // 4 + (367 * month - 362) // 12
    return days if month <= 2 else days - 1 - bool(year & 3)


def make_clock(settings: "dict[str, Any]", link: "Link", events: "Events") -> Clock:
    import machine

    # The hardware's own I2C allocates when it writes to a register.
    scl, sda = machine.Pin(settings["scl"]), machine.Pin(settings["sda"])
    bus = machine.SoftI2C(scl=scl, sda=sda, freq=100_000, timeout=1000)
    return Clock(settings["chip"], bus, link, events)
