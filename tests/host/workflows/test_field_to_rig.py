"""The manual's way from the demo's archive to a drive file does what its page says."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import rpc3

from rainwire.files.saved import read_counts
from support.processes import simulated
from support.shared import ROOT


@pytest.mark.filterwarnings("ignore:Partially filled last group")
def test_the_drive_has_the_damage_of_the_extrapolated_life(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/rig.md").read_text(encoding="utf-8")
    lines = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].replace("\\\n", " ").splitlines()
    _, longer, shorter, _, report = (cli(*shlex.split(line)[1:], "--json").json for line in lines)

    (life,), (kept,) = longer["channels"], shorter["channels"]
    assert life["largest_range"] > 1.2 * life["repeated"]["largest_range"]
    assert kept["points"] < kept["points_before"] / 10
    _, drive = report["channels"]
    assert drive["relative_damage"] == pytest.approx(0.95, abs=0.02)
    assert drive["largest_range"] == pytest.approx(life["largest_range"], rel=0.03)
    (channel,), header = rpc3.read("test.drv")
    assert (header["TIME_TYPE"], channel.unit) == ("DRIVE", "mm")
    assert channel.data[0] == channel.data[-1] == 0
    assert -90 < channel.data.min() < channel.data.max() < 90
    assert "test.drv" in Path("rig.html").read_text(encoding="utf-8")


def test_a_board_plays_a_count_whose_classes_had_to_widen(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", np.random.default_rng(0).normal(size=600))
    cli("extrapolate", "in.npy", "--classes", 128, "--times", 20, "--seed", 0, "-o", "life.json")
    cli("shorten", "life.json", "--keep", 0.5, "-o", "test.json")
    (count,) = read_counts(Path("test.json"))
    assert any("times as wide" in note for note in count.notes)
    with simulated("in.npy") as (port, _):
        played = cli("play", port, "test.json", "--frequency", 200, "--ramp", 0.01, "--json").json
    assert played["verified"]
    assert played["matrix"] == count.rainflow.matrix.tolist()


def test_a_bare_matrix_is_a_count_and_no_recording(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.csv").write_text("0,0,0,0\n0,0,2,0\n0,5,0,0\n1,0,0,0\n")
    (longer,) = cli("extrapolate", "m.csv", "--times", 10, "--json").json["channels"]
    assert 2 * longer["cycles"] + len(longer["residue"]) == 10 * 18
    (shorter,) = cli("shorten", "m.csv", "--keep", 0.9, "-o", "a.json", "--json").json["channels"]
    assert (shorter["points_before"], shorter["points"]) == (18, 4)
    assert "8 cycles in 2 levels" in cli("export", "m.csv", "--what", "blocks", "-o", "b.csv").err
