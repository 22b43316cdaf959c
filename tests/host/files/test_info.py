import subprocess
import sys
from pathlib import Path

import numpy as np

TEXT = "Rig 4\nNo.;time;force;spare\n-;ms;kN;V\n1;0;1,5;\n2;250;;\n3;500;-2,25;\n4;750;inf;\nEnd\n"


def test_all_that_a_file_holds_and_all_that_was_assumed(tmp_path, cli):
    (path := tmp_path / "x.csv").write_text(TEXT)
    facts = cli("info", path, "--json").json
    timing = {"rate": 4, "samples": 4, "seconds": 1}
    assert facts["format"] == "text"
    assert facts["channels"] == [
        {"name": "force", "unit": "kN", "min": -2.25, "max": 1.5, "missing": 2, **timing},
        {"name": "spare", "unit": "V", "min": None, "max": None, "missing": 4, **timing},
    ]
    assert [(entry["name"], entry["max"]) for entry in facts["aside"]] == [
        ("time", 750),
        ("No.", 4),
    ]
    assert facts["assumptions"] == [
        "encoding utf-8",
        "cells parted by semicolons",
        "decimal comma",
        "names in line 2, units in line 3, rows from line 4",
        "time is from 'time', in milliseconds",
    ]
    assert "line 8" in facts["notes"][1]
    lines = cli("info", path).out.splitlines()
    assert lines[0].endswith("text, 2 channels")
    assert lines[3].split() == ["force", "kN", "4", "4", "1", "-2.25", "1.5", "2"]
    assert [line.partition(": ")[2] for line in lines[-7:]] == facts["assumptions"] + facts["notes"]


def test_the_reading_options_apply(tmp_path, cli):
    (path := tmp_path / "x.csv").write_text(TEXT)
    facts = cli("info", path, "--channel", "FORCE", "--sample-rate", 8, "--json").json
    assert [(c["name"], c["seconds"]) for c in facts["channels"] + facts["aside"]] == [
        ("force", 0.5)
    ]


def test_other_sources_are_sent_to_their_commands(tmp_path, cli):
    np.save(tmp_path / "x.npy", [0.0, 2, 1, 3])
    cli("count", tmp_path / "x.npy", "-o", tmp_path / "x.json")
    cli("info", tmp_path / "x.json").assert_refused("saved count", "rainwire count")
    (tmp_path / "x.db").write_bytes(b"SQLite format 3\0")
    cli("info", tmp_path / "x.db").assert_refused("archive", "rainwire runs")


def test_a_small_table_loads_no_library_of_another_format():
    heavy = ["asammdf", "dwdatareader", "h5py", "nptdms", "openpyxl", "pandas", "scipy.io"]
    code = (
        "import sys; from rainwire.cli import run; run(['count', sys.argv[1]]);"
        f"print([name for name in {heavy} if name in sys.modules])"
    )
    sample = Path(__file__).parents[2] / "samples" / "clean.csv"
    assert subprocess.check_output([sys.executable, "-c", code, sample], text=True).endswith("[]\n")
