"""What the analysis commands have in common, and one command's output as the next one's input."""

from pathlib import Path

import pytest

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
