"""Conditioning reaches every command, streams, and stands in each result."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import rainwire
from rainwire.conditioning import between, despike, high_pass, low_pass, zero
from rainwire.conditioning.steps import Conditioning
from rainwire.files import ReadOptions
from rainwire.link.description import Group
from rainwire.sources.loading import open_history
from rainwire.sources.selection import Selection
from support.boards import Bench, settings_for
from support.shared import ROOT, data_file

STEEL = ROOT / "docs/examples/steel.toml"
TIME = np.arange(2000) / 100
SINE = 50 * np.sin(2 * np.pi * TIME)


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(values, time=TIME, heading="ex [um/m]"):
    rows = np.column_stack([time, values])
    np.savetxt("a.csv", rows, "%.10g", ",", header=f"time,{heading}", comments="")
    return "a.csv"


def spiked(signal):
    return np.where(np.arange(len(signal)) == 1234, 9999, signal)


def damage(cli, *arguments):
    (channel,) = cli("damage", *arguments, "--json").json["channels"]
    return channel


def test_streaming_equals_the_functions():
    at = np.arange(700_000)
    signal = np.sin(at / 9) + at / 1e5 + np.random.default_rng(0).normal(0, 0.01, len(at))
    signal[[5000, 263_143, 263_144, 600_000]] = 40
    signal[263_000:263_050] = signal[520_000:530_000] = np.nan
    np.save("a.npy", signal)
    steps = Conditioning((1, 690), True, "mean", 0.5, 100)
    selection = Selection(reading=ReadOptions(sample_rate=1000), conditioning=steps)
    recording = open_history(Path("a.npy"), selection)
    whole = zero(despike(between(signal, 1, 690, 1000)), "mean")
    assert_allclose(
        recording[recording.names[0]], low_pass(high_pass(whole, 0.5, 1000), 100, 1000), atol=1e-9
    )
    assert recording.time[[0, -1]].tolist() == [1, 689.999]


@pytest.mark.parametrize(
    "command",
    [
        ["count"],
        ["damage"],
        ["loops", "--material", STEEL],
        ["planes", "--material", STEEL, "--step", 45],
        ["filter", "--gate", 5, "-o", "out.csv"],
        ["export", "-o", "out.csv"],
        ["export", "--what", "history", "-o", "out.csv"],
        ["combine", "--repeat", 2],
        ["reconstruct", "-o", "out.csv"],
        ["report"],
    ],
    ids=lambda command: command[0],
)
@pytest.mark.parametrize("as_json", [[], ["--json"]], ids=["text", "json"])
def test_every_command_tells_what_is_suspect_and_what_was_done(cli, command, as_json):
    def told(*options):
        outcome = cli(*command, record(spiked(SINE) - 4000, TIME + 100), *options, *as_json)
        assert outcome.status == 0, outcome
        return outcome.out + outcome.err

    assert "a spike of 5999 at 112.34 s (sample 1234)" in told()
    done = told("--between", 110, 115, "--despike", "--zero", "first", "--low-pass", 20)
    for words in ("between 110 and 115 s", "took out a spike", "zeroed at -4000", "at 20 Hz"):
        assert words in done
    assert "--despike takes" not in done


def test_a_spike_is_named_and_despiking_gives_the_clean_damage(cli):
    clean = damage(cli, record(SINE))
    assert clean["notes"] == []
    notes = damage(cli, record(spiked(SINE)))["notes"]
    assert "9999 at 12.34 s" in notes[0]
    assert notes[1] == f"with --despike the pseudo-damage is {clean['damage']:.4g}"
    assert damage(cli, "a.csv", "--despike")["damage"] == pytest.approx(clean["damage"])


@pytest.mark.parametrize(
    ("dirty", "words"),
    [(np.where(abs(TIME - 9.5) < 1, 0, SINE + 300), "dropout"), (SINE + 20 * TIME, "drifts by")],
)
def test_the_option_that_a_note_names_gives_the_figure_that_it_names(cli, dirty, words):
    found, remedy, *_ = damage(cli, record(dirty))["notes"]
    option, value, figure = re.fullmatch(r"with (\S+) (\S+) the .* is (\S+)", remedy).groups()
    assert words in found and f"{option} {value}" in found
    mended = damage(cli, "a.csv", option, value)
    assert mended["damage"] == pytest.approx(float(figure), rel=1e-3)
    assert not any(words in note for note in mended["notes"])


def test_flat_tops_get_a_note(cli):
    assert "flat top" in damage(cli, record(np.minimum(SINE, 40)))["notes"][0]


def test_a_pause_in_time_is_a_gap_to_a_filter(cli):
    later = TIME >= 10
    record(SINE + 700 * later, TIME + 500 * later)
    assert (
        cli("export", "a.csv", "--what", "history", "--high-pass", 0.2, "-o", "b.csv").status == 0
    )
    assert_allclose(rainwire.read("b.csv")["ex"], SINE, atol=0.5)


def test_what_cannot_be_done_is_refused(cli):
    np.save("a.npy", SINE)
    assert cli("count", record(SINE), "-o", "a.json").status == 0
    cli("count", "a.npy", "--low-pass", 5).assert_refused("--sample-rate")
    cli("count", "a.npy", "--between", 1, 2).assert_refused("--sample-rate")
    cli("count", "a.csv", "--between", 30, 40).assert_refused("from 0 to 19.99 s")
    cli("count", "a.csv", "--between", 4, 3).assert_refused("start before")
    cli("count", "a.csv", "--low-pass", 50).assert_refused("below 50 Hz")
    cli("count", "a.csv", "--low-pass", 1, "--high-pass", 2).assert_refused("leave nothing")
    cli("count", "a.csv", "--zero", "nan").assert_refused("zero")
    cli("count", "a.json", "--despike").assert_refused("saved count", "--despike")
    assert cli("count", "a.json", "--zero", 50, "--json").json["channels"][0]["limits"] == [-100, 0]
    assert "--delimiter" in damage(cli, "a.json", "--delimiter", ";")["notes"][0]


@pytest.fixture
def archive(tmp_path):
    """The codes of a sine about 30,000 with a spike, at 1,000 Hz, and the same as a recording."""
    codes = np.round(np.where(TIME == 12.5, 60_000, 30_000 + 40 * SINE)).astype(int)
    bench = Bench(tmp_path, settings_for(1))
    bench.connect()
    bench.log(codes[:, None])
    path = bench.finish()
    with rainwire.open_archive(path) as opened:
        record(opened.run().settings.channels[0].physical(codes), TIME / 10, "a")
    return path


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--despike"],
        ["--despike", "--zero", "first"],
        ["--despike", "--zero", "mean"],
        ["--despike", "--zero", 7],
        ["--between", 0.225, 1.1255],
    ],
    ids=str,
)
def test_an_archives_points_are_conditioned_as_the_recording_is(cli, archive, options):
    ours, whole = (damage(cli, source, "--fkm", 0.3, *options) for source in (archive, "a.csv"))
    assert ours["damage"] == pytest.approx(whole["damage"], rel=0.005)
    assert ours["seconds"] == pytest.approx(whole["seconds"])
    assert {note[:9] for note in ours["notes"]} >= {note[:9] for note in whole["notes"]}


def test_an_archive_is_recounted_about_its_zero_and_never_filtered(cli, archive):
    own, moved, recounted = (
        cli("count", archive, *options, "--json").json["channels"][0]
        for options in ([], ["--zero", 7], ["--zero", 7, "--between", 0, "inf"])
    )
    assert moved["limits"] == recounted["limits"] == [edge - 7 for edge in own["limits"]]
    assert moved["matrix"] == recounted["matrix"] == own["matrix"]
    cli("damage", archive, "--high-pass", 1).assert_refused("need a recording")


def test_the_measured_bridge_and_waves(cli):
    bridge = cli("count", data_file("bridge-strain.txt"), "--zero", "first", "--json").json
    assert all(-5e-5 < c["limits"][0] < 0 < c["limits"][1] < 2e-4 for c in bridge["channels"])
    waves = data_file("waves-with-gaps.dat")
    dirty, clean = damage(cli, waves), damage(cli, waves, "--despike")
    assert any("6 spikes" in note for note in dirty["notes"])
    assert clean["damage"] < dirty["damage"] / 5
    assert clean["seconds"] == pytest.approx(36_000 * 0.4)


def test_an_offset_gauge_gives_its_true_life_once_zeroed(cli):
    strain = -4000 + 1200 * np.array([0, 1, -1, 1, -1, 0])
    command = "loops", record(strain, TIME[:6]), "--material", STEEL, "--json"
    (raw,), (zeroed,) = (
        cli(*command, *more).json["channels"] for more in ([], ["--zero", "first"])
    )
    assert [raw["life_repeats"], zeroed["life_repeats"]] == pytest.approx([1.3e10, 3e6], rel=0.03)
    assert any("offset, with --zero first the life is 2.98" in note for note in raw["notes"])


def logged(folder, *codes, **settings):
    bench = Bench(folder, settings_for(len(codes), **settings))
    bench.connect()
    bench.log(np.column_stack(codes).astype(int))
    return bench.finish()


@pytest.mark.parametrize(
    "command",
    [
        ("damage",),
        ("damage", "--classes", 8),
        ("extrapolate", "--times", 9),
        ("shorten", "--keep", 0.9, "-o", "b.json"),
        ("reconstruct", "-o", "b.csv"),
    ],
    ids=str,
)
def test_a_clipped_gauge_is_told_from_an_archives_points(cli, tmp_path, command):
    archive = logged(tmp_path, np.minimum(30_000 + 40 * SINE * (1 + TIME / 4), 39_000))
    result = cli(command[0], archive, *command[1:])
    assert "a flat top of 39000" in result.out + result.err


def test_a_spike_on_a_crest_that_stays_among_the_points_is_told(cli, tmp_path):
    codes = 25_000 + 40 * SINE * (1 + TIME / 100)
    codes[1225] = 45_000
    notes = damage(cli, logged(tmp_path, codes), "--despike")["notes"]
    assert any("a lone peak of 45000 at 1.225 s" in note for note in notes)


def life_if_the_load_went_on(result):
    return float(re.search(r"for 50% of the time.* life is (\S+)", result.out + result.err)[1])


@pytest.mark.parametrize(
    "command",
    [
        ("damage", "--slope", 5, "--amplitude", 100, "--cycles", 1e6, "--residue", "repeated"),
        ("loops", "--material", STEEL, "--residue", "repeated"),
        ("planes", "--material", STEEL, "--model", "swt"),
    ],
    ids=lambda command: command[0],
)
def test_a_gauge_that_froze_for_half_the_run_is_given_the_life_of_a_sound_one(cli, command):
    name, *options = command
    sound = cli(name, record(20 * SINE), *options, "--json").json
    frozen = np.where((TIME >= 5.1) & (TIME < 15.1), SINE[510], SINE)
    told = life_if_the_load_went_on(cli(name, record(20 * frozen), *options))
    life = (sound.get("critical") or sound["channels"][0])["life_repeats"]
    assert told == pytest.approx(life, rel=5e-3)


@pytest.mark.parametrize("stuck", [slice(500, 1500), slice(1000, None)])
def test_so_is_one_that_the_board_found_stuck(cli, tmp_path, stuck):
    codes = 30_000 + 40 * SINE
    codes[stuck] = codes[stuck][0]
    curve = "--slope", 5, "--amplitude", 2000, "--cycles", 20e3, "--residue", "repeated"
    result = cli("damage", logged(tmp_path, codes, stuck_ms=200), *curve)
    assert life_if_the_load_went_on(result) == pytest.approx(1000, rel=1e-3)


def test_a_group_lasts_as_long_as_its_run_and_tells_what_its_gate_took(cli, tmp_path):
    """Only the first quarter has swings that pass the group's gate."""
    codes = 30_000 + np.where(TIME < 5, 50, 38) * SINE
    members = dict(enumerate(settings_for(2).channels))
    archive = logged(
        tmp_path, codes, codes, groups=(Group.design("g", members, [1, 1], 6500, 512),)
    )
    load = "--stress", "xx=a", "--stress-unit", "psi", "--zero", "first", "--model", "swt"
    found = cli("planes", archive, "--material", STEEL, *load, "--json").json
    plane = found["critical"]
    assert plane["life_hours"] * 3600 / plane["life_repeats"] == pytest.approx(2)
    assert re.search(r"gate of 6500, and they have only [2-6]\d% of the", " ".join(found["notes"]))
    assert not any("pauses" in note for note in found["notes"])


def test_loops_tell_of_classes_that_they_have_no_use_for(cli):
    command = "loops", record(20 * SINE), "--material", STEEL, "--classes", 8
    assert "--classes: only for the memory's matrix" in cli(*command, "--gate", 1).out
    assert "only for" not in cli(*command).out
