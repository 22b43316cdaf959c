"""The logger on a real littlefs: what it costs, and what happens when it is full or cannot log."""

import json
import sys
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

import rainwire
import signals
from rainwire.archive.writer import Writer
from rainwire.link.events import Totals
from rainwire.link.frames import Decoder
from rainwire.link.session import Session
from rainwire_board import supervisor, system
from rainwire_board.logger.counts import Counts
from rainwire_board.logger.recovery import recover
from rainwire_board.sources import Source
from rainwire_board.task import TO_REPL
from rainwire_core import wire
from support.boards import LIMITS, Bench, MemoryPort, settings_for
from support.littlefs_flash import LittleFlash

DENSE = settings_for(classes=64, gate=0, checkpoint_ms=1000, outbox=16384)


def white(length, seed=0):
    return signals.unsigned(signals.white(2 * length, seed)).reshape(-1, 2)


def counted(samples):
    return rainwire.count(samples[:, 0], 64, LIMITS, 0)


def end_trip(bench):
    bench.logger.source.ended = True
    bench.until(lambda: bench.logger.counts.ended and not bench.logger.saver.unsaved)
    bench.power_on()


def written_in_five_seconds(bench, flash):
    bench.wait(2500)
    before = flash.chip.programmed
    bench.wait(5000)
    return flash.chip.programmed - before


@pytest.mark.parametrize("by", ["power cut", "command"])
def test_a_short_checkpoint_costs_no_more_after_a_long_one(tmp_path, by):
    with LittleFlash(64) as flash:
        bench = Bench(tmp_path, DENSE)
        fresh = written_in_five_seconds(bench, flash)
        bench.connect()
        bench.log(white(20000))
        assert written_in_five_seconds(bench, flash) > 2 * fresh
        if by == "power cut":
            bench.power_on()
        else:
            bench.stop()
            bench.session.send(wire.START)
        assert written_in_five_seconds(bench, flash) < 1.3 * fresh
        bench.disconnect()
        bench.logger.close()


def test_start_up_feeds_the_watchdog_between_erases(tmp_path):
    with LittleFlash(64) as flash:
        bench = Bench(tmp_path, large := settings_for(classes=128, gate=0, checkpoint_ms=1000))
        bench.log(white(40000))
        bench.wait(2500)
        bench.logger.close()
        settings, fed = json.loads(json.dumps(large.for_board())), [flash.chip.erases]
        # First to go on from the checkpoint, and then to move it to the backlog.
        for description in (bench.logger.counts.description, b"other settings"):
            counts = Counts(settings, description, (1, 2))
            for opened in recover("", counts, lambda: fed.append(flash.chip.erases)):
                opened.close()
        steps = np.diff([*fed, flash.chip.erases])
        assert steps.sum() > 6 and steps.max() <= 3


def test_runs_that_end_on_each_trip_use_the_whole_flash_and_are_all_handed_over(tmp_path):
    with LittleFlash(64) as flash:
        bench, trips = Bench(tmp_path, DENSE), 0
        while not bench.logger.saver.failed():
            bench.log(white(2000, trips))
            end_trip(bench)
            trips += 1
        assert bench.logger.saver.backlog.size > 0.8 * 64 * 4096
        for _ in range(3):  # These trips have nowhere to go, and spoil nothing.
            bench.log(white(100))
            end_trip(bench)
        bench.connect()
        bench.log(white(500))
        bench.wait(2500)
        assert not bench.session.logger.flags & wire.FLASH_FAILED
        totals = [f for f in Decoder().feed(bytes(bench.capture)) if f.kind == wire.TOTALS]
        assert wire.FLASH_FULL in [row.kind for row in Totals.read(totals[-1].payload).rows]
        with rainwire.open_archive(bench.finish()) as archive:
            counts = [run.count("a") for run in archive.runs if run.samples]
            assert counts[:-1] == [counted(white(2000, trip)) for trip in range(len(counts) - 1)]
            assert len(counts) >= trips > 20 and counts[-1] == counted(white(500))
        assert flash.files.used_block_count < 12


@pytest.mark.parametrize("ending", ["run", "settings", "segment"])
def test_a_flash_that_is_full_already_hands_its_last_checkpoint_over(tmp_path, ending):
    with LittleFlash(24) as flash:
        bench, samples = Bench(tmp_path, DENSE), white(20000)
        if ending == "segment":
            bench.connect()
            bench.disconnect()
        bench.log(samples)
        bench.logger.source.ended = ending == "run"
        bench.wait(4000)
        bench.logger.close()
        flash.fill()
        if ending == "settings":
            bench.settings = settings_for()
        for _ in range(3):
            bench.power_on()
            flash.fill()
            bench.wait(1500)
        bench.connect()
        with rainwire.open_archive(bench.finish()) as archive:
            assert archive.runs[0].count("a") == counted(samples)


class Broken(Source):
    def __init__(self, settings):
        if settings["source"]["fails"] == "make":
            raise OSError("no such converter")

    def read(self, samples):
        raise OSError("no such converter")


class Bare:
    """The real supervisor on a clock that only sleeping moves, with a source that is broken."""

    def __init__(self, monkeypatch, fails):
        self.now, self.port = 0, MemoryPort()
        monkeypatch.setitem(sys.modules, "broken", SimpleNamespace(make=Broken))
        monkeypatch.setattr(system, "_ticks_ms", lambda: self.now)
        monkeypatch.setattr(system, "sleep_ms", self.sleep)
        monkeypatch.setattr(supervisor.gc, "collect", int)
        source = {"kind": "own", "module": "broken", "fails": fails}
        self.text = json.dumps(settings_for(source=source).for_board()).encode()

    def sleep(self, milliseconds):
        self.now += 100

    def run(self, seconds, host=lambda data: b""):
        end = self.now + 1000 * seconds

        def keep_alive():
            data, self.port.to_host = bytes(self.port.to_host), bytearray()
            self.port.to_board += host(data)
            return self.now < end

        supervisor.Supervisor(self.text, self.port, "test", "flash", keep_alive).run()


def test_a_source_that_always_fails_writes_less_than_one_that_works(tmp_path, monkeypatch):
    board = Bare(monkeypatch, "read")
    with LittleFlash(64) as flash:
        board.run(3600)
        assert flash.chip.erases < 30
        before = flash.chip.erases
        for _ in range(100):  # As when the watchdog keeps biting.
            board.run(1)
        assert flash.chip.erases == before


@pytest.mark.parametrize("fails", ["make", "read"])
def test_a_board_that_cannot_log_still_hands_its_counts_over(tmp_path, monkeypatch, fails):
    with LittleFlash(64), closing(Writer(tmp_path / "runs.db")) as writer:
        bench = Bench(tmp_path, DENSE)
        bench.log(white(500, 1))
        end_trip(bench)
        bench.log(white(700, 2))
        bench.logger.leaving = TO_REPL
        bench.until(lambda: bench.logger.finished)
        bench.logger.close()
        session, failures = Session(token=7), set()

        def host(data):
            if deliveries := session.receive(data):
                writer.store(deliveries)
                session.committed()
            if session.status and session.status.failure:
                assert "no such converter" in session.status.failure
                failures.add(session.status.session)
            return session.replies()

        Bare(monkeypatch, fails).run(20, host)
    assert len(failures) >= 3
    with rainwire.open_archive(tmp_path / "runs.db") as archive:
        counts = [run.count("a") for run in archive.runs if run.samples]
        assert counts == [counted(white(500, 1)), counted(white(700, 2))]
