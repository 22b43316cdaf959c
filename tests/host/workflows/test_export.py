import csv
import json
from collections import Counter

import numpy as np
import pandas
import pytest
import rpc3
from numpy.testing import assert_array_equal

import rainwire
from rainwire.counting.channels import ChannelPoints
from rainwire.files.results import joined_table
from rainwire.files.tables import Column, write_table

# Worked by hand: the turning points are samples 0, 2, 3, 4, 5 and 6, and 1 -> 3 closes.
LOAD = [0, 2, 4, 1, 3, -2, 0]
TIMES = [10, 10.5, 11, 11.5, 12.25, 12.5, 13]
TABLE = np.random.default_rng(3).normal(size=(5000, 2))
FORMATS = [".csv", ".json", ".npz", ".parquet"]


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "in.csv"
    rows = "".join(f"{t},{x},{at}\n" for at, (t, x) in enumerate(zip(TIMES, LOAD, strict=True)))
    path.write_text("time,load [kN],ramp\n" + rows)
    return path


def independently(path):
    """Read a table as columns by name, without rainwire."""
    if path.suffix == ".json":
        document = json.loads(path.read_text())
        frame = pandas.DataFrame(document["rows"], columns=[c["name"] for c in document["columns"]])
    elif path.suffix == ".npz":
        with np.load(path) as arrays:
            frame = pandas.DataFrame({key: arrays[key] for key in arrays if key[:2] != "__"})
    elif path.suffix == ".parquet":
        frame = pandas.read_parquet(path)
    else:
        frame = pandas.read_csv(path)
    return {name.split(" [")[0]: frame[name].tolist() for name in frame}


@pytest.mark.parametrize("suffix", FORMATS)
def test_points(cli, source, suffix):
    out = source.with_name(f"out{suffix}")
    assert cli("export", source, "-o", out, "--json").json["what"] == "points"
    table = independently(out)
    assert table["sample"] == [0, 2, 3, 4, 5, 6]
    assert table["time"] == [10, 11, 11.5, 12.25, 12.5, 13]
    assert table["load"] == [0, 4, 1, 3, -2, 0]
    assert_array_equal(table["ramp"], [0, *[np.nan] * 4, 6])
    if suffix != ".json":
        before, after = (cli("count", path, "--json").json["channels"] for path in (source, out))
        for key in ("name", "unit", "matrix", "residue"):
            assert [channel[key] for channel in after] == [channel[key] for channel in before]


@pytest.mark.parametrize("suffix", FORMATS)
def test_cycles(cli, source, suffix):
    out = source.with_name(f"out{suffix}")
    assert cli("export", source, "-o", out, "--what", "cycles", "--channel", "load").status == 0
    assert independently(out) == {
        "channel": ["load"] * 4,
        "unit": ["kN"] * 4,
        "from": [1, 0, 4, -2],
        "to": [3, 4, -2, 0],
        "range": [2, 4, 6, 2],
        "mean": [2, 2, 1, -1],
        "cycles": [1, 0.5, 0.5, 0.5],
        "from_sample": [3, 0, 2, 5],
        "to_sample": [4, 2, 5, 6],
    }


def test_matrix_in_each_format(cli, source):
    options = ["--channel", "load", "--classes", 7, "--limits", -2.5, 4.5]
    saved = source.with_name("saved.json")
    assert cli("export", source, "-o", saved, "--what", "matrix", *options).status == 0
    assert json.loads(saved.read_text()) == cli("count", source, "--json", *options).json
    for suffix in (".csv", ".parquet"):
        assert cli("export", saved, "-o", saved.with_suffix(suffix)).status == 0
        table = independently(saved.with_suffix(suffix))
        cells = zip(*(table[key] for key in ("from", "to", "cycles", "half_cycles")), strict=True)
        assert set(cells) == {(1, 3, 1, 0), (0, 4, 0, 1), (4, -2, 0, 1), (-2, 0, 0, 1)}
    assert cli("export", saved, "-o", saved.with_suffix(".npz")).status == 0
    with np.load(saved.with_suffix(".npz")) as arrays:
        assert np.argwhere(arrays["load/matrix"]).tolist() == [[3, 5]]
        assert arrays["load/residue"].tolist() == [2, 6, 0, 2]
        assert arrays["load/edges"].tolist() == [k - 2.5 for k in range(8)]
    cli("count", saved.with_suffix(".npz")).assert_refused(".json")


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".npz", ".parquet", ".rsp"])
def test_a_history_reads_back_as_a_source(tmp_path, suffix):
    path = tmp_path / f"history{suffix}"
    blocks = (list(part.T) for part in np.split(TABLE, [0, 1, 2100]))
    write_table(path, [Column("=a, 1", "µm/m"), Column("b (N)")], blocks, rate=204.8)
    recording = rainwire.read(path)
    assert (recording.names, recording.units) == (["=a, 1", "b (N)"], ["µm/m", ""])
    assert recording.rate == 204.8
    expected = TABLE.astype(np.float32) if suffix == ".rsp" else TABLE
    assert_array_equal([recording[name] for name in recording.names], expected.T)


def test_rpc3_read_by_a_peer(cli, tmp_path):
    np.save(tmp_path / "in.npy", TABLE)
    arguments = ["export", tmp_path / "in.npy", "-o", tmp_path / "out.rsp"]
    cli(*arguments).assert_refused("--sample-rate")
    assert cli(*arguments, "--sample-rate", 512).status == 0
    channels = rpc3.read(str(tmp_path / "out.rsp"))[0]
    assert [(channel.name, channel.dt) for channel in channels] == [("ch1", 2**-9), ("ch2", 2**-9)]
    assert_array_equal([channel.data for channel in channels], TABLE.astype(np.float32).T)


def test_a_history_keeps_uneven_times(cli, source):
    out = source.with_name("out.parquet")
    assert cli("export", source, "-o", out, "--what", "history").status == 0
    assert independently(out) == {"time": TIMES, "load": LOAD, "ramp": list(range(7))}


def test_a_history_from_turning_points_runs_straight_between_them():
    points = ChannelPoints("a", "", np.array([0, 2, 5]), np.array([0.0, 4, -2]), 6, 0, 10)
    table = joined_table([points])
    assert [block[0].tolist() for block in table.blocks] == [[0, 2, 4, 2, 0, -2]]
    assert table.rate == 10


@pytest.mark.parametrize("name", ["=SUM(B1:B9)", "+1", "-x", "@y", "12", "1/2", "#3", "'=z"])
def test_a_name_stays_text_in_a_spreadsheet(cli, tmp_path, name):
    write_table(path := tmp_path / "a.csv", [Column(name)], [[np.array(LOAD)]])
    assert rainwire.read(path).names == [name]
    assert cli("count", path, "-o", tmp_path / "b.csv").status == 0
    for written, row in ((path, 0), (tmp_path / "b.csv", 1)):
        assert list(csv.reader(written.read_text().splitlines()))[row][0] == f"'{name}"


@pytest.mark.parametrize("suffix", [*FORMATS, ".rsp"])
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, suffix):
    def blocks():
        yield [TABLE[:, 0]]
        raise ValueError("the source broke")

    (path := tmp_path / f"out{suffix}").write_text("old")
    with pytest.raises(ValueError, match="the source broke"):
        write_table(path, [Column("a")], blocks(), rate=1)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_table_without_rows(tmp_path, suffix):
    write_table(path := tmp_path / f"out{suffix}", [Column("a")], [])
    assert independently(path) == {"a": []}


def test_refusals(cli, source, tmp_path):
    before = source.read_bytes()
    (tmp_path / "link.csv").symlink_to(source)
    (tmp_path / "folder.csv").mkdir()
    for command in ("export", "count"):
        cli(command, source, "-o", source).assert_refused("never overwritten")
        cli(command, source, "-o", tmp_path / "link.csv").assert_refused("never overwritten")
        cli(command, source, "-o", tmp_path / "folder.csv").assert_refused("folder")
        cli(command, source, "-o", tmp_path / "no" / "x.csv").assert_refused("does not exist")
        cli(command, source, "-o", tmp_path / "x.doc").assert_refused(".parquet")
    cli("count", source, "-o", tmp_path / "x.rsp").assert_refused("reconstruct")
    cli("export", source, "-o", tmp_path / "x.rsp", "--what", "cycles").assert_refused("histories")
    with pytest.raises(ValueError, match="sample 1 of 'a' is nan"):
        write_table(tmp_path / "x.rsp", [Column("a")], [[np.array([0, np.nan])]], rate=1)
    assert source.read_bytes() == before
    assert len(list(tmp_path.iterdir())) == 3


def test_to_pandas_is_what_pylife_takes():
    import pylife.strength.fatigue
    import pylife.stress.collective  # noqa: F401
    from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

    levels = np.random.default_rng(5).integers(0, 8, 500).astype(float)
    series = rainwire.count(levels, 8, (-0.5, 7.5), 0).to_pandas()
    loops = FourPointDetector(recorder=LoopValueRecorder()).process(levels).recorder
    starts, ends = np.asarray(loops.values_from), np.asarray(loops.values_to)
    collective = series.load_collective
    found = Counter()
    for *key, n in zip(collective.amplitude, collective.meanstress, collective.cycles, strict=True):
        found[tuple(key)] += n
    assert +found == Counter(zip(abs(ends - starts) / 2, (ends + starts) / 2, strict=True))
    curve = pandas.Series({"k_1": 3.0, "k_2": 3.0, "SD": 1.0, "ND": 1e6})
    by_hand = ((abs(ends - starts) / 2) ** 3).sum() / 1e6
    assert curve.fatigue.damage(collective).sum() == pytest.approx(by_hand)
