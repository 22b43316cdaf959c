"""Outputs at the edge: each is written whole, or refused in one line with nothing left behind."""

import csv
import signal
import tracemalloc

import numpy as np
import pytest

import rainwire
from rainwire.counting.channels import ChannelCount
from rainwire.files.saved import write_counts
from rainwire.files.tables import Column, write_table
from rainwire.report.lettering import fit_letters
from rainwire.report.plotting import matrices_figure
from support.processes import started, wait_for

COUNT = rainwire.count([0, 4, 1, 3, -2, 0])


def saved(folder, times=1, name="a"):
    count = rainwire.Rainflow(COUNT.matrix * times, COUNT.residue, COUNT.limits)
    write_counts(folder / "a.json", [ChannelCount(name, "N", count)])
    return folder / "a.json"


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_the_old_file_and_no_partial_one(tmp_path, ending):
    source, out = saved(tmp_path, 10**7), tmp_path / "out.csv"
    out.write_text("old")
    with started("reconstruct", source, "-o", out) as process:
        wait_for(lambda: any(tmp_path.glob(".*partial*")))
        process.send_signal(ending)
        assert process.wait(60) == -ending
    assert sorted(tmp_path.iterdir()) == [source, out]
    assert out.read_text() == "old"


@pytest.mark.parametrize("suffix", [".csv", ".json", ".npz", ".parquet", ".drv"])
def test_a_history_larger_than_the_disk_is_refused(cli, tmp_path, suffix):
    source = saved(tmp_path, 10**16)
    outcome = cli("reconstruct", source, "--rate", 100, "-o", tmp_path / f"out{suffix}")
    outcome.assert_refused("PB", "free")
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".parquet", ".rsp"])
def test_a_table_that_just_fits_is_written_whole(tmp_path, monkeypatch, suffix):
    values, path = np.random.default_rng(0).integers(0, 99, 100_000) / 4, tmp_path / f"a{suffix}"

    def write(free):
        monkeypatch.setattr("rainwire.files.tables.free_bytes", lambda path: free)
        blocks = ([part] for part in np.split(values, [1, 50_000]))
        write_table(path, [Column("a")], blocks, rate=1, rows=len(values))

    write(10**12)
    size = path.stat().st_size * (2 if suffix == ".npz" else 1)
    write(1.3 * size)
    assert rainwire.read(path)["a"].tolist() == values.tolist()
    with pytest.raises(ValueError, match="100,000 rows"):
        write(0.7 * size)


@pytest.mark.parametrize("name", ["a\r=1+1", "\r=1+1", "a\r\n@b", "a\n-b", "a\u2028=b"])
def test_a_line_break_in_a_name_starts_no_row_and_no_formula(cli, tmp_path, name):
    source = saved(tmp_path, name=name)
    for command, rows in (("reconstruct", 7), ("count", 5)):
        assert cli(command, source, "-o", tmp_path / f"{command}.csv").status == 0
        lines = (tmp_path / f"{command}.csv").read_bytes().decode().splitlines()
        assert len(lines) == rows
        assert not any(row[0].lstrip().startswith(("=", "@", "-b")) for row in csv.reader(lines))
    assert rainwire.read(tmp_path / "reconstruct.csv").names == [" ".join(name.split())]


@pytest.mark.filterwarnings("error")
def test_values_near_the_largest_float(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("big.npy", np.array([1.7, -1.7, 1, -1, 1.7, -1.7, 0]) * 1e308)
    printed = cli("count", "big.npy", "-o", "big.json").out
    assert "3.347e+308" in printed  # 63 of the 64 classes of 3.4e308
    assert "inf" not in printed
    assert cli("combine", "big.json", "--repeat", 3, "--json").json["channels"][0]["cycles"] == 8
    assert cli("reconstruct", "big.json", "--rate", 10, "-o", "ramps.npz").status == 0
    assert np.isfinite(rainwire.read("ramps.npz")["ch1"]).all()
    cli("count", "big.npy", "--plot", "no.png").assert_refused("too large to draw")
    cli("count", "big.npy", "-o", "no.csv").assert_refused("largest float")
    cli("export", "big.npy", "--what", "cycles", "-o", "no.csv").assert_refused("largest float")
    cli("reconstruct", "big.json", "--rate", 1e-308, "-o", "no.csv").assert_refused("rate")
    assert not list(tmp_path.glob("*no*"))


def test_saving_many_wide_matrices_takes_the_memory_of_one(tmp_path):
    counts = [ChannelCount(f"c{at}", "", rainwire.count([0, 4, 1, 3, 0], 1024)) for at in range(8)]
    tracemalloc.start()
    write_counts(tmp_path / "wide.json", counts)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * counts[0].rainflow.matrix.nbytes


def test_no_memory_ends_in_one_line(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("rainwire.workflows.count.load_counts", lambda *_, **__: np.empty(2**58))
    cli("count", saved(tmp_path)).assert_refused("out of memory")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", [".png", ".svg", ".pdf"])
def test_a_plot_takes_any_script_quietly(cli, tmp_path, caplog, suffix):
    outcome = cli("count", saved(tmp_path, name="荷重 하중 भार"), "--plot", tmp_path / f"a{suffix}")
    assert (outcome.status, outcome.err, caplog.text) == (0, "", "")


def test_a_letter_comes_from_another_font_or_is_spelled_out():
    # The first is in the STIX fonts that come with matplotlib. The second is not assigned.
    figure = matrices_figure([ChannelCount("a", "", COUNT)])
    title = figure.suptitle("\N{MATHEMATICAL SCRIPT CAPITAL A} \u0378")
    fit_letters(figure)
    assert title.get_text() == "\N{MATHEMATICAL SCRIPT CAPITAL A} \\u0378"
    assert len(title.get_fontfamily()) == 2
