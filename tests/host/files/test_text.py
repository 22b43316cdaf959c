import gzip
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import rainwire
from rainwire.files.text import decoding, stream

SAMPLES = Path(__file__).parents[2] / "samples"
FORCE = [1.5, -2.25, 1200.5, -0.125, 3, 0.5]
STRAIN = [10, -20, 35.5, -5, 0, 12]
NAN = np.nan
SPECIAL = {".gitattributes", "no-header.dat", "empty-cells.csv"}


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return rainwire.read(path, **options)

    return call


def columns(recording):
    return {name: recording[name].tolist() for name in recording.names}


@pytest.mark.parametrize("chunk", [7, 1 << 22])
@pytest.mark.parametrize("name", sorted({path.name for path in SAMPLES.iterdir()} - SPECIAL))
def test_each_form_equals_the_clean_file(name, chunk, monkeypatch):
    monkeypatch.setattr(decoding, "_CHUNK_BYTES", chunk)
    recording = rainwire.read(SAMPLES / name)
    assert columns(recording) == {"force": FORCE, "strain": STRAIN}
    assert recording.units == ["kN", "µm/m"]
    assert recording.time.tolist() == [0, 0.25, 0.5, 0.75, 1, 1.25]
    assert recording.rate == 4
    assert not [note for note in recording.notes if "Windows-1252" not in note]


def test_a_rising_first_column_without_a_name_is_time_and_says_so():
    recording = rainwire.read(SAMPLES / "no-header.dat")
    assert columns(recording) == {"ch2": FORCE, "ch3": STRAIN}
    assert recording.rate == 4
    assert "--time-column none" in recording.notes[0]
    untimed = rainwire.read(SAMPLES / "no-header.dat", time_column="none")
    assert (untimed.names, untimed.rate, untimed.time) == (["ch1", "ch2", "ch3"], None, None)


def test_empty_cells_keep_their_rows():
    recording = rainwire.read(SAMPLES / "empty-cells.csv")
    assert_array_equal(recording["force"], [1.5, NAN, 1200.5, -0.125, 3, 0.5])
    assert_array_equal(recording["strain"], [10, -20, NAN, -5, 0, 12])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5\n-3\n4", {"ch1": [5, -3, 4]}),
        ("load\n1,5\n2\n-3,25\n", {"load": [1.5, 2, -3.25]}),
        ("1,5\n2,05\n", {"ch1": [1.5, 2.05]}),
        ("a,b\n1,5\n2,25\n", {"a": [1, 2], "b": [5, 25]}),
        ("1,5 2,5\n0,5 -1\n", {"ch1": [1.5, 0.5], "ch2": [2.5, -1]}),
        ("a;b\n1.234,5;1\n2,5;2\n", {"a": [1234.5, 2.5], "b": [1, 2]}),
        ('a,b\n"1,234.5",1\n2.5,2\n', {"a": [1234.5, 2.5], "b": [1, 2]}),
        ("a|b\n1.5D+01|\N{MINUS SIGN}2\n+3|.5\n", {"a": [15, 3], "b": [-2, 0.5]}),
        ("sep=;\na;b\n1;2\n", {"a": [1], "b": [2]}),
        ("Rig,Rig\na,b\n-,-\n1,2\n", {"a": [1], "b": [2]}),
        ('Report\n""\nload\n1\n2\n', {"load": [1, 2]}),
        ("a b\n--- ---\n1 2\n", {"a": [1], "b": [2]}),
        ("t,1,2\n0,5,6\n1,7,8\n", {"1": [5, 7], "2": [6, 8]}),
        ("a,a,\n1,2,3\n", {"a": [1], "a_2": [2], "ch3": [3]}),
        ('"a\n[kN]",say\n1,"two\nlines"\n2,ok\n', {"a": [1, 2]}),
        ('a,say\n1,"stray\n2,ok"\n3,ok\n', {"a": [1, 2, 3]}),
        ("say,a\nok,1\n# no,2\nok,3\n", {"a": [1, 3]}),
        ("T,load\n21,1\n20,2\n22,3\n19,4\n", {"T": [21, 20, 22, 19], "load": [1, 2, 3, 4]}),
        ("T [Nm],load\n1,5\n2,6\n", {"T": [1, 2], "load": [5, 6]}),
        ("Strain (left),x[0]\n1,2\n", {"Strain (left)": [1], "x[0]": [2]}),
        ("a,b\n1,2\n3,4\n\0\0\0\0", {"a": [1, 3], "b": [2, 4]}),
        (gzip.compress(b"a,b\n1,2\n", mtime=0), {"a": [1], "b": [2]}),
    ],
)
def test_small_tables(read, text, expected):
    assert columns(read(text)) == expected


@pytest.mark.parametrize(
    ("text", "words", "options", "expected"),
    [
        ("1,5\n2,25\n", "--decimal comma", {"decimal": ","}, {"ch1": [1.5, 2.25]}),
        ("1,5\n2,25\n", "--delimiter", {"delimiter": ","}, {"ch1": [1, 2], "ch2": [5, 25]}),
        ("a\tb\n1,234\t5\n", "'1,234'.*--decimal", {"decimal": "."}, {"a": [1234], "b": [5]}),
        ("a;b\n1.234;5\n", "'1.234'.*--decimal", {"decimal": ","}, {"a": [1234], "b": [5]}),
        ("a\n1\nOVER\n2\n", "line 3.*--missing", {"missing": "OVER"}, {"a": [1, NAN, 2]}),
        ("a,b\n1,2\n3\n4,5\n", "line 3 has 1 cell", {"skip_bad_rows": True}, {"a": [1, 4]}),
        ("a,b\n1,2\n4,5\n3", "line 4 has 1 cell", {"skip_bad_rows": True}, {"a": [1, 4]}),
        ("a,b\n1,2\n3,4\n5,6,7\n", "line 4 has 3", {"skip_bad_rows": True}, {"a": [1, 3]}),
        ("a,b\nx,1\n2,3\n4,5\n", "line 2 has 'x'", {"skip_bad_rows": True}, {"a": [2, 4]}),
        ("a,b\n1,2\nSum,6\n3,4\n", "line 3 has 'Sum'", {"skip_bad_rows": True}, {"b": [2, 4]}),
        ("x,100\n5,1.5\n2,3\n", "--header-line 1", {"header_line": 1}, {"100": [1.5, 3]}),
        ("a,b\n1,5,2.5\n", "2 names.*--header-line 0", {"header_line": 0}, {"ch3": [2.5]}),
    ],
)
def test_doubt_is_an_error_that_names_the_option(read, text, words, options, expected):
    with pytest.raises(ValueError, match=words):
        columns(read(text))
    recording = read(text, **options)
    for name, values in expected.items():
        assert_array_equal(recording[name], values)
    assert any("left out" in note for note in recording.notes) == ("skip_bad_rows" in options)


@pytest.mark.parametrize("later", ["b,a\nN,mm\n", "a,b\nkN,mm\n"])
def test_a_later_block_with_other_columns_is_refused(read, later):
    with pytest.raises(ValueError, match=r"line [56] has"):
        columns(read(f"a,b\nN,mm\n1,2\n3,4\n{later}5,6\n"))


def test_what_is_left_out_is_noted(read):
    recording = read("a,b\n1,2x9\n3,4x9\nEnd of test\n")
    assert columns(recording) == {"a": [1, 3]}
    assert "'2x9'" in recording.notes[0]
    assert "line 4" in recording.notes[1]


def test_a_bad_line_far_down_is_named(read, monkeypatch):
    monkeypatch.setattr(decoding, "_CHUNK_BYTES", 4096)
    recording = read("a;b\r\n\r\n" + "1,5;2\r\n" * 5000 + "1.5;2\r\n")
    assert len(next(recording.blocks(["a"]))[0]) < 1000
    with pytest.raises(ValueError, match=r"line 5003 has '1\.5'.*--decimal"):
        recording["a"]


def test_day_and_month_are_asked_for_only_when_they_matter(read):
    assert read("at,a\n01/02/2024 10:00,1\n01/02/2024 1:00 PM,2\n").time.tolist() == [0, 10800]
    assert read("at,a\n01/02/2024,1\n01/13/2024,2\n").time.tolist() == [0, 11 * 86400]
    assert read("at,a\n28-Feb-2023,1\n01-Mar-2023,2\n").time.tolist() == [0, 86400]
    text = "at,a\n01/02/2024,1\n02/02/2024,2\n"
    with pytest.raises(ValueError, match=r"line 3.*--date-order"):
        columns(read(text))
    assert read(text, date_order="dmy").time.tolist() == [0, 86400]
    assert read(text, date_order="mdy").time.tolist() == [0, 31 * 86400]
    assert read(text, sample_rate=2).time.tolist() == [0, 0.5]


def test_zones_and_spreadsheet_days(read):
    summer = "at,a\n2024-03-31T01:59:59+01:00,1\n2024-03-31T03:00:00+02:00,2\n"
    assert read(summer).time.tolist() == read(summer + "\n").time.tolist() == [0, 1]
    assert read("Date,a\n45356.25,1\n45356.5,2\n").rate == pytest.approx(1 / 21600)


def test_the_rate_leaves_pauses_out(read):
    recording = read("t,a\n" + "".join(f"{t},1\n" for t in (0, 0.5, 1, 1.5, 100, 100.5, 0, 0.5)))
    assert recording.rate == 2
    assert "98.5 s" in recording.notes[0]
    assert "steps back" in recording.notes[1]


def test_other_code_pages_and_sentinels(read):
    text = "Сила;b\n1,5;-9999\n2;3\n".encode("cp1251")
    assert "--encoding" in read(text).notes[0]
    recording = read(text, encoding="cp1251", missing=-9999)
    assert recording.names == ["Сила", "b"]
    assert_array_equal(recording["b"], [NAN, 3])


def test_names_match_loosely_and_an_unknown_one_lists_them():
    recording = rainwire.read(SAMPLES / "clean.csv")
    assert recording.select(["  FORCE ", "Strain [µm/m]"]) == ["force", "strain"]
    with pytest.raises(ValueError, match=r"no channel 'torque'.*'force', 'strain'"):
        recording["torque"]


def test_plain_rows_take_the_fast_path(monkeypatch):
    monkeypatch.setattr(stream.RowReader, "read", None)
    for name in ("spaces.txt", "toa5.dat", "date-and-clock.csv", "repeated-headers.dat"):
        assert rainwire.read(SAMPLES / name)["strain"].tolist() == STRAIN


@settings(max_examples=120)
@given(
    rows=st.lists(st.tuples(st.floats(), st.floats()), max_size=12),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    chunk=st.integers(4, 200),
)
def test_any_float_reads_back_in_any_dialect(tmp_path_factory, rows, marks, end, encoding, chunk):
    rows = [(0.5, -1.25), *rows]
    lines = [("ä", "b"), *([repr(x).replace(".", marks[1]) for x in row] for row in rows)]
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes("".join(marks[0].join(line) + end for line in lines).encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "_CHUNK_BYTES", chunk)
        recording = rainwire.read(path)
        assert_array_equal(np.column_stack([recording["ä"], recording["b"]]), rows)
