import json

import numpy as np
import pytest

import rainwire
import signals
from rainwire.counting.channels import ChannelCount
from rainwire.files.saved import write_counts
from rainwire.reconstruction.ramps import Ramps
from rainwire.workflows.reconstruct import write_history
from support.reference import four_point, matrix_of

ROAD = rainwire.count(signals.road(3000), 16)
MATRIX = [[0, 0, 0, 0], [0, 0, 2, 0], [0, 5, 0, 0], [1, 0, 0, 0]]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "history.csv"


def saved(folder, **counts):
    path = folder / "count.json"
    write_counts(path, [ChannelCount(name, "kN", count) for name, count in counts.items()])
    return path


def values(path):
    return np.array([float(line.split(",")[-1]) for line in path.read_text().splitlines()[1:]])


def text_file(folder, text, encoding="utf-8"):
    path = folder / "table.csv"
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("offline", [False, True])
@pytest.mark.parametrize("symmetric", [False, True])
def test_turning_points_are_written_in_physical_units(cli, tmp_path, out, symmetric, offline):
    flags = ["--symmetric"] * symmetric + ["--offline"] * offline
    source = saved(tmp_path, axle=ROAD)
    result = cli("reconstruct", source, "--seed", 7, "-o", out, "--json", *flags).json

    count = ROAD.symmetrized() if symmetric else ROAD
    history = rainwire.reconstruct(count, 7, online=not offline)
    assert values(out) == pytest.approx(ROAD.centres[history])
    assert "axle [kN]" in out.read_text()
    assert (result["seed"], result["points"]) == (7, len(history))
    assert int(result["log10_histories"]) == len(str(rainwire.reconstructions(count))) - 1


def test_a_fresh_seed_is_printed_and_repeats_the_history(cli, tmp_path, out):
    source = saved(tmp_path, axle=ROAD)
    printed = cli("reconstruct", source, "-o", out).out
    first = out.read_bytes()
    (seed,) = (line.split()[1] for line in printed.splitlines() if line.startswith("seed"))
    assert "about 10^" in printed
    assert cli("reconstruct", source, "-o", out, "--json").json["seed"] != int(seed)
    assert out.read_bytes() != first
    cli("reconstruct", source, "-o", out, "--seed", seed)
    assert out.read_bytes() == first


def test_ramps_have_the_count_at_the_nearest_frequency(cli, tmp_path, out):
    source = saved(tmp_path, axle=ROAD)
    result = cli("reconstruct", source, "-o", out, "--rate", 100, "--frequency", 7, "--json")
    assert rainwire.count(values(out), 16, ROAD.limits, gate=0) == ROAD
    assert result.json["samples"] == len(values(out)) == 7 * (result.json["points"] - 1) + 1
    assert result.json["frequency"] == pytest.approx(100 / 14)
    assert "7.14286 Hz" in result.err


@pytest.mark.parametrize("suffix", [".csv", ".npz", ".parquet", ".rsp"])
def test_ramps_read_back_with_their_rate_unit_and_count(cli, tmp_path, suffix):
    out = tmp_path / f"drive{suffix}"
    assert cli("reconstruct", saved(tmp_path, axle=ROAD), "-o", out, "--rate", 256).status == 0
    drive = rainwire.read(out)
    assert (drive.names, drive.units, drive.rate) == (["axle"], ["kN"], pytest.approx(256))
    assert rainwire.count(drive["axle"], 16, ROAD.limits, gate=0) == ROAD


def test_a_rig_file_needs_ramps(cli, tmp_path):
    source = saved(tmp_path, axle=ROAD)
    cli("reconstruct", source, "-o", tmp_path / "drive.rsp").assert_refused("--rate")


def test_ramps_are_half_cosines_across_blocks():
    blocks = [np.array([0.0]), np.array([4.0, 2.0])]
    samples = np.concatenate(list(Ramps.nearest(6, 1).join(blocks)))
    assert samples == pytest.approx([0, 1, 3, 4, 3.5, 2.5, 2])
    slow = list(Ramps.nearest(400_000, 1).join(blocks))
    assert max(map(len, slow)) < 100_000
    assert np.concatenate(slow)[::100_000] == pytest.approx([0, 2, 4, 3, 2])


def test_progress_rises_to_one(out):
    longer, fractions = rainwire.Rainflow(ROAD.matrix * 100, ROAD.residue, ROAD.limits), []
    write_history(
        out, ChannelCount("a", "", longer), 1, ramps=Ramps(1, 6), progress=fractions.append
    )
    assert len(fractions) > 2
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


@pytest.mark.parametrize("ramps", [[], ["--rate", 10]])
@pytest.mark.parametrize(("residue", "expected"), [([], []), ([1], [1.5])])
def test_empty_and_one_point_counts(cli, tmp_path, out, residue, expected, ramps):
    source = saved(tmp_path, axle=rainwire.Rainflow(np.zeros((2, 2)), residue, (0, 2)))
    assert cli("reconstruct", source, "-o", out, *ramps).status == 0
    assert values(out).tolist() == expected


def test_a_recording_of_several_channels_needs_one_chosen(cli, tmp_path, out):
    left, right = signals.road(500), signals.white(500)
    rows = "".join(f"{a},{b}\n" for a, b in zip(left, right, strict=True))
    source = text_file(tmp_path, f"left,right\n{rows}")
    cli("reconstruct", source, "-o", out).assert_refused("--channel", "'left', 'right'")
    assert cli("reconstruct", source, "-o", out, "--channel", "right", "--classes", 8).status == 0
    count = rainwire.count(right, 8)
    assert rainwire.count(values(out), 8, count.limits, gate=0) == count


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--seed", -1], "seed"),
        (["--frequency", 1], "--rate"),
        (["--rate", 0], "rate"),
        (["--rate", "nan"], "rate"),
        (["--rate", 10, "--frequency", 6], "half the rate"),
        (["--rate", 10, "--frequency", 1e-320], "raise the frequency"),
        (["--matrix"], "matrix"),
    ],
)
def test_bad_options_write_nothing(cli, tmp_path, out, options, words):
    cli("reconstruct", saved(tmp_path, axle=ROAD), "-o", out, *options).assert_refused(words)
    assert not out.exists()


def test_an_impossible_count_is_refused_by_its_cell(cli, tmp_path, out):
    source = saved(tmp_path, axle=rainwire.Rainflow(MATRIX, [1, 2], (0, 1)))
    cli("reconstruct", source, "-o", out).assert_refused("cell [3, 0]")
    assert not out.exists()


def test_the_source_is_never_overwritten(cli, tmp_path):
    source = saved(tmp_path, axle=ROAD)
    cli("reconstruct", source, "-o", source).assert_refused("input")
    assert json.loads(source.read_text())["channels"][0]["name"] == "axle"


BARE = "0,0,0,0\n0,0,2,0\n0,5,0,0\n1,0,0,0\n"
LABELLED = ",-15,-5,5,15\n-15,0,0,0,0\n-5,0,0,2,0\n5,0,5,0,0\n15,1,0,0,0\n"
NUMBERS, CENTRES = [0, 1, 2, 3], [-15, -5, 5, 15]
INTERVALS = ['"(-20, -10]"', '"(-10, 0]"', '"(0, 10]"', '"(10, 20]"']


def with_labels(corner, labels):
    rows = [f"{label},{row}" for label, row in zip(labels, BARE.split(), strict=True)]
    return "\n".join([",".join([corner, *labels]), *rows])


@pytest.mark.parametrize(
    ("text", "options", "centres"),
    [
        (BARE, [], NUMBERS),
        (BARE, ["--limits", -20, 20], CENTRES),
        (BARE.replace("0", ""), [], NUMBERS),
        (BARE.replace(",", "  "), [], NUMBERS),
        (BARE.replace("\n", ",\r\n"), [], NUMBERS),
        ("# cycles\n" + BARE.replace("5", "5.000e+00") + "\n", [], NUMBERS),
        ("a,b,c,d\n" + BARE, [], NUMBERS),
        ("15,5,-5,-15\n0,0,0,1\n0,0,5,0\n0,2,0,0\n0,0,0,0\n", [], CENTRES),
        ("-15,0,0,0,0\n-5,0,0,2,0\n5,0,5,0,0\n15,1,0,0,0\n", [], CENTRES),
        (LABELLED, [], CENTRES),
        ("Rear axle,,,,\n,,,,\n" + LABELLED + "End of report\n", [], CENTRES),
        (LABELLED.replace(",", ":"), ["--delimiter", ":"], CENTRES),
        (LABELLED, ["--limits", 0, 8], [1, 3, 5, 7]),
        ("\ufefffrom\\to" + LABELLED.replace(",", "\t"), [], CENTRES),
        ("0" + LABELLED, [], CENTRES),
        (LABELLED.replace(",", " "), [], CENTRES),
        (",-15,-5,5,15\n15,1,0,0,0\n5,0,5,0,0\n-5,0,0,2,0\n-15,0,0,0,0\n", [], CENTRES),
        (";0,5;1,5;2,5;3,5\n0,5;;;;\n1,5;;;2;\n2,5;;5;;\n3,5;1;;;\n", [], [0.5, 1.5, 2.5, 3.5]),
        (with_labels("from", INTERVALS), [], CENTRES),
        (with_labels("", ["C1", "C2", "C3", "C4"]), [], NUMBERS),
        (with_labels("0", ["1", "2", "3", "4"]), [], [1, 2, 3, 4]),
    ],
)
def test_a_matrix_gets_the_smallest_residue(cli, tmp_path, out, text, options, centres):
    result = cli("reconstruct", text_file(tmp_path, text), "-o", out, *options)
    assert result.status == 0, result.err
    cycles, residue = four_point([centres.index(value) for value in values(out)])
    assert (matrix_of(cycles, 4).tolist(), residue) == (MATRIX, [0, 3])
    assert "smallest that fits: classes 0, 3" in result.err


def test_a_matrix_saved_as_utf_16(cli, tmp_path, out):
    source = text_file(tmp_path, LABELLED, "utf-16")
    assert cli("reconstruct", source, "-o", out, "--json").json["limits"] == [-20, 20]


def test_classes_settle_whether_a_first_row_is_labels(cli, tmp_path, out):
    source = text_file(tmp_path, "0,1,2,3\n1,0,0,0\n2,0,0,4\n3,0,0,0\n")
    command = ("reconstruct", source, "-o", out, "--json", "--symmetric")
    assert cli(*command).json["cycles"] == 4
    assert cli(*command, "--classes", 4).json["cycles"] == 16


def test_a_triangular_matrix_suggests_symmetric(cli, tmp_path, out):
    source = text_file(tmp_path, "0,1,2\n0,0,0\n0,0,0\n")
    assert "--symmetric" in cli("reconstruct", source, "-o", out).err
    assert "--symmetric" not in cli("reconstruct", source, "-o", out, "--symmetric").err


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (BARE.replace("5", "2.5"), [], "cell [2, 1]"),
        (LABELLED.replace("2", "x"), [], "cell [1, 2]"),
        (LABELLED.replace("2", "-2"), [], "cell [1, 2]"),
        (BARE.replace("5", '"5,000"'), [], "thousands"),
        ("0,1\n0,3\n", [], "cell [1, 1]"),
        ("0,1\n1,0\n", [], "--symmetric"),
        ("0,0\n0,0\n", [], "no cycles"),
        (LABELLED.replace("15", "90"), [], "not evenly spaced"),
        (LABELLED.replace(",-15,-5,5,15", ",0,10,20,30"), [], "range-mean"),
        (BARE, ["--classes", 9], "4 classes"),
        ('from,to,cycles\n"[0, 1)","[1, 2)",3\n', [], "square table"),
        (BARE, ["--gate", 1], "--gate"),
        (BARE * 2, ["--matrix"], "8 rows of 4"),
        (BARE + "1,2\n", ["--matrix"], "differ in length"),
    ],
)
def test_a_bad_matrix_is_refused(cli, tmp_path, out, text, options, words):
    cli("reconstruct", text_file(tmp_path, text), "-o", out, *options).assert_refused(words)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("load\n1\n5\n", []),
        ("time,load\n0,1\n1,5\n", []),
        ("time,load\n0,0\n1,0\n", ["--recording"]),
        ("a,b\n0,1\n5,0\n", ["--channel", "a"]),
    ],
)
def test_a_short_recording_is_no_matrix(cli, tmp_path, out, text, options):
    result = cli("reconstruct", text_file(tmp_path, text), "-o", out, "--json", *options)
    assert result.json["classes"] == 64
    assert not any("matrix" in note for note in result.json["notes"])
    assert all(note.startswith("its classes and gate keep only") for note in result.json["notes"])
