"""Events, their totals and the watchers, from the real logger to the host's reading of frames."""

import numpy as np

from rainwire.link.events import ALL_CHANNELS, BoardEvent, Total, Totals, read_events
from rainwire.link.frames import Decoder, encode
from rainwire_board.logger import loop
from rainwire_board.logger.watchers import Watcher
from rainwire_core import wire
from support.boards import Bench, settings_for


def flat(length):
    return np.full((length, 2), 30000)


def heard(bench):
    """Return the events that the host was sent, and the last totals."""
    frames = Decoder().feed(bytes(bench.capture))
    events = {
        e for frame in frames if frame.kind == wire.EVENTS for e in read_events(frame.payload)
    }
    totals = [Totals.read(frame.payload) for frame in frames if frame.kind == wire.TOTALS]
    return sorted(events), totals[-1]


def test_an_event_reaches_the_host_with_its_sample(tmp_path):
    bench = Bench(tmp_path)
    bench.connect()
    for length in (25, 25, 25, 20, 5):
        bench.log(flat(length))
    bench.logger.source.events.report(wire.GAUGE_STUCK, 1, 40, -40)
    bench.finish()
    events, totals = heard(bench)
    assert events == [
        BoardEvent(wire.TRIP, ALL_CHANNELS, 0, 0),
        BoardEvent(wire.GAUGE_STUCK, 1, 60, 40),
    ]
    assert Total(wire.GAUGE_STUCK, 1, 1, 40, 60, 60) in totals.rows


def test_totals_and_trips_outlast_a_storm_and_power_cuts_with_no_host(tmp_path):
    bench = Bench(tmp_path, settings_for(checkpoint_ms=1000))
    for _ in range(3):
        bench.log(flat(100))
        for _ in range(1000):
            bench.logger.source.events.report(wire.BAD_FRAMES, ALL_CHANNELS, 1 << 20)
        bench.wait(2000)
        bench.power_on()
        bench.power_on()  # A trip too short to be kept is replaced by the next.
    bench.connect()
    bench.finish()
    events, totals = heard(bench)
    assert [event.sample for event in events] == [0, 100, 200, 300]
    assert Total(wire.BAD_FRAMES, ALL_CHANNELS, 3000, 3000 << 20, 100, 300) in totals.rows
    assert 3 * 1700 < totals.logged_ms < 3 * 2200


def test_a_segment_tells_the_samples_of_those_before_it(tmp_path):
    bench = Bench(tmp_path, settings_for(checkpoint_ms=1000))
    for length in (100, 250):
        bench.connect()
        bench.log(flat(length))
        bench.wait(2000)
        bench.power_on()
    bench.connect()
    bench.finish()
    assert heard(bench)[1].earlier_samples == 350


def test_a_watcher_sees_every_block_and_commands_from_a_host_that_is_not_attached(
    tmp_path, monkeypatch
):
    seen, commands = [], []

    class Spy(Watcher):
        def see(self, samples, frames):
            seen.extend(samples[: 2 * frames])

        def obey(self, kind, now):
            commands.append(kind)

    monkeypatch.setattr(loop, "make_watchers", lambda *_: [Spy()])
    bench = Bench(tmp_path)
    bench.port.to_board += encode(wire.METER, bench.logger.link.session)
    bench.log(np.arange(200).reshape(-1, 2))
    bench.logger.close()
    assert (seen, commands) == (list(range(200)), [wire.METER])
