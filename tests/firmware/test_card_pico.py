"""The example of four gauges, a card and a clock on the emulated Pico, with its heap locked."""

from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import rainwire
import signals
from converters.wiring import GaugePico
from pico import NO_IMAGE, Pico, firmware_files, image_path
from pico_card import I2cWires, wire_card
from rainwire.archive.recount import State
from rainwire.archive.verify import verify_run
from rainwire.archive.writer import Writer
from rainwire.board import clock
from rainwire.board.memory import heap_needed
from rainwire.link.events import clock_payload, read_events
from rainwire.link.frames import Frame
from rainwire_core import wire
from rtc_chips import RtcModel
from sd_card import SdCardModel
from support.card_files import read_card
from support.cards import Image

pytestmark = pytest.mark.skipif(image_path() is None, reason=NO_IMAGE)

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "gauges.toml"
NOON = datetime(2040, 2, 29, 12, tzinfo=UTC).timestamp()
# A quarter bridge's volts for 1,500 microstrain.
FULL_SWING = 2.5 * 2.1 * 1500e-6 / 4


class Vehicle(GaugePico):
    """With no host, but for an ear to the board's status. `trips` has each one's conversions."""

    def __init__(self, folder):
        super().__init__(EXAMPLE, folder / "link.db")
        self.image = Image(folder / "card.img", clusters=1024, per_cluster=64)
        self.card = SdCardModel(self.image.path, lambda: self.pico.seconds)
        self.rtc = RtcModel("pcf8523", lambda: self.pico.seconds)
        wire_card(self.pico, self.card, self.settings.card)
        self.wires = I2cWires(self.pico, self.rtc, self.settings.clock)
        self.trips, self.status = [], None
        self.send, self.command = lambda data: None, self.send

    def _serve(self, data):
        super()._serve(data)
        self.status = self.session.status

    def card_state(self):
        *_, card, _ = self.status.details if self.status else (0, 0)
        return card

    def drive(self, seconds, seed):
        length = int(2000 * seconds)
        road = np.column_stack([signals.road(length, 4 * seed + lane) for lane in range(4)])
        self.play(FULL_SWING * road / np.abs(road).max())

    def cut(self):
        self.trips.append(np.array(self.converter.given))
        self.converter.given.clear()
        self.card.power_cycle(lambda sector, old, new: None)
        self.rtc.power_cycle()
        self.converter.reset()
        self.pico.cut_power()
        self.wires.release()
        self.take()
        self.session.status = self.status = None


def test_four_gauges_log_through_power_cuts_a_stall_and_a_pulled_card(tmp_path):
    board = Vehicle(tmp_path)
    board.until(lambda: board.card_state() == wire.CARD_READY, 6)
    assert abs(241_424 - board.status.heap_free - heap_needed(board.settings)) < 5000
    assert board.status.heap_free > 5000
    board.session.replies()
    board.session.send(wire.SET_CLOCK, 0, clock_payload(NOON))
    board.command(board.session.replies())
    set_at = board.pico.seconds
    board.drive(0.5, 0)
    board.card.stall = 1.0
    board.drive(2.2, 1)
    writes = board.card.writes
    board.until(lambda: board.card.writes > writes)  # The cut tears this sector.
    board.cut()

    cut_at = board.pico.seconds
    board.until(lambda: board.card_state() == wire.CARD_READY, 6)
    board.drive(0.3, 2)
    board.card.pull()
    board.converter.noise = 2e-5
    board.until(lambda: board.card_state() == wire.CARD_PULLED)
    board.card.present = True
    board.drive(2.5, 3)
    board.converter.noise = 0
    board.cut()

    board.until(lambda: board.card_state() == wire.CARD_READY, 6)
    board.drive(0.6, 4)
    board.send = board.command
    board.attach()
    board.finish()
    board.trips.append(np.array(board.converter.given))

    assert board.image.complaints() == ([], False)
    deliveries, damage = read_card(board.image.copy_to(tmp_path / "copy"))
    assert not damage
    frames = [d for d in deliveries if isinstance(d, Frame) and d.kind == wire.EVENTS]
    dates = [e.amount for f in frames for e in read_events(f.payload) if e.kind == wire.TRIP]
    first, second, third = dict.fromkeys(dates)
    assert first == 0 <= second - (NOON + cut_at - set_at) <= 3 < third - second

    with closing(Writer(tmp_path / "card.db")) as writer:
        writer.store(deliveries)
    with rainwire.open_archive(tmp_path / "card.db") as archive:
        (run,) = archive.runs
        assert {s.state for s in verify_run(run)} <= {State.VERIFIED, State.UNCONFIRMED}
        assert not [event for event in run.events() if event.kind == "overrun"]
        for channel in board.settings.channels:
            *_, base, step = board.settings.source["lanes"][channel.lane]
            tracks = [track for _, track in run.tracks(channel.name)]
            for track, readings in zip(tracks, board.trips, strict=True):
                check_trip(track, channel, (readings[:, channel.lane] + 2**23 - base) // step)


def check_trip(track, channel, given):
    """Points and count must be the reference's, up to less than 2 s before the trip's end."""
    samples, codes = (np.concatenate(part) for part in zip(*track.points(), strict=True))
    # The converter runs for a while before the logger starts.
    (signal,) = [
        given[skipped:]
        for skipped in range(len(given) - samples[-1])
        if np.array_equal(given[skipped + samples], codes)
    ]
    assert len(signal) - track.samples() < 2 * 2035
    true = rainwire.turning_points(signal, channel.gate_codes)
    assert len(samples) > 30 and np.array_equal(samples, true[: len(samples)])
    if len(samples) == (snapshot := track.last_snapshot()).points:
        samples = rainwire.turning_points(signal[: snapshot.samples], channel.gate_codes)
    reference = rainwire.count(channel.physical(signal[samples]), 64, channel.limits, 0)
    assert track.count() == reference


@pytest.mark.parametrize(
    ("named", "wired", "told"),
    [
        ("ds3231", "ds3231", "Set the DS3231 to 20"),
        ("pcf8523", "ds3231", "is it a PCF8523?"),
        ("pcf8523", None, "no PCF8523 answers on sda = 20"),
    ],
)
def test_deploy_sets_the_clock_or_says_why_not(named, wired, told):
    pico, settings = Pico(firmware_files()), {"chip": named, "sda": 20, "scl": 21}
    chip = RtcModel(wired or named, lambda: pico.seconds)
    chip.present = bool(wired)
    I2cWires(pico, chip, settings)
    assert told in clock.set_clock(settings, pico.execute)
