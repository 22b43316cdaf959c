"""Block programmes, and RPC III as an independent reader sees it."""

import math
from pathlib import Path

import numpy as np
import pandas
import pytest
import rpc3

import rainwire
import signals
from rainwire.counting.channels import ChannelCount
from rainwire.files.saved import write_counts
from rainwire.files.tables import Column, write_table

pytestmark = pytest.mark.filterwarnings("ignore:Partially filled last group")

LOAD = signals.road(20_000) / 10 + 300
ROAD = rainwire.count(LOAD[:900], 16)


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_counts(Path("count.json"), [ChannelCount("axle", "N", ROAD)])


def timed(times, values):
    write_table(Path("in.csv"), [Column("time", "s"), Column("a")], [[times, values]])
    return "in.csv"


@pytest.mark.parametrize("levels", [1, 8, 40])
@pytest.mark.parametrize(("slope", "strength"), [(5, np.inf), (3, 4000)])
def test_blocks_do_the_damage_of_their_source(cli, levels, slope, strength):
    np.save("in.npy", LOAD)
    options = ["--slope", slope, *["--goodman", strength] * (strength < np.inf)]
    outcome = cli(
        "export", "in.npy", "--what", "blocks", "--levels", levels, "-o", "b.csv", *options
    )
    assert "100.0% of its damage" in outcome.err
    table = pandas.read_csv("b.csv")
    (source,) = cli("damage", "in.npy", "--json", *options).json["channels"]
    amplitudes = table["amplitude"] / (1 - table["mean"].clip(0) / strength)
    assert (table["cycles"] * amplitudes**slope).sum() == pytest.approx(source["damage"])
    read_back = cli("damage", "b.csv", "--json", *options).json["channels"][0]["damage"]
    assert read_back == pytest.approx(source["damage"])
    assert table["level"].tolist() == list(range(1, levels + 1))
    assert table["amplitude"].is_monotonic_decreasing
    assert table["cycles"].dtype.kind == "i"
    assert 0 <= table["cycles"].sum() - source["cycles"] <= levels / 2
    assert LOAD.min() <= table["min"].min() < table["max"].max() <= LOAD.max()


def test_blocks_of_a_load_with_two_ranges(cli):
    np.save("in.npy", np.array([*[-5.0, 5] * 10, *[-1, 1] * 100, -5]))
    outcome = cli("export", "in.npy", "--what", "blocks", "--exact", "-o", "b.csv")
    assert "too few different ranges" in outcome.err
    table = pandas.read_csv("b.csv")[["min", "max", "cycles"]]
    assert table.to_numpy() == pytest.approx(np.array([[-5, 5, 10], [-1, 1, 100]]))
    cli("export", "in.npy", "-o", "b.csv", "--levels", 4).assert_refused("--what blocks")
    cli("export", "in.npy", "-o", "b.csv", "--what", "blocks", "--levels", 0).assert_refused(
        "levels"
    )


@pytest.mark.parametrize("bits", [[], ["--int16"]])
def test_a_drive_starts_and_ends_at_rest(cli, bits):
    command = ["reconstruct", "count.json", "--seed", 1, "--rate", 200, "--json"]
    result = cli(*command, "-o", "a.drv", *bits).json
    (channel,), header = rpc3.read("a.drv")
    assert (header["TIME_TYPE"], channel.dt, len(channel.data)) == (
        "DRIVE",
        0.005,
        result["samples"],
    )
    assert (header["FRAMES"], header["PTS_PER_FRAME"]) == (1, 1024)
    cli(*command, "-o", "bare.csv")
    history = rainwire.read("bare.csv")["axle"]
    rise = (1 - np.cos(np.pi * np.arange(200) / 200)) / 2
    expected = np.r_[history[0] * rise, history, history[-1] * rise[::-1]]
    assert channel.data == pytest.approx(expected, abs=np.abs(history).max() / 65_000)
    data = Path("a.drv").read_bytes()[512 * header["NUM_HEADER_BLOCKS"] :]
    assert not any(data[result["samples"] * (2 if bits else 4) :])


def test_a_rest_level_is_chosen_and_one_outside_the_load_is_noted(cli):
    command = ["reconstruct", "count.json", "--rate", 100, "-o", "a.rsp"]
    assert "--rest 0 adds ramps" in cli(*command).err
    assert rpc3.read("a.rsp")[1]["TIME_TYPE"] == "RESPONSE"
    bare = len(rainwire.read("a.rsp")["axle"])
    assert "larger cycle" in cli(*command, "--rest", 9000, "--ramp", 0.25).err
    drive = rainwire.read("a.rsp")["axle"]
    assert (drive[0], drive[-1], len(drive)) == (9000, 9000, bare + 50)
    cli("reconstruct", "count.json", "-o", "a.csv", "--rest", 0).assert_refused("--rate")


@pytest.mark.parametrize("rows", [1, 1024, 1025, 2048, 5000])
@pytest.mark.parametrize("int16", [False, True])
def test_frames_scales_and_limits(rows, int16):
    loads = [LOAD[:rows], LOAD[:rows] * -1e-9, np.zeros(rows)]
    write_table(Path("a.rsp"), list(map(Column, "abc")), [loads], rate=50, int16=int16)
    channels, header = rpc3.read("a.rsp")
    assert header["FRAMES"] == math.ceil(rows / header["PTS_PER_FRAME"])
    assert header["FRAMES"] * header["PTS_PER_FRAME"] % header["PTS_PER_GROUP"] == 0
    assert header["DATA_TYPE"] == ("SHORT_INTEGER" if int16 else "FLOATING_POINT")
    ours = rainwire.read("a.rsp")
    for channel, load in zip(channels, loads, strict=True):
        step = np.abs(load).max() / (32752 if int16 else 2**22)
        for found in (channel.data, ours[channel.name]):
            assert found == pytest.approx(load, abs=0.51 * step)
        limits = channel.minval, channel.maxval
        assert limits == pytest.approx((load.min(), load.max()), abs=0.51 * step)


def test_an_offset_that_eats_the_bits_is_noted(cli):
    name = timed(np.arange(900) / 10, 1e7 + LOAD[:900])
    assert "spans only" in cli("export", name, "-o", "a.rsp", "--int16").err
    assert "spans only" not in cli("export", name, "-o", "a.rsp").err


def test_names_and_units_are_latin_1_for_others_and_whole_for_rainwire():
    units = {"με": "µe", "μm/m": "µm/m", "kΩ": "kOhm", "℃": "°C", "N·m": "N·m", "‰": "permille"}
    columns = [Column(f"荷重{at}", unit) for at, unit in enumerate(units)]
    write_table(Path("a.rsp"), columns, [[LOAD[:9]] * len(units)], rate=1)
    assert [channel.unit for channel in rpc3.read("a.rsp")[0]] == list(units.values())
    ours = rainwire.read("a.rsp")
    assert list(map(Column, ours.names, ours.units)) == columns


def test_filtered_rows_are_refused_or_put_back_on_their_clock(cli):
    timed(np.arange(3000) / 200, LOAD[:3000])
    assert cli("filter", "in.csv", "--gate", 100, "-o", "kept.csv").status == 0
    cli("export", "kept.csv", "-o", "a.rsp").assert_refused("not evenly timed", "--rate")
    cli("export", "kept.csv", "-o", "a.rsp", "--rate", 2).assert_refused("raise --rate")
    assert not Path("a.rsp").exists()
    assert cli("export", "kept.csv", "-o", "a.rsp", "--rate", 200).status == 0
    kept, (channel,) = rainwire.read("kept.csv"), rpc3.read("a.rsp")[0]
    assert channel.data == pytest.approx(np.interp(channel.time(), kept.time, kept["a"]), abs=1e-3)
    assert len(channel.data) == 3000
    assert cli("export", "kept.csv", "-o", "a.rsp", "--sample-rate", 10).status == 0
    assert len(rpc3.read("a.rsp")[0][0].data) == len(kept["a"])


@pytest.mark.parametrize(
    ("times", "even"),
    [
        ((np.arange(3000) / 1024).round(3), True),
        ((np.arange(3000) / 400).round(2), True),
        ((np.arange(3000) / 700).round(3), True),
        (np.random.default_rng(0).uniform(0.8, 1.2, 3000).cumsum(), True),
        (np.arange(3000.0) + 50 * (np.arange(3000) > 1000), False),
        (np.arange(3000.0) % 1000, False),
    ],
)
def test_jitter_and_rounded_times_are_even_but_a_pause_is_not(cli, times, even):
    assert cli("export", timed(times, LOAD[:3000]), "-o", "a.rsp").status == (0 if even else 2)
