import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rainwire
from rainwire import multiaxial
from rainwire.files import timebase
from support.paths import road_codes
from support.shared import ROOT, data_file

STEEL = ROOT / "docs/examples/steel.toml"


def save(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.17g", ",", header=header, comments="")
    return path


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)


@pytest.fixture
def road():
    return road_codes(1500) / 100 - 327


@pytest.fixture
def drive(tmp_path, road):
    return save(tmp_path / "drive.csv", "time,a,b,c", 7 + np.arange(len(road)) / 50, road)


def test_filter_keeps_time_and_every_column_and_reports_what_it_did(cli, drive, road, tmp_path):
    out, plot = tmp_path / "out.csv", tmp_path / "path.png"
    picks = ["--channel", "c", "--channel", "a", "--weight", 2, "--weight", 0.5]
    told = cli("filter", drive, "--gate", 9, "-o", out, *picks, "--plot", plot, "--json").json

    path = road[:, [2, 0]] * [2, 0.5]
    kept = rainwire.racetrack(path, 9)
    assert np.array_equal(table(out), table(drive)[kept])
    assert (told["samples"], told["kept"]) == (1500, len(kept))
    assert told["reduction"] == pytest.approx(1 - len(kept) / 1500)
    assert told["largest_deviation"] == pytest.approx(multiaxial.largest_deviation(path, kept))
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert f"Kept {len(kept)} of 1,500" in cli("filter", drive, "--gate", 9, "-o", out, *picks).out


def deviatoric_strain(strain, ratio):
    return multiaxial.deviatoric_space(multiaxial.surface_strains(strain, ratio), strain=True)


@pytest.mark.parametrize(
    ("options", "space"),
    [
        (
            "--space normal-shear --stress xx=a --stress xy=b",
            lambda a, b, c: np.column_stack([a, 3**0.5 * b]),
        ),
        (
            "--stress xx=a --stress yy=b --stress yz=c --hydrostatic 2",
            lambda a, b, c: multiaxial.deviatoric_space({"xx": a, "yy": b, "yz": c}, hydrostatic=2),
        ),
        (
            "--strain xx=a --strain xy=c --poisson 0.5",
            lambda a, b, c: np.column_stack([1.5 * a, 3**0.5 / 2 * c]),
        ),
        (
            "--rosette rectangular",
            lambda a, b, c: deviatoric_strain({"xx": a, "yy": c, "xy": 2 * b - a - c}, 0.3),
        ),
        (
            "--rosette rectangular --strain-unit microstrain --material STEEL",
            lambda a, b, c: (
                deviatoric_strain({"xx": a, "yy": c, "xy": 2 * b - a - c}, 0.3) * 0.206 / 1.3
            ),
        ),
    ],
)
def test_filter_in_each_space(cli, drive, road, tmp_path, options, space):
    out, words = tmp_path / "out.csv", [STEEL if w == "STEEL" else w for w in options.split()]
    assert cli("filter", drive, "--gate", 6, "-o", out, "--sample-numbers", *words).status == 0
    assert table(out)[:, 1].tolist() == rainwire.racetrack(space(*road.T), 6).tolist()


@pytest.mark.parametrize(
    ("options", "channels", "settings"),
    [
        (["--window", 16], 3, {"window": 16}),
        (["--whole", "--periodic"], 3, {"window": None, "periodic": True}),
        ([], 1, {}),
    ],
)
def test_filter_across_blocks_and_gaps(
    cli, road, tmp_path, monkeypatch, options, channels, settings
):
    monkeypatch.setattr(timebase, "BLOCK_ROWS", 50)
    path, out = road[:, :channels].copy(), tmp_path / "out.csv"
    path[300:700] = path[300]
    path[:3, 0] = path[990:1120, 0] = path[-60:, 0] = np.nan
    np.save(tmp_path / "gaps.npy", path)
    told = cli("filter", tmp_path / "gaps.npy", "--gate", 9, "-o", out, "--json", *options).json

    finite = path[np.isfinite(path[:, 0])]
    kept = rainwire.racetrack(finite, 9, **settings)
    assert np.array_equal(table(out), finite[kept])
    assert told["skipped"] == 193 and "193 rows" in told["notes"][-1]
    assert told["largest_deviation"] == pytest.approx(multiaxial.largest_deviation(finite, kept))


def test_filter_holds_no_more_of_a_file_ten_times_as_long(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(timebase, "BLOCK_ROWS", 10_000)
    peaks = []
    for samples in (100, 80_000, 800_000):
        np.save(tmp_path / "long.npy", road_codes(samples))
        tracemalloc.start()
        outcome = cli("filter", tmp_path / "long.npy", "--gate", 9000, "-o", tmp_path / "out.npz")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert outcome.status == 0
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--weight 1", "one weight for each channel"),
        ("--channel a --weight 0", "cannot be 0"),
        ("--channel d", "no channel 'd'"),
        ("--whole --window 9", "not both"),
        ("--window 1", "the window"),
        ("--stress x=a", "COMPONENT=NAME"),
        ("--stress xx=a --strain xx=b", "not both"),
        ("--stress xx=a --weight 2", "not both"),
        ("--space deviatoric", "cannot tell the components"),
        ("--rosette delta --channel a", "three gauges"),
        ("--space normal-shear --stress xx=a --hydrostatic 1", "--hydrostatic"),
    ],
)
def test_filter_refuses_bad_options_and_writes_nothing(cli, drive, tmp_path, options, words):
    out = tmp_path / "out.csv"
    cli("filter", drive, "--gate", 9, "-o", out, *options.split()).assert_refused(words)
    assert not out.exists()


def test_filter_never_overwrites_its_input(cli, drive):
    cli("filter", drive, "--gate", 9, "-o", drive).assert_refused("is an input")


def test_planes_finds_components_by_name_and_gives_the_life(cli, tmp_path):
    torsion = save(tmp_path / "torsion.csv", "time,tau_xy [GPa]", [0, 0.5], [0.2, -0.2])
    out, plot = tmp_path / "out.csv", tmp_path / "planes.svg"
    told = cli("planes", torsion, "--material", STEEL, "-o", out, "--plot", plot, "--json").json

    swt = told["scans"][4]
    assert (swt["model"], swt["angle"]) == ("swt", 45)
    assert swt["parameter"] == pytest.approx(200 * 200 * 1.3 / 206_000)
    assert swt["life_hours"] == pytest.approx(swt["life_repeats"] / 3600)
    assert told["critical"]["damage"] == pytest.approx(table(out)[:, 1:].max())
    assert "<svg" in plot.read_text()
    printed = cli("planes", torsion, "--material", STEEL, "--model", "swt").out
    assert "Critical plane: A90 tensile at 45 degrees" in printed
    assert f"Life: {swt['life_repeats']:.4g} repeats" in printed


def test_planes_from_a_rosette_turned_against_the_load(cli, tmp_path):
    angles = np.radians(np.array([0, 60, 120]) - 30)
    readings = np.outer([1000, np.nan, -1000], np.cos(angles) ** 2 - 0.3 * np.sin(angles) ** 2)
    file = save(tmp_path / "rosette.csv", "a [um/m],b [um/m],c [um/m]", readings)
    options = ["--rosette", "delta", "--model", "swt", "--json"]
    told = cli("planes", file, "--material", STEEL, *options).json
    assert (told["critical"]["angle"], told["critical"]["parameter"]) == (30, pytest.approx(0.206))
    assert any("skipped" in note for note in told["notes"])


def test_planes_refuses_what_it_cannot_read_as_a_load(cli, drive, tmp_path):
    cli("planes", drive, "--material", STEEL).assert_refused("cannot tell the components")
    cli("planes", drive, "--material", STEEL, "--strain", "xx=a").assert_refused("--strain-unit")
    forces = save(tmp_path / "forces.csv", "sx [kN]", [1, 2])
    cli("planes", forces, "--material", STEEL).assert_refused("'kN'", "--stress-unit")
    count = tmp_path / "count.json"
    count.write_text(cli("count", drive, "--json").out)
    cli("planes", count, "--material", STEEL).assert_refused("saved count", "phase")


def test_four_damper_travels(cli, tmp_path):
    file, out = data_file("damper-travel.csv"), tmp_path / "out.csv"
    picks = [f"--channel={corner}_pot_travel_distance" for corner in ("fl", "fr", "rl", "rr")]
    told = cli("filter", file, "--gate", 1, "-o", out, *picks, "--json").json
    assert (told["samples"], told["kept"]) == (5769, pytest.approx(1096, abs=5))
    assert told["largest_deviation"] <= 2**0.5
    raw, kept = table(file), table(out)
    assert np.array_equal(kept, raw[np.isin(raw[:, 0], kept[:, 0])])


def test_tension_torsion_keeps_its_damage(cli, tmp_path):
    file, out = data_file("tension-torsion.xlsx"), tmp_path / "out.csv"
    stress = ["--stress", "xx=ch2", "--stress", "xy=ch4"]
    told = cli("filter", file, "--gate", 200, "-o", out, *stress, "--json").json
    assert (told["samples"], told["kept"]) == (11_400, pytest.approx(2208, abs=5))
    load = [*stress, "--strain", "xx=ch1", "--strain", "xy=ch3", "--material", STEEL, "--json"]
    raw, filtered = (cli("planes", source, *load).json["scans"] for source in (file, out))
    for family in (0, 2, -1):
        assert filtered[family]["angle"] == raw[family]["angle"]
        assert_allclose(filtered[family]["damage"], raw[family]["damage"], rtol=0.01)
