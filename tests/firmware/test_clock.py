"""The battery clocks' driver against models of their registers and against `datetime`."""

import random
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from rainwire.link.events import clock_payload, date_of, read_events
from rainwire.link.frames import Decoder, encode
from rainwire_core import wire
from rtc_chips import RtcModel
from support.boards import Bench, settings_for
from support.cards import fitted

CHIPS = ["pcf8523", "ds3231"]
NEW_YEAR = datetime(2031, 12, 31, 23, 59, 30, tzinfo=UTC)


class ClockBench(Bench):
    def __init__(self, folder, named, wired):
        self.now = self.paused = 0
        self.rtc = RtcModel(wired, lambda: self.now / 1000 + self.paused)
        self._settings = settings_for(clock={"chip": named, "sda": 20, "scl": 21})
        self._folder = folder

    def start(self):
        super().__init__(self._folder, self._settings)

    def set(self, date):
        payload = clock_payload(date.timestamp())
        self.port.to_board += encode(wire.SET_CLOCK, self.logger.link.session, 0, payload)
        self.turn()

    def next_trip(self, seconds=0, battery=True):
        """Return the date that a host is told for the trip after a pause."""
        self.rtc.power_cycle(battery)
        self.paused += seconds
        self.power_on()
        self.capture.clear()
        self.connect()
        self.log(np.full((10, 2), 30000))
        self.wait(1100)
        return date_of(self.told(wire.TRIP)[-1].amount)

    def told(self, kind):
        frames = [f for f in Decoder().feed(bytes(self.capture)) if f.kind == wire.EVENTS]
        return [e for frame in frames for e in read_events(frame.payload) if e.kind == kind]


@pytest.fixture
def make(tmp_path):
    bench = ClockBench(tmp_path, *CHIPS)

    def start(named, wired=None):
        bench.__init__(tmp_path, named, wired or named)
        bench.start()
        return bench

    with fitted(bench):
        yield start
        bench.disconnect()
        bench.logger.close()


@pytest.mark.parametrize("chip", CHIPS)
def test_a_clock_that_was_set_dates_each_trip_and_each_hour(make, chip):
    bench = make(chip)
    bench.set(NEW_YEAR)
    assert bench.next_trip(86400 * 60) == NEW_YEAR + timedelta(days=60)
    bench.now += 3_600_000
    bench.wait(3000)
    (hour,) = bench.told(wire.TIME)
    assert date_of(hour.amount) == NEW_YEAR + timedelta(days=60, hours=1, seconds=1)


@pytest.mark.parametrize("chip", CHIPS)
def test_dates_of_the_whole_century_go_in_and_come_out(make, chip):
    bench, rng = make(chip), random.Random(1)
    dates = [datetime(2000 + y, m, 1, tzinfo=UTC) for y in range(100) for m in (1, 2, 3, 12)]
    dates += [date - timedelta(seconds=1) for date in dates[1:]]
    dates += [dates[0] + timedelta(seconds=rng.randrange(36525 * 86400)) for _ in range(300)]
    for date in dates:
        bench.set(date)
        at = (3, 4, 5, 6, 8, 9) if chip == "pcf8523" else (0, 1, 2, 4, 5, 6)
        assert bytes(bench.rtc.registers[n] for n in at).hex() == date.strftime("%S%M%H%d%m%y")
        assert date_of(bench.logger._clock.date.value()) == date
    for beyond in (datetime(1999, 12, 31, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)):
        bench.set(beyond)
        assert date_of(bench.logger._clock.date.value()) == dates[-1]


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(
    "fault",
    ["never set", "absent", "flat battery", "stopped a while", "dead crystal", "other chip"],
)
def test_a_clock_in_doubt_gives_no_date(make, chip, fault):
    bench = make(chip, CHIPS[chip == "pcf8523"] if fault == "other chip" else chip)
    bench.rtc.crystal = fault != "dead crystal"
    if fault != "never set":
        bench.set(NEW_YEAR)
    bench.wait(7000)
    bench.rtc.present = fault != "absent"
    if fault == "stopped a while":
        bench.rtc.registers[3 if chip == "pcf8523" else 15] |= 0x80
    for pause in (1, 52, 3600):
        assert bench.next_trip(pause, battery=fault != "flat battery") is None
    state = wire.CLOCK_ABSENT if fault == "absent" else wire.CLOCK_STOPPED
    assert bench.session.status.details[-1] == state
