"""Snapshots take little room however long a run is, and thinning them changes no result."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

import rainwire
from rainwire.archive.verify import verify_run
from rainwire.archive.writer import Writer
from rainwire.link.session import Greeting
from rainwire.workflows.collect import collect
from rainwire_core import wire
from support.boards import LIMITS, Bench, settings_for

ROUNDS, RATE, SECONDS = 240, 4, 30
YEAR = 365 * 86400
SAMPLES = np.random.default_rng(1).integers(20000, 46000, (6000 + ROUNDS * RATE * SECONDS, 1))


@pytest.fixture(scope="module")
def rounds(tmp_path_factory):
    """What a board delivers in each half minute, of a channel whose snapshots take 4 kB."""
    settings = replace(
        settings_for(1, 64, 0, outbox=32768, block=120, snapshot_ms=10**8), rate=RATE
    )
    bench, rounds = Bench(tmp_path_factory.mktemp("board"), settings), [[]]
    bench.connect()
    to_link = bench.logger._reporter.to_link
    rounds[0].append(bench.writer._greeting)
    bench.writer.store = lambda deliveries: rounds[-1].extend(deliveries)
    for part in np.split(SAMPLES, range(6000 + RATE * SECONDS, len(SAMPLES), RATE * SECONDS)):
        bench.log(part)
        to_link.request()
        bench.until(to_link.delivered)
        rounds.append([])
    bench.disconnect()
    bench.logger.close()
    return rounds[:-1]


def store(path, rounds, has_points=lambda number: True):
    with closing(Writer(path)) as writer:
        writer.store(
            each
            for number, own in enumerate(rounds)
            for each in own
            if isinstance(each, Greeting) or each.kind != wire.POINTS or has_points(number)
        )
    return path


def sizes(path):
    with closing(sqlite3.connect(path)) as database:
        return [size for (size,) in database.execute("SELECT length(data) FROM snapshots")]


def judged(path):
    with rainwire.open_archive(path) as archive:
        run = archive.run()
        assert verify_run(run) == run.stretches()
        assert run.count("a") == rainwire.count(SAMPLES[: run.samples, 0], 64, LIMITS, 0)
        return run.state


@pytest.mark.parametrize(
    ("has_points", "state"),
    [
        (lambda number: True, "verified"),
        (lambda number: False, "counts only"),
        (lambda number: number % 2, "counts only"),
    ],
)
def test_three_channels_take_under_500_megabytes_a_year(rounds, tmp_path, has_points, state):
    archive = store(tmp_path / "a.db", rounds, has_points)
    kept = sizes(archive)
    assert max(kept) > 3000
    # A run's first 50 kB do not come again.
    assert 3 * (sum(kept) - 50_000) / (len(SAMPLES) / RATE) * YEAR < 400e6
    assert 8 < len(kept) < ROUNDS / 10
    assert judged(archive) == state


def test_a_rare_gap_keeps_its_borders(rounds, tmp_path):
    with rainwire.open_archive(store(tmp_path / "a.db", rounds, lambda n: n != 200)) as archive:
        (gap,) = [s for s in archive.run().stretches() if s.state != "verified"]
    assert gap.stop - gap.start == RATE * SECONDS


def test_thinned_halves_make_a_verified_whole_once(rounds, tmp_path):
    halves = [store(tmp_path / f"{k}.db", rounds, lambda n, k=k: n // 7 % 2 == k) for k in (0, 1)]
    for name, order in (("one.db", halves), ("other.db", halves[::-1])):
        assert collect(order, tmp_path / name).changed
        assert judged(tmp_path / name) == "verified"
        assert not collect(halves, tmp_path / name).changed


def test_a_wrong_snapshot_is_kept_however_little_room_there_is(rounds, tmp_path):
    changed = [list(own) for own in rounds]
    at = max(n for n, frame in enumerate(changed[150]) if frame.kind == wire.SNAPSHOT)
    payload = changed[150][at].payload
    changed[150][at] = replace(changed[150][at], payload=payload[:-1] + bytes([payload[-1] + 1]))
    wrong, sound = store(tmp_path / "wrong.db", changed), store(tmp_path / "sound.db", rounds)
    assert collect([wrong], sound).failed
    for path in (wrong, sound):
        with rainwire.open_archive(path) as archive:
            assert "mismatch" in {stretch.state for stretch in verify_run(archive.run())}
