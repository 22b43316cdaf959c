"""Gauges that break or stick."""

from array import array
from itertools import groupby
from types import SimpleNamespace

import numpy as np
import pytest

import signals
from rainwire_board.logger.health import Health
from rainwire_core import wire
from support.processes import simulated

# At 100 samples a second, 20 samples make a rail and 1,000 a stuck gauge.
RAIL, STUCK = 20, 1000


def watch(lanes, sizes=(64,), raw=None, edges=(300, 65300), kind="own", **more):
    """Return (kind, channel, sample) for each event. The channels lie in the lanes backwards."""
    frames, told, at = np.column_stack(lanes[::-1]), [], 0
    channels = [{"lane": lane, "edges": edges} for lane in reversed(range(len(lanes)))]
    settings = {"rate": 100.0, "channels": channels, "source": {"kind": kind}} | more
    events = SimpleNamespace(
        report=lambda kind, channel, _, offset: told.append((kind, channel, at + offset))
    )
    readings = array("I", [0] * len(lanes))
    health = Health(settings, events, readings if raw else None)
    while at < len(frames):
        block = frames[at : at + sizes[at % len(sizes)]]
        readings[0] = raw(at) if raw else 0
        health.see(array("H", block.ravel().tolist()), len(block))
        at += len(block)
    return sorted(told)


def by_runs(codes, channel):
    at = 0
    for key, run in groupby("low" if c < 300 else "high" if c >= 65300 else c for c in codes):
        length = len(list(run))
        if length >= (RAIL if isinstance(key, str) else STUCK):
            yield (wire.GAUGE_AT_RAIL if isinstance(key, str) else wire.GAUGE_STUCK), channel, at
            if at + length < len(codes):
                yield wire.GAUGE_RECOVERED, channel, at + length
        at += length


@pytest.mark.parametrize("sizes", [(1,), (7, 64, 19), (4096,)])
def test_each_fault_is_told_at_its_sample_however_the_blocks_fall(sizes):
    rng = np.random.default_rng(1)

    def lane():
        bands = [(0, 300), (65300, 65536), (300, 301), (65299, 65300), (299, 302), (0, 65536)]
        lengths = [1, 2, RAIL - 1, RAIL, RAIL + 1, STUCK - 1, STUCK, STUCK + 1]
        pieces = [rng.integers(*bands[rng.integers(6)], rng.choice(lengths)) for _ in range(90)]
        return np.concatenate(pieces)[:20_000]

    lanes = [lane(), lane()]
    expected = sorted([*by_runs(lanes[0].tolist(), 0), *by_runs(lanes[1].tolist(), 1)])
    assert len({kind for kind, _, _ in expected}) == 3
    assert watch(lanes, sizes) == expected


def test_a_rail_is_near_an_end_of_the_codes_and_beyond_the_limits():
    near, limits = [np.tile([12, 15], 50)], {"kind": "rp2040", "edges": (48, 4048)}
    assert watch(near, **limits) == [(wire.GAUGE_AT_RAIL, 0, 0)]
    assert watch([4095 - near[0]], **limits) == [(wire.GAUGE_AT_RAIL, 0, 0)]
    assert watch([near[0] + 25], **limits) == []
    assert watch(near, kind="rp2040", edges=(1, 4095)) == []


def test_a_gauge_at_rest_whose_raw_readings_move_is_not_stuck():
    still = [np.full(3000, 5000)]
    assert watch(still, raw=lambda at: at) == []
    assert watch(still, raw=lambda at: min(at, 640)) == [(wire.GAUGE_STUCK, 0, 640)]
    assert watch([still[0] * 0], raw=lambda at: at) == [(wire.GAUGE_AT_RAIL, 0, 0)]


def test_stuck_seconds_sets_the_time_and_zero_turns_it_off():
    assert watch([np.full(300, 5000)], stuck_ms=3000) == [(wire.GAUGE_STUCK, 0, 0)]
    assert watch([np.full(299, 5000)], stuck_ms=3000) == []
    assert watch([np.repeat([5000, 0], 3000)], stuck_ms=0) == [(wire.GAUGE_AT_RAIL, 0, 3000)]


def test_a_fault_and_its_time_are_in_record_runs_and_the_report(cli, tmp_path):
    rows = np.column_stack([np.arange(6000) / 100, *(signals.road(6000, s) / 50 for s in (1, 2))])
    rows[2000:4000, 1], rows[3000:3500, 2] = 12.5, 900
    drive, archive, page = tmp_path / "drive.csv", tmp_path / "a.db", tmp_path / "a.html"
    np.savetxt(drive, rows, "%.6g", ",", header="time,axle,rod", comments="")
    with simulated(drive, "--limits", -500, 500) as (port, _):
        recorded = cli("record", port, "--archive", archive, "--once").err
    assert cli("report", archive, "-o", page).status == 0
    for text in (recorded, cli("runs", archive).out, page.read_text(encoding="utf-8")):
        for words in (("axle", "gauge stuck", "0:00:20"), ("rod", "gauge at a rail", "0:00:30")):
            assert any(all(word in line for word in words) for line in text.splitlines()), words
