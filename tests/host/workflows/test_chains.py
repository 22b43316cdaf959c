"""What the analysis commands have in common, and one command's output as the next one's input."""

from pathlib import Path

import numpy as np
import pytest

import rainwire
from rainwire.files import ReadOptions
from rainwire.report.contents import build_report
from rainwire.sources.selection import Selection
from support.boards import Bench, settings_for
from support.shared import ROOT

STEEL = ROOT / "docs/examples/steel.toml"


@pytest.fixture(autouse=True)
def drive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{at},{x},{100 * x}\n" for at, x in enumerate([0, 4, 1, 3, -2, 0]))
    Path("drive.csv").write_text(f"time,force [kN],ex [um/m]\n{rows}")


@pytest.mark.parametrize(
    "command",
    [
        ["count"],
        ["filter", "--gate", 1],
        ["loops", "--material", STEEL, "--channel", "ex"],
        ["planes", "--material", STEEL],
    ],
    ids=lambda command: command[0],
)
def test_one_bad_output_leaves_the_other_unwritten(cli, tmp_path, command):
    cli(*command, "drive.csv", "-o", "a.csv", "--plot", "a.bmp").assert_refused("a.bmp")
    cli(*command, "drive.csv", "-o", "a.csv", "--plot", "no/a.png").assert_refused("not exist")
    cli(*command, "drive.csv", "-o", "a.doc", "--plot", "a.png").assert_refused("a.doc")
    assert [path.name for path in tmp_path.iterdir()] == ["drive.csv"]


def test_two_tables_need_two_files(cli):
    outcome = cli("loops", "drive.csv", "--material", STEEL, "-o", "a.csv", "--path", "./a.csv")
    outcome.assert_refused("two outputs", "a.csv")


@pytest.fixture
def archive(tmp_path):
    """2,000 samples of the channel "a", at 1,000 Hz."""
    bench = Bench(tmp_path, settings_for(1))
    bench.connect()
    bench.log(np.random.default_rng(0).integers(21000, 45000, (2000, 1)))
    return bench.finish()


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".npz"])
@pytest.mark.parametrize("what", ["cycles", "matrix"])
def test_a_table_of_cycles_has_its_sources_damage_and_is_no_load(cli, what, suffix):
    out, gate = f"out{suffix}", ["--gate", 0]
    assert cli("export", "drive.csv", "--what", what, *gate, "-o", out).status == 0
    cli("count", out).assert_refused(out, ".json")
    for residue in ["half", "none"] + ["repeated"] * (what == "cycles"):
        rules = "--fkm", 0.3, "--residue", residue, "--json"
        listed = cli("damage", out, *rules).json["channels"]
        counted = cli("damage", "drive.csv", *rules, *gate * (what == "matrix")).json["channels"]
        assert [(c["name"], c["unit"]) for c in listed] == [("force", "kN"), ("ex", "um/m")]
        for key in ("damage", "residue_damage", "cycles", "worst_edges"):
            assert listed[1][key] == pytest.approx(counted[1][key])
    (picked,) = cli("damage", out, "--channel", "EX", "--json").json["channels"]
    assert picked["name"] == "ex"
    cli("damage", out, "--channel", "ey").assert_refused("'ey'", "'force'")


def test_a_json_table_names_the_formats_that_read_back(cli):
    assert cli("export", "drive.csv", "-o", "out.json").status == 0
    cli("count", "out.json").assert_refused("table", ".csv")


def test_a_channel_named_twice_is_one_channel_of_any_source(cli, archive):
    assert cli("count", archive, "-o", "a.json").status == 0
    for source, name in (("drive.csv", "force"), (archive, "a"), ("a.json", "a")):
        twice = "--channel", name, "--channel", name.upper()
        assert cli("reconstruct", source, *twice, "-o", "rig.csv", "--json").json["name"] == name


def test_a_given_rate_overrules_an_archives(cli, archive):
    for exact in ([], ["--exact"]):
        (channel,) = cli("damage", archive, "--sample-rate", 50, *exact, "--json").json["channels"]
        assert channel["seconds"] == 40
    selection = Selection(reading=ReadOptions(sample_rate=50))
    assert build_report([archive], selection).subjects[0].seconds == 40


def test_a_channel_is_not_picked_by_number():
    with pytest.raises(ValueError, match="such as 'force', not 0"):
        rainwire.read("drive.csv")[0]


def test_loops_takes_the_channels_that_are_strains(cli):
    outcome = cli("loops", "drive.csv", "--material", STEEL, "--json")
    assert [channel["name"] for channel in outcome.json["channels"]] == ["ex"]
    assert "left out: force" in outcome.err
    both = "--channel", "force", "--channel", "ex"
    cli("loops", "drive.csv", "--material", STEEL, *both).assert_refused("'kN'")


def test_a_pause_is_no_part_of_any_life_in_hours(cli):
    times = [0, 1, 2, 3, 1000, 1001, 1002, 1003]
    rows = "".join(f"{time},{(-1) ** time * 900}\n" for time in times)
    Path("paused.csv").write_text(f"time,ex [um/m]\n{rows}")
    plane = cli("planes", "paused.csv", "--material", STEEL, "--json").json["critical"]
    (loops,) = cli("loops", "paused.csv", "--material", STEEL, "--json").json["channels"]
    for life in (plane, loops):
        assert life["life_hours"] == pytest.approx(life["life_repeats"] * 8 / 3600)
