import os
import subprocess
import sys

import numpy as np
import pytest

import rainwire
from rainwire.workflows import fleet

LOAD = [0, 2, 4, 1, 3, -2, 0]
CLASSES = ["--classes", 7, "--limits", -2.5, 4.5]


@pytest.fixture
def source(tmp_path):
    (path := tmp_path / "a.csv").write_text("load [kN]\n" + "\n".join(map(str, LOAD)))
    return path


@pytest.fixture
def files(source, tmp_path):
    (tmp_path / "bad.csv").write_text("load\n1\n2\nx\n3\n")
    (tmp_path / "b.csv").write_text("load\n0\n4\n-1\n2\n-2\n")
    return [source, tmp_path / "bad.csv", tmp_path / "b.csv"]


def test_the_summary(cli, source):
    lines = cli("count", source, *CLASSES, "--sample-rate", 2).out.splitlines()
    assert [" ".join(line.split()) for line in lines] == [
        "channel unit samples seconds limits gate cycles largest span",
        "load kN 7 3.5 -2.5 to 4.5 1 1 2 6",
        "",
        "load [kN], in 7 classes of 1",
        "largest ranges 2",
        "closed cycles 1",
        "residue 0 4 -2 0",
    ]


def test_a_saved_count_is_a_source(cli, source, tmp_path):
    saved, picture = tmp_path / "saved.json", tmp_path / "matrix.png"
    document = cli("count", source, *CLASSES, "--json", "-o", saved, "--plot", picture).json
    (channel,) = document["channels"]
    assert (channel["residue"], np.argwhere(channel["matrix"]).tolist()) == ([2, 6, 0, 2], [[3, 5]])
    assert cli("count", saved, "--json").json == document
    assert picture.read_bytes().startswith(b"\x89PNG")
    cli("count", saved, "--classes", 9).assert_refused("--classes")


def test_an_empty_column_does_not_stop_the_others(cli, tmp_path):
    (path := tmp_path / "x.csv").write_text("a,b\n1,\n2,\n")
    outcome = cli("count", path, "--json")
    assert [channel["name"] for channel in outcome.json["channels"]] == ["a"]
    assert "'b' has no samples" in outcome.err
    cli("count", path, "--channel", "b").assert_refused("no finite sample")


@pytest.mark.parametrize("command", ["count", "export"])
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "No such file"),
        ("folder", "is a folder"),
        (b"", "is empty"),
        (b"\n \n", "no rows of numbers"),
        (b"a,b\n", "no rows of numbers"),
        (np.random.default_rng(1).bytes(5000), "binary"),
        (bytes(100), "binary"),
        (b'{"channels": 3}', "saved count"),
    ],
    ids=["missing", "folder", "empty", "blank", "header", "random", "zeros", "json"],
)
def test_files_that_are_no_source(cli, tmp_path, command, content, words):
    path = tmp_path / "x.csv"
    if content == "folder":
        path.mkdir()
    elif content is not None:
        path.write_bytes(content)
    cli(command, path, "-o", tmp_path / "out.csv").assert_refused("x.csv", words)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--classes 1", "2 to 1,024"),
        ("--limits 2 1", "lower limit"),
        ("--gate -1", "negative"),
        ("--channel torque", "'load'"),
        ("--run 1", "archive"),
        ("--sample-rate 0", "above 0"),
        ("--sample-rate nan", "finite"),
        ("--time-column clock", "--time-column"),
        ("--delimiter ab", "delimiter"),
        ("--decimal x", "decimal"),
        ("--encoding hex", "encoding"),
        ("--header-line 4 --data-line 2", "line of data"),
        ("--data-line 99", "from line 99"),
        ("--date-order ddd", "dmy"),
        ("--sheet 1", "workbook"),
        ("--plot x.doc", ".png"),
    ],
)
def test_impossible_options(cli, source, options, words):
    cli("count", source, *options.split()).assert_refused(words)


def test_a_small_csv_loads_no_heavy_library(source):
    heavy = {"pandas", "matplotlib", "asammdf", "openpyxl", "h5py", "distributed", "rich"}
    script = (
        "import sys; from rainwire.cli import run; run(['count', sys.argv[1]]);"
        f"print(sorted({heavy} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script, source], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "[]"


def test_one_bad_file_does_not_stop_the_others(cli, files, monkeypatch):
    monkeypatch.setattr(fleet, "cores", lambda: 2)
    outcome = cli("count", *files, *CLASSES)
    outcome.assert_refused("bad.csv: line 4")
    rows = [line.split()[:2] for line in outcome.out.splitlines()[1:]]
    assert rows == [[str(files[0]), "load"], [str(files[1]), "FAILED"], [str(files[2]), "load"]]


def test_the_json_of_many_files_is_a_source(cli, files, tmp_path, monkeypatch):
    monkeypatch.setattr(fleet, "cores", lambda: 1)
    outcome = cli("count", *files, "--json")
    assert outcome.status == 2
    (saved := tmp_path / "saved.json").write_text(outcome.out)
    outcome.status = 0
    assert [file["error"] is None for file in outcome.json["files"]] == [True, False, True]
    assert [c["source"] for c in outcome.json["channels"]] == [str(files[0]), str(files[2])]
    (again,) = cli("count", saved, "--channel", f"{files[0]}: load", "--json").json["channels"]
    assert again["matrix"] == rainwire.count(LOAD).matrix.tolist()


class Fatal(os.PathLike):
    """A path that ends the worker which unpickles it."""

    def __fspath__(self):
        return "fatal"

    def __reduce__(self):
        return os._exit, (1,)


def test_a_worker_that_dies_fails_one_file(source, monkeypatch):
    monkeypatch.setattr(fleet, "cores", lambda: 2)
    outcomes = fleet.run_on_files(os.path.getsize, [Fatal(), source, source, source])
    assert "died" in outcomes[0].error
    assert [outcome.result for outcome in outcomes[1:]] == [source.stat().st_size] * 3


def test_on_a_dask_cluster(cli, files, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(fleet, "cores", lambda: 1)
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=1, processes=False, scheduler_kwargs={"dashboard": False}, **local
    ) as cluster:
        remote = cli("count", *files, "--json", "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == len(files)
    assert (remote.status, remote.out) == (2, cli("count", *files, "--json").out)


def test_a_scheduler_that_does_not_answer(cli, source, monkeypatch):
    import socket

    monkeypatch.setattr(fleet, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{bound.getsockname()[1]}"
        cli("count", source, "--scheduler", address).assert_refused("cannot reach", address)
