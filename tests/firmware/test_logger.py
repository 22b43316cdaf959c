"""The real logger and host on a perfect link: restarts, gaps and commands, one at a time."""

import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import rainwire
import signals
from rainwire.archive.recount import State
from rainwire.archive.verify import verify_run
from rainwire.link.description import ChannelSettings, Group
from rainwire.link.frames import encode
from rainwire.link.messages import Snapshot, read_checkpoints
from rainwire_board.logger import checkpoint
from rainwire_board.task import TO_REPL
from rainwire_core import fourpoint, wire
from support.boards import LIMITS, Bench, boot, settings_for
from support.faults import Flash, PowerCut


def white(length, seed=0):
    return signals.unsigned(signals.white(2 * length, seed)).reshape(-1, 2)


def expected(signal):
    return rainwire.count(signal, 8, LIMITS, 1500)


def states(run):
    return [stretch.state for stretch in verify_run(run) if stretch.channel == "a"]


def amounts(run, kind):
    return sum(event.amount for event in run.events() if event.kind == kind)


def leave(bench):
    bench.port.to_board += encode(wire.LEAVE, bench.logger.link.session)
    bench.until(lambda: bench.logger.finished)
    assert bench.logger.leaving == TO_REPL


def test_with_no_host_points_are_dropped_and_counts_are_not(tmp_path):
    bench, samples = Bench(tmp_path), white(6000)
    bench.log(samples[:5000])
    bench.connect()
    bench.wait(1500)
    bench.log(samples[5000:])
    with rainwire.open_archive(bench.finish()) as archive:
        run = archive.run()
        assert run.count("a") == expected(samples[:, 0])
        assert (states(run)[0], states(run)[-1]) == (State.COUNTS_ONLY, State.VERIFIED)
        total = sum(len(rainwire.turning_points(signal, 1500)) for signal in samples.T)
        assert amounts(run, "points dropped") == total - run.stored_points() > 3000
        assert "dropped" in run.notes("a")[0]


def test_restarts_with_no_host_go_on_from_the_checkpoint(tmp_path):
    bench, samples = Bench(tmp_path, settings_for(checkpoint_ms=1000)), white(900)
    for part in np.split(samples, 3):
        bench.log(part)
        bench.wait(1000)
        bench.log(white(50, seed=9))  # The cut comes before any checkpoint has these.
        bench.power_on()
    bench.connect()
    with rainwire.open_archive(bench.finish()) as archive:
        (run,) = archive.runs
        assert (run.samples, amounts(run, "restart")) == (900, 3)
        assert run.count("b") == expected(samples[:, 1])
        assert "restarts, each losing at most 1 s of logging: 3" in run.notes("b")


def test_what_a_host_has_beyond_the_checkpoint_is_kept_and_counted_once(tmp_path):
    bench = Bench(tmp_path, settings_for(lanes=1, gate=0))
    low, high = 21000, 45000
    bench.connect()
    bench.log(np.array([[low], [high]] * 50))
    bench.wait(2500)
    bench.power_on()
    bench.connect()
    bench.log(np.array([[low], [high]] * 25))
    with rainwire.open_archive(bench.finish()) as archive:
        (run,) = archive.runs
        assert (run.count("a").matrix.sum(), run.samples) == (74, 150)
        assert run.points("a").index.tolist() == list(range(150))
        assert set(states(run)) == {State.VERIFIED}


def test_new_settings_keep_the_counts_that_no_host_has(tmp_path):
    bench = Bench(tmp_path)
    for seed, classes in enumerate((16, 32)):
        bench.log(white(500, seed))
        leave(bench)
        bench.settings = settings_for(classes=classes)
        bench.power_on()
    bench.connect()
    with rainwire.open_archive(bench.finish()) as archive:
        first, second, third = archive.runs
        assert first.count("a") == expected(white(500, 0)[:, 0])
        assert second.count("b") == rainwire.count(white(500, 1)[:, 1], 16, LIMITS, 1500)
        assert third.samples == 0


def test_a_cut_at_any_byte_of_a_checkpoint_leaves_a_whole_one(tmp_path):
    settings, samples = settings_for(lanes=1, classes=4), white(64)[:, :1]
    with Flash().installed() as flash:
        logger, _ = boot(settings, tmp_path)

        def log_and_save(frames, budget=None):
            logger.source.frames, flash.budget = frames, budget
            logger.turn(0)
            logger.leaving = TO_REPL
            while not logger.finished:
                logger.turn(0)

        log_and_save(samples[:32])
        saved = {path: path.read_bytes() for path in tmp_path.iterdir()}
        outcomes = []
        while 64 not in outcomes:
            flash.power_off()
            for path, content in saved.items():
                path.write_bytes(content)
            logger, _ = boot(settings, tmp_path)
            with suppress(PowerCut):
                log_and_save(samples[32:], budget=len(outcomes))
            flash.power_off()
            channel = boot(settings, tmp_path)[0].counts.channels[0]
            outcomes.append(channel.racetrack.samples.value())
            channel.finish()
            whole = rainwire.count(samples[: outcomes[-1]], 4, LIMITS, 1500)
            assert list(channel.count.matrix) == whole.matrix.ravel().tolist()
            assert channel.count.residue() == whole.residue.tolist()
    assert outcomes == [32] * (len(outcomes) - 1) + [64]
    assert len(outcomes) > 400


def test_counting_goes_on_while_a_snapshot_is_sent(tmp_path):
    settings = settings_for(classes=64, gate=0, snapshot_ms=100, outbox=16384)
    bench, samples = Bench(tmp_path, settings), white(8000)
    bench.connect()
    bench.log(samples)
    with rainwire.open_archive(bench.finish()) as archive:
        (_, track), = archive.run().tracks("a")  # fmt: skip
        bodies = [body for (body,) in track.select("data", "snapshots")]
        assert max(map(len, bodies)) > 3 * wire.MAX_PAYLOAD
        assert set(states(archive.run())) == {State.VERIFIED}
        assert len(bodies) > 10


def test_stop_and_start_make_a_new_run(tmp_path):
    bench = Bench(tmp_path)
    bench.connect()
    bench.log(white(300, 1))
    bench.session.send(wire.START)  # Refused: the run has not been delivered.
    bench.wait(100)
    bench.stop()
    bench.log(white(100, 2))
    bench.session.send(wire.START)
    bench.until(lambda: bench.logger.state == wire.LOGGING and bench.logger.link.sending)
    bench.log(white(200, 3))
    with rainwire.open_archive(bench.finish()) as archive:
        assert [run.count("a") for run in archive.runs] == [
            expected(white(300, 1)[:, 0]),
            expected(white(200, 3)[:, 0]),
        ]
        assert [(run.ended, run.state) for run in archive.runs] == [(True, State.VERIFIED)] * 2


def test_a_second_archive_gets_the_whole_count(tmp_path):
    bench, samples = Bench(tmp_path), white(800)
    bench.connect()
    bench.log(samples[:400])
    bench.wait(1200)
    bench.archive = tmp_path / "other.db"
    bench.connect()
    bench.log(samples[400:])
    with rainwire.open_archive(bench.finish()) as archive:
        assert archive.run().count("a") == expected(samples[:, 0])


def test_overruns_are_all_told_even_when_their_frames_are_dropped(tmp_path):
    bench = Bench(tmp_path)
    bench.log(white(10))
    for _ in range(3):
        bench.logger.source.lost = 100
        bench.log(white(3000))
    bench.connect()
    with rainwire.open_archive(bench.finish()) as archive:
        run = archive.run()
        assert (run.samples, amounts(run, "overrun")) == (9310, 300)
        assert [e.sample for e in run.events() if e.kind == "overrun"][0] == 10  # noqa: RUF015


def test_clipping_and_a_negative_scale(tmp_path):
    channel = ChannelSettings.design("a", "kN", 0, (-0.5, 16000.0), 10, (-3000.0, 4000.0), 333.0)
    bench, samples = (
        Bench(tmp_path, replace(settings_for(1), channels=(channel,))),
        white(900)[:, :1],
    )
    bench.connect()
    bench.log(samples)
    with rainwire.open_archive(bench.finish()) as archive:
        run, own = archive.run(), rainwire.count(16000 - 0.5 * samples, 10, (-3000, 4000), 333)
        assert run.count("a") == own
        assert run.count("a").clipped == amounts(run, "clipping") == own.clipped > 0


def test_a_full_cell_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(fourpoint, "CELL_FULL", 30)
    bench = Bench(tmp_path, settings_for(lanes=1))
    bench.connect()
    for _ in range(2):
        bench.log(np.array([[21000], [45000]] * 50))
        bench.wait(1100)
    with rainwire.open_archive(bench.finish()) as archive:
        run = archive.run()
        assert (run.count("a").matrix.sum(), amounts(run, "cell full")) == (30, 69)
        assert run.notes("a") == ("cycles missing from the matrix, as their cell was full: 69",)


def test_logging_goes_on_when_the_flash_is_full(tmp_path, monkeypatch):
    bench, samples = Bench(tmp_path), white(300)
    monkeypatch.setattr(checkpoint, "write_part", lambda *arguments: 0)
    bench.connect()
    bench.log(samples)
    bench.wait(1500)
    assert bench.session.logger.flags & wire.FLASH_FAILED
    bench.power_on()  # The flash never learnt that the segment was offered.
    bench.connect()
    bench.log(samples[:100])
    with rainwire.open_archive(bench.finish()) as archive:
        first, second = archive.runs
        assert (first.count("a"), second.count("a")) == (
            expected(samples[:, 0]),
            expected(samples[:100, 0]),
        )
        assert "lost checkpoint" in second.notes("a")[-1]


def test_a_groups_gaps_are_explicit(tmp_path):
    group = Group.design("both", dict(enumerate(settings_for().channels)), [1, 1], 3000, 32)
    bench, samples = Bench(tmp_path, settings_for(groups=(group,))), white(2000)
    bench.log(samples[:1500])
    bench.connect()
    bench.wait(500)
    bench.logger.source.lost = 40
    bench.log(samples[1500:])
    with rainwire.open_archive(bench.finish()) as archive:
        run = archive.run()
        path = run.group("both")
        (gap,) = [stretch for stretch in verify_run(run) if stretch.channel == "both"]
        assert gap.state is State.COUNTS_ONLY
        assert {gap.start - 1, gap.stop, 1499, 1540} <= set(path.index)
        assert not ((path.index >= gap.start) & (path.index < gap.stop)).any()
        assert np.array_equal(path.values, samples[path.index - 40 * (path.index > 1499)])


def test_old_statuses_that_come_again_do_not_strand_the_host(tmp_path):
    bench, samples = Bench(tmp_path), white(800)
    bench.connect()
    start_up = bytes(bench.capture)
    bench.log(samples[:400])
    bench.wait(1200)
    bench.port.to_host += start_up
    bench.log(samples[400:])
    with rainwire.open_archive(bench.finish()) as archive:
        assert archive.run().count("a") == expected(samples[:, 0])
        assert archive.run().state is State.VERIFIED


def test_well_framed_nonsense_does_not_upset_the_logger(tmp_path):
    bench, samples, rng = Bench(tmp_path), white(1000), random.Random(4)
    kinds = [wire.FETCH, wire.ACK, wire.RESEND, wire.START, wire.UPLOAD, wire.POINTS, 0xEE]
    bench.connect()
    for part in np.split(samples, 50):
        sequence = rng.choice([0, 3, rng.getrandbits(28)])
        payload = rng.randbytes(rng.choice([0, 1, 100]))
        bench.port.to_board += encode(
            rng.choice(kinds), bench.logger.link.session, sequence, payload
        )
        bench.port.to_board += encode(wire.STOP, bench.logger.link.session + 1)
        bench.log(part)
    with rainwire.open_archive(bench.finish()) as archive:
        assert archive.run().count("a") == expected(samples[:, 0])
        assert archive.run().state is State.VERIFIED


@pytest.mark.parametrize("interval", [500, 3000])
def test_checkpoints_come_within_their_interval_and_no_more_often(tmp_path, interval):
    bench, times, last = Bench(tmp_path, settings_for(checkpoint_ms=interval)), [], 0
    while len(times) < 4:
        bench.log(white(1))
        saved = [c for path in tmp_path.glob("*.rwc") for c in read_checkpoints(path.read_bytes())]
        newest = max(Snapshot(checkpoint.snapshots[0]).samples for checkpoint in saved)
        assert bench.now // 10 - newest <= interval // 10
        if newest > last:
            times.append(bench.now)
            last = newest
    assert min(np.diff(times)) > 0.75 * interval


def test_a_frame_longer_than_a_turns_writing_gets_through_after_a_lost_acknowledgement(tmp_path):
    bench, samples = Bench(tmp_path, settings_for(lanes=1, gate=0)), white(300)[:, :1]
    bench.connect()
    bench.wait(100)
    bench.logger.source.frames = samples
    for _ in range(120):  # The line is dead for longer than the board waits to resend.
        bench.now += 10
        bench.logger.turn(bench.now)
        bench.port.to_host.clear()
    assert bench.logger.link.outbox.used() > wire.MAX_PAYLOAD
    for _ in range(100):  # As on a UART, it takes one packet a turn.
        bench.port.room = bench.port.packet
        bench.turn()
    assert bench.writer.segment.latest[0].samples == 300
    bench.disconnect()


def test_the_millisecond_clock_wraps_unnoticed(tmp_path):
    bench, samples = Bench(tmp_path, settings_for(checkpoint_ms=1000)), white(600)
    turn = bench.logger.turn
    bench.logger.turn = lambda now: turn((now - 1500) % 2**28)
    bench.connect()
    generation = bench.logger.saver.checkpoints.generation
    for part in np.split(samples, 6):
        bench.log(part)
        bench.wait(700)
    assert bench.logger.saver.checkpoints.generation - generation in (4, 5)
    with rainwire.open_archive(bench.finish()) as archive:
        assert archive.run().count("a") == expected(samples[:, 0])
        assert states(archive.run()) in ([State.VERIFIED] * 5, [State.VERIFIED] * 6)


def test_a_snapshot_that_waits_while_a_cell_passes_16_bits_is_still_right(tmp_path):
    settings = settings_for(1, classes=64, gate=0, block=4096, snapshot_ms=100, outbox=2048)
    bench, swings = Bench(tmp_path, settings), np.array([[21000], [45000]] * 40000)
    signal = [white(5000)[:, :1], swings]
    bench.log(np.vstack(signal))
    bench.connect()
    for more in (swings, np.vstack([swings, swings])):
        bench.until(lambda: not bench.logger.counts.writer.active)
        bench.until(lambda: bench.logger.counts.writer.active)
        bench.port.room = 0  # The link stands still in the middle of a snapshot.
        bench.log(more)
        signal.append(more)
        bench.port.room = 1 << 30
    with rainwire.open_archive(bench.finish()) as archive:
        assert bench.logger.counts.writer._cells.itemsize == 2
        assert State.MISMATCH not in states(archive.run())
        assert archive.run().count("a") == rainwire.count(np.vstack(signal)[:, 0], 64, LIMITS, 0)


def test_channels_that_share_a_class_table_keep_their_own_classes(tmp_path):
    limits = [LIMITS, (20100.0, 45800.0), (5000.0, 33000.0), (20100.0, 45800.0)]
    channels = tuple(
        ChannelSettings.design("abcd"[lane], "N", lane, (1.0, 0.0), 16, pair, 0)
        for lane, pair in enumerate(limits)
    )
    settings = settings_for(source={"kind": "own", "frame_bytes": 18}, block=4096)
    bench = Bench(tmp_path, replace(settings, channels=channels))
    assert len({id(channel.classes._buckets) for channel in bench.logger.counts.channels}) == 1
    codes = np.random.default_rng(0).permutation(65536)
    bench.log(np.column_stack([codes] * 4))
    bench.connect()
    with rainwire.open_archive(bench.finish()) as archive:
        for name, pair in zip("abcd", limits, strict=True):
            own, count = rainwire.count(codes, 16, pair, 0), archive.run().count(name)
            assert (count, count.clipped) == (own, own.clipped)
