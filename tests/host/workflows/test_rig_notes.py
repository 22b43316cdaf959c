"""The commands that make a load for a rig tell what their source lost on the way."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import rainwire


@pytest.fixture(autouse=True)
def ripples(tmp_path, monkeypatch):
    """Ripples below the default gate, which do 63% of the damage at slope 3."""
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", np.r_[0, np.tile([300, 295.5], 500_000), 300, 0])


@pytest.mark.parametrize("command", [("extrapolate", "--times", 9), ("shorten", "--keep", 0.9)])
def test_damage_that_the_classes_lose_is_told(cli, command):
    name, *options = *command, "-o", "b.json"
    assert "keep only 35% of the damage" in cli(name, "a.npy", *options, "--slope", 3).err
    assert "keep only 35%" in cli("damage", "b.json").out
    assert "keep only" not in cli(name, "a.npy", *options, "--slope", 8, "--classes", 1024).err


@pytest.mark.parametrize(
    "command",
    [
        ("extrapolate", "--times", 9),
        ("shorten", "--keep", 0.9, "-o", "b.json"),
        ("shorten", "--keep", 0.9, "-o", "b.npz"),
        ("export", "--what", "blocks", "-o", "b.csv"),
    ],
)
def test_a_load_that_breaks_the_part_is_told(cli, command):
    np.save("a.npy", [-900, 900, -900])
    assert (
        "breaks on the first load" in cli(command[0], "a.npy", *command[1:], "--goodman", 500).err
    )


def test_a_reconstruction_tells_of_the_usual_slope_at_which_it_lacks_most(cli):
    assert (
        "keep only 35% of the damage at slope 3" in cli("reconstruct", "a.npy", "-o", "b.npz").err
    )


@pytest.mark.parametrize(
    "command",
    [
        ("extrapolate", "--times", 9, "--slope", 3),
        ("shorten", "--keep", 0.9, "--slope", 3),
        ("reconstruct",),
    ],
)
def test_what_the_gate_of_a_saved_count_may_have_taken_is_told(cli, command):
    """Half a million swings of 4.6875, beside one of 63 times that: 2 to 1 at slope 3."""
    assert cli("count", "a.npy", "-o", "a.json").status == 0
    assert "up to 67% of the damage" in cli(command[0], "a.json", *command[1:], "-o", "b.npz").err


def test_a_share_of_what_a_gate_leaves_is_told_from_a_share_of_all(cli):
    command = "shorten", "a.npy", "--keep", 0.9, "--slope", 3, "-o", "b.npz", "--gate"
    assert "--gate leaves only 37% of the damage" in cli(*command, 5).err
    assert "--gate leaves" not in cli(*command, 4).err


def test_cells_that_went_from_just_below_an_endurance_limit_are_told(cli):
    np.save("a.npy", np.r_[-320, 320, np.tile([-199, 199], 1000), -320])
    curve = "--slope", 5, "--amplitude", 198, "--cycles", 1e6, "--below-knee", "endurance"
    assert cli("count", "a.npy", "-o", "a.json").status == 0
    result = cli("shorten", "a.json", "--keep", 0.99, *curve, "-o", "b.json")
    assert "100.00%" in result.out and "worst edges it keeps only 1%" in result.err


def test_export_shows_its_gate_and_the_options_that_it_has_no_use_for(cli):
    command = "export", "a.npy", "-o", "b.npz", "--what"
    assert "default gate of 4.688" in cli(*command, "cycles").err
    assert cli(*command, "cycles", "--gate", 5).err == ""
    assert "--classes: not used" in cli(*command, "points", "--gate", 5, "--classes", 8).err
    assert "--gate: not used" in cli(*command, "history", "--gate", 5).err


def test_blocks_are_made_from_a_spectrum(cli):
    Path("a.csv").write_text("amplitude,cycles\n100,10\n99,10\n20,5000\n")
    assert cli("export", "a.csv", "--what", "blocks", "--levels", 2, "-o", "b.npz").status == 0
    with np.load("b.npz") as blocks:
        assert blocks["cycles"].tolist() == [20, 5000]
        assert blocks["amplitude"] == pytest.approx([((100**5 + 99**5) / 2) ** 0.2, 20])


def test_blocks_stream(cli):
    command = "export", "a.npy", "--what", "blocks", "-o", "b.npz"
    assert cli(*command).status == 0
    np.save("a.npy", load := np.random.default_rng(0).normal(size=6_000_000))
    tracemalloc.start()
    assert cli(*command).status == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The turning points and their sample numbers alone take 64 MB.
    assert peak < 60e6
    with np.load("b.npz") as blocks:
        made = (blocks["cycles"] * blocks["amplitude"] ** 5).sum()
    assert made == pytest.approx(rainwire.life.pseudo_damage(rainwire.cycles(load)))
