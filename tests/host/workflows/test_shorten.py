import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
from scipy import signal

import rainwire
import signals
from rainwire.files.saved import read_counts
from rainwire.files.tables import Column, write_table

RATE = 200
TIME = np.arange(24_000) / RATE
ROADS = [signals.road(len(TIME), seed) / 10 for seed in range(3)]
# Bursts of 5 Hz with soft edges, over a faint noise.
ENVELOPE = np.sin(np.pi * TIME / 20).clip(0) ** 8
BURSTS = 100 * ENVELOPE * np.sin(2 * np.pi * 5 * TIME) + ROADS[0] / 1000


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def source(*channels, name="in.npz"):
    write_table(Path(name), [Column(n, "N") for n in "abc"[: len(channels)]], [channels], rate=RATE)
    return name


def peer_cycles(load):
    """Closed cycles and the residue, by pyLife."""
    detector = FourPointDetector(recorder=LoopValueRecorder()).process(np.array(load, float))
    closed = np.column_stack([detector.recorder.values_from, detector.recorder.values_to])
    return closed, np.asarray(detector.residuals)


def damage(load, slope=5):
    closed, residue = peer_cycles(load)
    return (np.abs(np.diff(closed)) ** slope).sum() + (np.abs(np.diff(residue)) ** slope).sum() / 2


@pytest.mark.parametrize("keep", [0.5, 0.9, 0.99, 1])
def test_the_least_damaging_cycles_go_and_the_rest_stay_in_order(cli, keep):
    result = cli("shorten", source(ROADS[0]), "--keep", keep, "-o", "out.csv", "--json").json
    out = rainwire.read("out.csv")
    assert out["a"].tolist() == ROADS[0][np.rint(out.time * RATE).astype(int)].tolist()
    assert (np.diff(out.time) > 0).all()
    share = damage(out["a"]) / damage(ROADS[0])
    assert result["channels"][0]["share"] == pytest.approx(share)
    assert keep - 1e-12 <= share < keep + 0.03
    assert (result["rows"], result["rows_before"]) == (len(out["a"]), len(TIME))
    before, after = (
        np.sort(np.abs(np.diff(peer_cycles(x)[0])), None) for x in (ROADS[0], out["a"])
    )
    assert after == pytest.approx(before[-len(after) :], rel=1e-3)


@pytest.mark.parametrize("mode", [[], ["--in-time"]])
@pytest.mark.parametrize(
    "options",
    [
        "--classes 16",
        "--slope 3 --fkm 0.4 --residue repeated",
        "--curve ec3:71 --scale 0.03",
        "--gate 300 --exact",
    ],
)
def test_the_share_is_the_one_that_damage_finds(cli, mode, options):
    command = ["shorten", source(ROADS[1]), "--keep", 0.9, "-o", "out.npz", *mode]
    (printed,) = cli(*command, *options.split(), "--json").json["channels"]
    before, after = (
        cli("damage", name, *options.split(), "--json").json["channels"][0]["damage"]
        for name in ("in.npz", "out.npz")
    )
    assert 0.9 <= after / before == pytest.approx(printed["share"])
    assert after / before < 0.95


def test_an_archive_is_shortened_as_a_history_only_if_it_has_every_point(cli, monkeypatch):
    assert cli("replay", source(BURSTS, ROADS[0]), "--archive", "a.db").status == 0
    for mode in ([], ["--in-time"]):
        assert cli("shorten", "a.db", "--keep", 0.9, "-o", "o.csv", *mode).status == 0
        old, new = (cli("damage", name, "--json").json["channels"] for name in ("a.db", "o.csv"))
        assert all(0.9 <= b["damage"] / a["damage"] < 1 for a, b in zip(old, new, strict=True))
    monkeypatch.setattr("rainwire.sources.archived.whole_channels", lambda *_: {"a": False})
    cli("shorten", "a.db", "--keep", 0.9, "-o", "o.csv").assert_refused("lacks", ".json")
    assert cli("shorten", "a.db", "--keep", 0.9, "-o", "o.json").status == 0


def test_conditioning_comes_first_and_is_noted(cli):
    command = ["shorten", source(BURSTS + 1000), "--keep", 0.9, "-o", "o.csv", "--zero", "mean"]
    assert "zero" in cli(*command, "--between", 40, 60).err
    out = rainwire.read("o.csv")
    assert 40 <= out.time[0] < out.time[-1] <= 60
    assert np.abs(out["a"]).max() < 101


@settings(max_examples=40, suppress_health_check=list(HealthCheck))
@given(
    st.lists(st.tuples(st.integers(-4, 4), st.integers(0, 900)), min_size=2, max_size=120),
    st.sampled_from([0.2, 0.8, 0.99, 1]),
    st.sampled_from([[], ["--rate", 50], ["--in-time", "--window", 0.01]]),
)
def test_any_load_with_ties_keeps_its_share(cli, rows, keep, mode):
    loads = np.array([(-5, 0), *rows, (5, 901)], float).T
    assert cli("shorten", source(*loads), "--keep", keep, "-o", "o.npz", *mode).status == 0
    for name, load in zip("ab", loads, strict=True):
        assert damage(rainwire.read("o.npz")[name]) >= keep * damage(load) * (1 - 1e-9)


def test_a_small_cycle_stays_at_a_high_mean_and_goes_at_a_low_one(cli):
    load = np.array([0.0, *[30, 10] * 50, *[90, 70] * 50, 91])
    options = ["--keep", 0.93, "--goodman", 100, "--slope", 3, "--residue", "none"]
    assert cli("shorten", source(load), "-o", "out.csv", *options).status == 0
    closed = peer_cycles(rainwire.read("out.csv")["a"])[0].tolist()
    assert [30, 10] not in closed
    assert closed.count([90, 70]) == 48


def test_equal_cycles_are_thinned_evenly(cli):
    assert (
        cli("shorten", source(np.array([0.0, 1] * 1000)), "--keep", 0.5, "-o", "o.csv").status == 0
    )
    time = rainwire.read("o.csv").time
    assert 1000 <= len(time) <= 1004
    assert np.diff(time).max() < 6 / RATE


def test_an_endurance_limit_frees_all_below_it(cli):
    curve = ["--slope", 5, "--range", 1500, "--cycles", 1e6, "--below-knee", "endurance", "--exact"]
    assert cli("shorten", source(ROADS[0]), "--keep", 1, "-o", "o.csv", *curve).status == 0
    before, after = (
        np.abs(np.diff(peer_cycles(x)[0])) for x in (ROADS[0], rainwire.read("o.csv")["a"])
    )
    assert after.ravel().tolist() == before[before >= 1500].tolist()


@pytest.mark.parametrize("mode", [[], ["--in-time"]])
@pytest.mark.parametrize("out", [["o.parquet"], ["o.rsp", "--int16"], ["o.drv"]])
def test_channels_stay_in_phase_and_each_keeps_its_share(cli, mode, out):
    loads = [BURSTS, np.roll(BURSTS, 3000) / 1000, -2 * BURSTS]
    result = cli("shorten", source(*loads), "--keep", 0.9, "--json", *mode, "-o", *out).json
    short = rainwire.read(out[0])
    for load, printed in zip(loads, result["channels"], strict=True):
        share = damage(short[printed["name"]]) / damage(load)
        assert printed["share"] == pytest.approx(share, rel=1e-9)
        assert 0.9 <= share < 1
    assert short["c"] == pytest.approx(-2 * short["a"], abs=1e-4)
    assert len(short["a"]) == result["rows"] < len(TIME) / 2
    if out == ["o.drv"]:
        assert [short[name][at] for name in "abc" for at in (0, -1)] == [0] * 6


def test_in_time_keeps_the_frequency_and_joins_smoothly(cli):
    command = ["shorten", source(BURSTS), "--keep", 0.95, "--in-time", "-o", "o.csv"]
    result = cli(*command, "--json").json
    out = rainwire.read("o.csv")
    assert out.rate == RATE
    assert result["seconds"] == len(out["a"]) / RATE < 0.2 * result["seconds_before"]
    frequencies, power = signal.periodogram(out["a"], RATE)
    assert power[np.abs(frequencies - 5) < 1].sum() > 0.97 * power.sum()
    for order in (1, 2):
        assert np.abs(np.diff(out["a"], order)).max() <= np.abs(np.diff(BURSTS, order)).max()
    before, after = (np.sort(np.abs(np.diff(peer_cycles(x)[0])), None) for x in (BURSTS, out["a"]))
    assert (after <= before[-len(after) :] + 1e-9).all()
    assert "% saved" in cli(*command).out


def test_in_time_does_not_hurry_a_slow_swing(cli):
    swing = 300 * np.sin(np.pi * ((TIME - 28) / 4).clip(0, 1)) ** 2
    command = ["shorten", source(BURSTS + swing, swing), "--keep", 0.9, "--in-time", "-o", "o.csv"]
    assert cli(*command, "--window", 0.2).status == 0
    short = rainwire.read("o.csv")["b"]
    assert len(short) < len(TIME) / 4
    assert (short > 150).sum() > 0.8 * (swing > 150).sum()


def test_a_count_loses_whole_cells_and_stays_consistent(cli):
    cli("count", source(ROADS[0]), "-o", "in.json")
    result = cli("shorten", "in.json", "--keep", 0.9, "-o", "o.json", "--json", "--plot", "o.svg")
    before, after = (read_counts(Path(name))[0].rainflow for name in ("in.json", "o.json"))
    assert ((after.matrix == before.matrix) | (after.matrix == 0)).all()
    old, new = (damage(count.centres[rainwire.reconstruct(count)]) for count in (before, after))
    assert 0.9 <= new / old == pytest.approx(result.json["channels"][0]["share"])
    assert new / old < 0.91
    assert "mostly gone" in Path("o.svg").read_text()
    cli("shorten", "in.npz", "--keep", 0.9, "-o", "direct.json")
    assert read_counts(Path("direct.json"))[0].rainflow == after


@pytest.mark.parametrize("mode", [[], ["--in-time"], ["--rate", 100]])
def test_lost_samples_and_dead_channels(cli, mode):
    gappy = np.where((TIME < 1) | (np.abs(TIME - 50) < 2), np.nan, BURSTS)
    name = source(gappy, np.full(len(TIME), np.nan), np.full(len(TIME), 0.1))
    outcome = cli("shorten", name, "--keep", 0.9, "-o", "o.npz", "--json", "--plot", "o.png", *mode)
    moving, still = outcome.json["channels"]
    short = rainwire.read("o.npz")["a"]
    share = damage(short[np.isfinite(short)]) / damage(gappy[np.isfinite(gappy)])
    assert 0.9 <= moving["share"] == pytest.approx(share)
    assert (still["name"], still["share"]) == ("c", None)
    assert "999 NaN" in outcome.err
    assert "'b' has no samples" in outcome.err


@pytest.mark.parametrize("mode", [[], ["--in-time"]])
def test_a_recording_streams(cli, mode):
    peaks = []
    for repeats in (40, 40, 120):
        np.save("in.npy", np.tile(BURSTS, repeats))
        tracemalloc.start()
        assert cli("shorten", "in.npy", "--keep", 0.9, "-o", "o.npz", *mode).status == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 80 * BURSTS.nbytes / 4


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("in.npz --keep 95 -o o.csv", "such as 0.95"),
        ("in.npz --keep 0 -o o.csv", "above 0"),
        ("in.npz --keep .9 -o in.npz", "never overwritten"),
        ("in.npz --keep .9 -o o.csv --window 1", "--in-time"),
        ("in.npz --keep .9 -o o.csv --in-time --rate 5", "measured pace"),
        ("in.npz --keep .9 -o o.csv --int16", "RPC III"),
        ("in.npz --keep .9 -o o.drv --rest 1 --rest 2", "one for each channel"),
        ("in.json --keep .9 -o o.drv", "reconstruct"),
        ("in.json --keep .9 -o o.json --in-time", "keeps no time"),
        ("flat.npz --keep .9 -o o.csv", "no damage"),
        ("huge.npz --keep .9 -o o.csv", "scale the load down"),
        ("uneven.csv --keep .9 -o o.csv --in-time", "not evenly timed"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_refusals(cli, arguments, words):
    cli("count", source(BURSTS[:3000]), "-o", "in.json")
    source(np.ones(9), name="flat.npz")
    source(np.array([1.7e308, -1.7e308] * 9), name="huge.npz")
    Path("uneven.csv").write_text("time,a\n0,1\n1,5\n2,0\n9,4\n10,1\n")
    cli("shorten", *arguments.split()).assert_refused(words)
    assert not list(Path().glob("*o.*"))
