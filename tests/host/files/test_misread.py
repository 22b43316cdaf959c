"""Small made-up files in the layouts of real instruments, each of which was once misread."""

import json
from pathlib import Path

import numpy as np
import pytest

import rainwire
from rainwire.files.text import decoding

FOLDER = Path(__file__).with_name("misread")
CASES = {case["file"]: case for case in json.loads((FOLDER / "expected.json").read_bytes())}
REFUSED = {name: case["or_refused_as"] for name, case in CASES.items() if "or_refused_as" in case}


@pytest.mark.parametrize("chunk", [16, 1 << 22])
@pytest.mark.parametrize("name", sorted(CASES.keys() - REFUSED.keys()))
def test_each_is_read_right(name, chunk, monkeypatch):
    monkeypatch.setattr(decoding, "_CHUNK_BYTES", chunk)
    recording = rainwire.read(FOLDER / name)
    expected = CASES[name]["channels"]
    assert recording.names == [channel["name"] for channel in expected]
    assert recording.units == [channel["unit"] for channel in expected]
    for channel in expected:
        values = recording[channel["name"]]
        ends = np.array([channel["first"], channel["last"]], float)
        assert len(values) == channel["samples"]
        np.testing.assert_allclose(values[[0, -1]], ends, rtol=1e-6)
        rate, slack = channel["rate"], 0.01 if name == "rounded-clock.txt" else 1e-9
        assert recording.rate_of(channel["name"]) == (rate and pytest.approx(rate, rel=slack))


@pytest.mark.parametrize(("name", "word"), REFUSED.items())
def test_the_others_are_refused_by_name_whatever_the_options(cli, name, word):
    for options in ([], ["--skip-bad-rows", "--header-line", 0]):
        cli("count", FOLDER / name, *options).assert_refused(word)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("mts-second-table.dat", "--header-line 11"),
        ("footer-with-date.out", "line 13"),
        ("mat-3d.mat", "more than two dimensions: 'stress'"),
        ("formulas-no-cache.xlsx", "never calculated"),
        ("bigger-second-sheet.xlsx", "'SN curve'"),
        ("toa5-record.dat", "'RECORD'"),
        ("rounded-clock.txt", "--time-column none"),
    ],
)
def test_a_count_tells_what_was_left_out(cli, name, words):
    assert words in cli("count", FOLDER / name).err


@pytest.mark.parametrize(
    ("name", "channel", "values"),
    [
        ("toa5-record.dat", "record", [0, 1, 2, 3, 4, 5]),
        ("pandas-index.parquet", "__index_level_0__", [0, 1, 3, 4, 7, 9]),
        ("tdms-default-step.tdms", "Time (s)", [0, 0.01, 0.02, 0.03, 0.04, 0.05]),
    ],
)
def test_clocks_and_counters_are_reachable_by_name(cli, name, channel, values):
    assert rainwire.read(FOLDER / name)[channel].tolist() == pytest.approx(values)
    [counted] = cli("count", FOLDER / name, "--channel", channel, "--json").json["channels"]
    assert counted["limits"] == pytest.approx([0, values[-1]])


def test_the_line_that_a_note_names_reads_the_other_table():
    recording = rainwire.read(FOLDER / "mts-second-table.dat", header_line=11)
    assert (recording["force"].tolist(), recording.units) == ([3.5, -2.25], ["kN", "mm"])
