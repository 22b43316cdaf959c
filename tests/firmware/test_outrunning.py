"""When sending points would let the source's ring overflow, the logger drops them and counts on."""

from dataclasses import replace

import numpy as np
import pytest

import rainwire
import signals
from rainwire.archive.verify import verify_run
from support.boards import LIMITS, Bench, settings_for
from support.runtimes import need_pico

RATE = 100_000
RING = RATE // 2


def swings(frames):
    return np.column_stack([signals.unsigned(signals.white(frames, seed)) for seed in range(2)])


def attached(folder):
    bench = Bench(folder, replace(settings_for(), rate=RATE))
    bench.logger.source.ring_frames = RING
    bench.connect()
    return bench


def amounts(run, kind):
    return [event.amount for event in run.events() if event.kind == kind]


# The ring is empty; has 30 ms left, as a converter's has after the slowest erase; and has 5 ms.
@pytest.mark.parametrize(
    ("filled", "drops"), [(32, False), (RING - 3000, False), (RING - 500, True)]
)
def test_points_give_way_only_when_the_ring_is_nearly_full(tmp_path, filled, drops):
    bench, signal = attached(tmp_path), swings(960)
    for part, waiting in zip(np.split(signal, 3), (32, filled, 32), strict=True):
        bench.logger.source.ring_filled = waiting
        bench.log(part)
        bench.wait(1500)
    with rainwire.open_archive(bench.finish()) as archive:
        run, missing = archive.run(), 0
        for name, lane in zip(run.names, signal.T, strict=True):
            assert run.count(name) == rainwire.count(lane, 8, LIMITS, 1500)
            points, every = run.points(name), rainwire.turning_points(lane, 1500)
            assert np.array_equal(points.values, lane[points.index])
            lacking = np.setdiff1d(every, points.index)
            assert len(points.index) + len(lacking) == len(every)
            assert all(310 < sample < 640 for sample in lacking)
            missing += len(lacking)
        assert sum(amounts(run, "points dropped")) == missing
        assert missing > 300 if drops else missing == 0
        # Points after the gap are verified again, from the snapshot that follows it.
        assert {stretch.state for stretch in verify_run(run)} == (
            {"verified", "counts only"} if drops else {"verified"}
        )


def test_a_short_read_at_the_rings_end_lets_no_checkpoint_stall_the_loop(tmp_path):
    bench = attached(tmp_path)
    source, saver = bench.logger.source, bench.logger.saver
    generation = saver.checkpoints.generation
    saver.save_now()
    for filled, written in (RING // 2, 0), (5, 1):
        source.ring_filled = filled
        for _ in range(30):
            bench.log(swings(5))
        assert saver.checkpoints.generation == generation + written
    bench.finish()


def test_the_worst_signal_does_not_outrun_a_pico_at_its_fastest(tmp_path):
    need_pico()
    from pico_logger import LoggingPico, twelve_bits

    (tmp_path / "logger.toml").write_text(
        'rate = 500000\ncheckpoint_seconds = 0.4\n[[channel]]\nname = "a"\npin = 26\n'
        "limits = [10, 4080]\n"
    )
    board = LoggingPico(tmp_path / "logger.toml", tmp_path / "runs.db")
    board.attach()
    erases = board.pico.flash.erases
    board.play(twelve_bits(signals.worst(300_000)))
    assert board.pico.flash.erases > erases
    board.finish()
    with rainwire.open_archive(board.writer.path) as archive:
        run = archive.run()
        assert amounts(run, "points dropped") and not amounts(run, "overrun")
        assert run.count("a") == rainwire.count(board.converter.frames(run.samples), 64, (10, 4080))
