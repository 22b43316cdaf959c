import datetime
import re
import sys
import tracemalloc
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rainwire
from rainwire.files import mdf, progress, timebase
from rainwire.files.text import decoding
from rainwire.sources.loading import load_counts
from rainwire.sources.selection import Selection
from support.shared import data_file

TABLE = np.random.default_rng(7).normal(size=(3000, 2))
TIME = np.arange(len(TABLE)) / 50


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(timebase, "BLOCK_ROWS", 1024)
    monkeypatch.setattr(mdf, "_BLOCK_BYTES", 1 << 15)


def table_of(recording):
    return np.column_stack([recording[name] for name in recording.names])


@pytest.mark.parametrize(
    ("name", "channels", "rows", "rate", "channel", "unit", "first"),
    [
        ("truck-load.mat", 1, 43300, 100, "x0", "", 0.079254),
        ("bridge-strain.txt", 3, 32768, 1024, "ch4", "", -1.888896062535249049e-03),
        ("damper-travel.csv", 23, 5769, 76.65, "damper_vel_rr", "", 0.0143116701606832),
        ("waves-with-gaps.dat", 1, 39000, 2.5, "ch2", "", -0.19667949),
        ("tension-torsion.xlsx", 4, 11400, None, "ch2", "", 194.92330808352062),
        ("ncode.rsp", 5, 2048, 250, "FDO_54xLoc_sh", "N", 73.618808),
        ("labview.tdms", 7, 2000, 50000, "first channel", "Volts", -0.18402661),
        ("ecu.mf4", 33, 124, 10, "ASAM.M.SCALAR.SBYTE.IDENTICAL.DISCRETE", "hours", 0),
        ("campbell-toa5.dat", 12, 57, 1 / 86400, "AirT_Min", "Deg C", 2.432),
        ("mts-blocks.dat", 2, 510, 512, "Channel 1 Force", "kgf", -4.1995568),
        ("instron-german.csv", 5, 14522, 768, "Temperatur", "˚C", 21.14013),
    ],
)
def test_instruments_files(name, channels, rows, rate, channel, unit, first):
    path = data_file(name)
    recording = rainwire.read(path)
    assert len(recording.names) == channels
    assert (len(recording[channel]), recording.unit(channel)) == (rows, unit)
    assert recording[channel][0] == pytest.approx(first)
    assert recording.rate_of(channel) == (rate and pytest.approx(rate, rel=1e-3))


@pytest.mark.parametrize(
    ("name", "dialect", "kept"),
    [
        ("bridge-strain.txt", {"sep": " ", "comment": "#", "header": None}, slice(1, None)),
        ("waves-with-gaps.dat", {"sep": r"\s+", "header": None}, slice(1, None)),
        ("damper-travel.csv", {}, slice(1, None)),
        ("instron-german.csv", {"sep": ";", "decimal": ","}, slice(6, 11)),
        ("campbell-toa5.dat", {"skiprows": [0, 2, 3], "na_values": "NAN"}, slice(1, None)),
    ],
)
def test_instruments_text_agrees_with_pandas(name, dialect, kept):
    import pandas

    frame = pandas.read_csv(data_file(name), **dialect)
    expected = frame.select_dtypes("number").to_numpy()[:, kept]
    assert_allclose(table_of(rainwire.read(data_file(name))), expected, rtol=1e-12)


def test_rpc3_agrees_with_the_statistics_in_its_header():
    path = data_file("ncode.rsp")
    recording = rainwire.read(path)
    stated = re.findall(rb"NCODE_STAT1_CHAN_\d[\0 ]+([-\d.,]+)", path.read_bytes())
    for name, text in zip(recording.names, stated, strict=True):
        x = recording[name]
        found = [x.max(), x.min(), x.mean(), x.std(ddof=1), np.sqrt(np.mean(x**2))]
        # The statistics are of the values before they were rounded to 16 bits.
        assert_allclose(found, np.array(text.split(b","), float), atol=np.abs(x).max() / 30000)


def test_rpc3_integers_in_either_byte_order(tmp_path):
    import rpc3

    path = tmp_path / "drive.rsp"
    rpc3.write(str(path), [rpc3.Channel(n, "kN", 0.02, TABLE[:, at]) for at, n in enumerate("ab")])
    expected = np.column_stack([channel.data for channel in rpc3.read(str(path))[0]])
    recording = rainwire.read(path)
    assert (recording.names, recording.units, recording.rate) == (["a", "b"], ["kN"] * 2, 50)
    assert_allclose(table_of(recording), expected, rtol=1e-6)
    data = path.read_bytes()
    start = 512 * int(data[160:256].strip(b"\0 "))
    swapped = np.frombuffer(data[start:], "<i2").byteswap().tobytes()
    path.write_bytes(
        data[:32] + b"BINARY_IEEE_BIG_END".ljust(96, b"\0") + data[128:start] + swapped
    )
    assert_allclose(table_of(rainwire.read(path)), expected, rtol=1e-6)


@pytest.mark.parametrize(
    "array",
    [TABLE, TABLE.T, np.asfortranarray(TABLE), TABLE.T.copy(), TABLE.astype(">f8")],
    ids=["rows", "wide-fortran", "fortran", "wide", "big-endian"],
)
def test_npy_layouts(tmp_path, array):
    np.save(tmp_path / "x.npy", array)
    recording = rainwire.read(tmp_path / "x.npy", sample_rate=50)
    assert recording.names == ["ch1", "ch2"]
    assert_array_equal(table_of(recording), TABLE)
    assert_array_equal(np.concatenate([t for t, _ in recording.timed_blocks(["ch1"])]), TIME)


def test_named_arrays(tmp_path):
    np.save(tmp_path / "x.npy", np.rec.fromarrays([TIME, *TABLE.T], names="time,a,b"))
    np.savez(tmp_path / "y.npz", a=TABLE[:, 0], b=TABLE[:, 1], fs=50)
    np.savez_compressed(tmp_path / "z.npz", t=TIME, a=TABLE[:, 0], b=TABLE[:, 1])
    for name in ("x.npy", "y.npz", "z.npz"):
        recording = rainwire.read(tmp_path / name)
        assert (recording.names, recording.rate) == (["a", "b"], 50)
        assert_array_equal(table_of(recording), TABLE)


@pytest.mark.parametrize(
    "array", [np.zeros((2, 2, 2)), np.array([1j]), np.array([{}]), np.zeros(0)]
)
def test_arrays_that_are_no_recording(tmp_path, array):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(ValueError, match=r"x\.npy holds"):
        rainwire.read(tmp_path / "x.npy")


def test_mat_structs_units_and_rate(tmp_path):
    from scipy.io import savemat

    content = {"a": TABLE[:, 0], "a_unit": "kN", "b": {"y": TABLE[:, 1], "unit": "mm"}, "dt": 0.02}
    savemat(tmp_path / "x.mat", content)
    recording = rainwire.read(tmp_path / "x.mat")
    assert (recording.names, recording.units, recording.rate) == (["a", "b.y"], ["kN", "mm"], 50)
    assert_array_equal(table_of(recording), TABLE)


def test_mat_7_3(tmp_path):
    import h5py

    with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:
        file["load"], file["time"] = TABLE.T, TIME[None]
        file["load_unit"] = np.array([[ord("k")], [ord("N")]], np.uint16)
        file["load_unit"].attrs["MATLAB_class"] = np.bytes_("char")
    with (tmp_path / "x.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    recording = rainwire.read(tmp_path / "x.mat")
    assert (recording.names, recording.units) == (["load_1", "load_2"], ["kN", "kN"])
    assert recording.rate == 50
    assert_array_equal(table_of(recording), TABLE)


def write_xlsx(path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["Revision", 3])
    sheet = book.create_sheet("Data")
    for row in (["Simulated"], [], [None, "When", "Force", "Travel"], [None, None, "kN", "mm"]):
        sheet.append(row)
    for second, row in enumerate([(1.234, 2), (None, "2,5"), (-3, "#N/A")]):
        sheet.append([None, datetime.datetime(2024, 1, 2, 3, 4, 2 * second), *row])
    book.save(path)


def test_xlsx(tmp_path):
    write_xlsx(tmp_path / "x.xlsx")
    recording = rainwire.read(tmp_path / "x.xlsx")
    assert (recording.names, recording.units) == (["Force", "Travel"], ["kN", "mm"])
    assert_array_equal(table_of(recording), [[1.234, 2], [np.nan, 2.5], [-3, np.nan]])
    assert recording.rate == 0.5
    assert "--sheet" in recording.notes[0]
    assert rainwire.read(tmp_path / "x.xlsx", sheet=1)["ch2"].tolist() == [3]
    with pytest.raises(ValueError, match="'Sheet', 'Data'"):
        rainwire.read(tmp_path / "x.xlsx", sheet="Other")


def write_tdms(path, table=TABLE):
    from nptdms import ChannelObject, TdmsWriter

    fast, slow = {"wf_increment": 0.02, "unit_string": "kN"}, {"wf_increment": 0.04}
    with TdmsWriter(path) as writer:
        for part in np.split(table, len(table) // 1000):
            writer.write_segment(
                [
                    ChannelObject("front", "load", part[:, 0], fast),
                    ChannelObject("rear", "load", part[::2, 1], slow),
                    ChannelObject("rear", "remark", ["text"]),
                ]
            )


def write_mdf(path, table=TABLE):
    from asammdf import MDF, Signal

    time = np.arange(len(table)) / 50
    with MDF(version="4.10") as file:
        file.append([Signal(table[:, 0], time, "kN", "front/load")])
        text = Signal(np.full(len(time[::2]), b"on"), time[::2], name="state", encoding="latin-1")
        file.append([Signal(table[::2, 1], time[::2], "", "rear/load"), text])
        file.configure(write_fragment_size=1 << 16)
        file.save(path, overwrite=True)


@pytest.mark.parametrize(("name", "write"), [("x.tdms", write_tdms), ("x.mf4", write_mdf)])
def test_channels_with_their_own_clocks(tmp_path, name, write):
    write(tmp_path / name)
    recording = rainwire.read(tmp_path / name)
    assert (recording.names, recording.units) == (["front/load", "rear/load"], ["kN", ""])
    assert (recording.rate, recording.time, recording.rate_of("rear/load")) == (None, None, 25)
    assert_array_equal(recording["front/load"], TABLE[:, 0])
    assert_allclose(recording.time_of("rear/load"), TIME[::2])
    with pytest.raises(ValueError, match="not sampled together"):
        recording.blocks(recording.names)
    front, rear = load_counts(tmp_path / name, Selection())
    assert (front.rainflow, front.rate) == (rainwire.count(TABLE[:, 0]), 50)
    assert (rear.rainflow, rear.rate) == (rainwire.count(TABLE[::2, 1]), 25)


def test_mdf_samples_marked_invalid_are_missing(tmp_path):
    from asammdf import MDF, Signal

    invalid = np.arange(len(TIME)) % 700 == 3
    with MDF(version="4.10") as file:
        file.append([Signal(TABLE[:, 0], TIME, name="a", invalidation_bits=invalid)])
        file.save(tmp_path / "x.mf4")
    assert_array_equal(
        rainwire.read(tmp_path / "x.mf4")["a"], np.where(invalid, np.nan, TABLE[:, 0])
    )


def test_mdf_is_not_mapped_into_memory(tmp_path):
    write_mdf(tmp_path / "x.mf4")
    if not (maps := Path("/proc/self/maps")).exists():
        pytest.skip("needs Linux's list of mapped files")
    blocks = rainwire.read(tmp_path / "x.mf4").blocks(["front/load"])
    assert_array_equal(next(blocks)[0], TABLE[:1024, 0])
    assert str(tmp_path) not in maps.read_text()


def test_a_tdms_file_that_is_cut_short_says_so(tmp_path):
    write_tdms(path := tmp_path / "x.tdms")
    path.write_bytes(path.read_bytes()[:-5000])
    assert any("npTDMS" in note for note in rainwire.read(path).notes)


def test_parquet_from_pandas(tmp_path):
    import pandas

    stamps = pandas.date_range("2024-01-01", periods=3, freq="500ms", tz="UTC")
    whole = pandas.array([1, None, 3], "Int16")
    pandas.DataFrame({"at": stamps, "F [kN]": whole, "say": "x"}).to_parquet(tmp_path / "x.parquet")
    recording = rainwire.read(tmp_path / "x.parquet")
    assert (recording.names, recording.units, recording.rate) == (["F"], ["kN"], 2)
    assert_array_equal(recording["F"], [1, np.nan, 3])


def write_npy(path, table=TABLE):
    np.save(path, table)


def write_csv(path, table=TABLE):
    rows = "".join(f"{a},{b}\n" for a, b in TABLE.tolist())
    path.write_text("a,b\n" + rows * (len(table) // len(TABLE)))


@pytest.mark.parametrize(
    ("name", "write"),
    [("x.csv", write_csv), ("x.npy", write_npy), ("x.tdms", write_tdms), ("x.mf4", write_mdf)],
)
def test_streaming_holds_a_small_part_and_tells_its_progress(tmp_path, name, write, monkeypatch):
    monkeypatch.setattr(decoding, "_CHUNK_BYTES", 1 << 16)
    table = np.tile(TABLE, (80, 1))
    write(tmp_path / name, table)
    recording, fractions = rainwire.read(tmp_path / name), []
    tracemalloc.start()
    with progress.watching(lambda label, at_once: nullcontext(fractions.append)):
        rows = sum(len(block[0]) for block in recording.blocks(recording.names[:1]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == len(table)
    assert peak < table[:, 0].nbytes / 2
    assert fractions == sorted(fractions)
    assert fractions[0] < 0.1 < 0.9 < fractions[-1] <= 1


@pytest.mark.parametrize("suffix", ["npy", "npz", "mat", "xlsx", "parquet", "rsp", "tdms", "mf4"])
def test_a_file_that_is_not_what_its_name_says(tmp_path, cli, suffix):
    (tmp_path / f"x.{suffix}").write_bytes(bytes(range(256)) * 4)
    cli("count", tmp_path / f"x.{suffix}").assert_refused(f"x.{suffix}")


@pytest.mark.parametrize(
    ("name", "write"), [("x.npy", write_npy), ("x.xlsx", write_xlsx), ("x.mf4", write_mdf)]
)
def test_a_file_that_is_cut_short(tmp_path, cli, name, write):
    write(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[:1500])
    cli("count", path).assert_refused(name)


def test_a_missing_library_is_named_with_its_install_command(tmp_path, cli, monkeypatch):
    write_tdms(tmp_path / "x.tdms")
    monkeypatch.setitem(sys.modules, "nptdms", None)
    cli("count", tmp_path / "x.tdms").assert_refused("pip install nptdms", "[formats]")
