"""The recorder's loop, when a board or its port goes away at an awkward moment."""

import errno
import termios
from contextlib import closing, nullcontext
from datetime import UTC, datetime

import numpy as np
import pytest
import serial

import rainwire
from rainwire.archive import news
from rainwire.archive.writer import Writer
from rainwire.board import recorder
from rainwire.board.recorder import Recorder, Until
from rainwire.cli import status
from rainwire.link.port import Port, PortMissing
from rainwire_board.link import Link
from rainwire_board.loader import Failure
from rainwire_core import wire
from rtc_chips import RtcModel
from support.boards import Bench, MemoryPort, settings_for
from support.cards import CardBench, Image, fitted

SWINGS = np.array([[21000], [45000]] * 20)


class BenchPort:
    """Each read gives the board a turn, after `meddle(bench)`, which may return other bytes."""

    name = "bench"

    def __init__(self, bench, meddle=lambda bench: None):
        self.bench, self.meddle = bench, meddle

    def read(self):
        bench = self.bench
        bench.now += 10
        assert bench.now < 30_000, "the recorder never ends"
        bench.logger.turn(bench.now)
        other = self.meddle(bench)
        data, bench.port.to_host = bytes(bench.port.to_host), bytearray()
        return data if other is None else other

    def write(self, data):
        self.bench.port.to_board += data


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """A board with some cycles counted, whose clock is the recorder's too."""
    bench = Bench(tmp_path, settings_for(lanes=1))
    bench.log(SWINGS)

    class Clock:
        @staticmethod
        def monotonic():
            return bench.now / 1000

        @staticmethod
        def sleep(seconds):
            bench.now += round(1000 * seconds)

    monkeypatch.setattr(recorder, "time", Clock)
    monkeypatch.setattr(status, "time", Clock)
    monkeypatch.setattr(news, "time", Clock)
    yield bench
    bench.logger.close()


@pytest.fixture
def writer(bench):
    with closing(Writer(bench.archive)) as writer:
        yield writer


def assert_collected(bench):
    with rainwire.open_archive(bench.archive) as archive:
        run = archive.run(1)
        assert (run.ended, run.count("a").matrix.sum()) == (True, 19)


def test_a_board_that_moves_on_before_it_confirms_the_end(bench, writer):
    """As after a replay: the job's last status is lost, and the deployed logger is back."""
    job = bench.logger.link.session

    def meddle(bench):
        if bench.logger.state == wire.DELIVERED:
            bench.power_on()

    def feed(session):
        assert session.status.session == job

    Recorder(writer, Until.STOPPED).record_from(BenchPort(bench, meddle), feed)
    assert_collected(bench)
    assert writer.runs == [1]


def test_an_end_that_a_killed_host_stored_is_still_acknowledged(bench, writer):
    bench.connect()
    bench.session.send(wire.STOP)
    bench.until(lambda: bench.writer.segment.ended)
    bench.port.to_board.clear()
    bench.disconnect()
    Recorder(writer, Until.RUN_ENDS).record_from(BenchPort(bench))
    assert bench.logger.state == wire.DELIVERED


def test_once_ends_when_the_runs_end_comes_in_the_backlog(bench, writer):
    def meddle(bench):
        if bench.boots == 1 and bench.logger.link.sending:
            bench.logger.source.ended = True
            bench.wait(100)  # The end is saved, and the power fails before a host has it.
            bench.power_on()

    Recorder(writer, Until.RUN_ENDS).record_from(BenchPort(bench, meddle))
    assert_collected(bench)


@pytest.mark.parametrize("failures", [1, 2])
def test_stop_outlasts_one_failure_and_names_a_lasting_one(bench, writer, failures):
    said = []
    for session in range(failures):
        port = MemoryPort()
        Failure(Link(port, 100 + session), "no gauge").turn(0)
        said += [bytes(port.to_host)] * 3
    port = BenchPort(bench, lambda bench: said.pop(0) if said else None)
    with pytest.raises(ValueError, match="no gauge") if failures > 1 else nullcontext():
        Recorder(writer, Until.STOPPED).record_from(port)
        assert_collected(bench)


@pytest.mark.parametrize("refusals", [2, 1000])
def test_a_new_port_gets_a_moment_to_be_given_its_permissions(bench, writer, monkeypatch, refusals):
    errors = [PortMissing("no port")] + [ValueError("no permission")] * refusals

    def open_port(name, baud):
        if errors:
            raise errors.pop(0)
        return nullcontext(BenchPort(bench))

    monkeypatch.setattr(recorder, "Port", open_port)
    with pytest.raises(ValueError, match="permission") if refusals > 2 else nullcontext():
        Recorder(writer, Until.STOPPED).record("port", 115200, wait=True)
        assert_collected(bench)


def test_a_port_that_is_unplugged_while_it_is_opened(monkeypatch):
    def vanish(*arguments, **options):
        raise termios.error(errno.EIO, "Input/output error")

    monkeypatch.setattr(serial, "serial_for_url", vanish)
    with pytest.raises(PortMissing):
        Port("port")


def test_the_status_tells_of_a_silent_board(bench, writer):
    """A UART adapter stays plugged in when the ignition is off."""
    shown, states = status._StatusReader(), []

    def watch(recorder):
        states.append(shown.read(recorder)[0])
        if bench.now > 9000:
            raise KeyboardInterrupt

    port = BenchPort(bench, lambda bench: b"" if bench.now > 2000 else None)
    with pytest.raises(KeyboardInterrupt):
        Recorder(writer, watch=watch).record_from(port)
    assert "run 1: verified" in states
    assert states[-1] == "the board has fallen silent"


def watched(bench, writer, seconds, meddle=lambda bench: None, **options):
    """Record for so long, as the command shows it."""
    with status.show_status() as show, pytest.raises(KeyboardInterrupt):

        def watch(recorder):
            show(recorder)
            if bench.now > 1000 * seconds:
                raise KeyboardInterrupt

        Recorder(writer, watch=watch, **options).record_from(BenchPort(bench, meddle))


def test_each_event_is_told_once_with_its_time(bench, writer, capsys):
    def meddle(bench):
        if bench.now == 2000:
            bench.logger.source.frames = np.full((3000, 1), 30000)
        if bench.now == 4000:
            bench.logger.counts.events.report(wire.GAUGE_STUCK, 0, 100, -1000)

    watched(bench, writer, 9, meddle)
    assert capsys.readouterr().err.count("run 1, 0:00:02 into its trip: gauge stuck in 'a'") == 1


def test_the_cards_state_is_shown(bench, writer, capsys, tmp_path):
    (tmp_path / "other").mkdir()
    with CardBench(tmp_path / "other", Image(tmp_path / "card.img")) as board:
        bench.logger.close()
        vars(bench).update(logger=board.logger, port=board.port)

        def meddle(bench):
            board.now = bench.now
            if bench.now == 3000:
                board.card.pull()

        watched(bench, writer, 7, meddle)
    shown = capsys.readouterr().err
    assert shown.index(", card ready") < shown.index("TROUBLE: the card was pulled out")
    assert "into its trip: card pulled" in shown


@pytest.mark.parametrize(("year", "is_set"), [(2031, True), (2001, False)])
def test_the_boards_clock_is_set_unless_the_pcs_is_lost(bench, writer, year, is_set):
    date = datetime(year, 5, 6, tzinfo=UTC)
    bench.rtc = RtcModel("pcf8523", lambda: bench.now / 1000)
    bench.settings = settings_for(lanes=1, clock={"chip": "pcf8523", "sda": 20, "scl": 21})
    with fitted(bench):
        bench.power_on()
        watched(bench, writer, 6, date=lambda: date.timestamp() + bench.now // 1000)
        assert (bench.logger._clock.state == wire.CLOCK_RUNNING) == is_set
    with rainwire.open_archive(bench.archive) as archive:
        (trip,) = archive.run().trips()
    assert (trip.started or "")[:18] == ("2031-05-06T00:00:0" if is_set else "")


def test_a_laptop_is_told_that_it_lacks_earlier_trips(bench, writer, capsys, tmp_path):
    own, bench.archive = bench.archive, tmp_path / "other.db"
    for _ in range(2):
        bench.connect()
        bench.disconnect()
        bench.power_on()
    bench.archive = own
    watched(bench, writer, 4)
    assert "earlier parts are missing from this archive" in capsys.readouterr().err


def test_the_rate_survives_a_clock_that_has_not_moved(bench):
    shown = status._StatusReader()
    shown._measure(0)
    shown._measure(50)
    bench.now += 500
    shown._measure(100)
    assert shown._rate == 200
