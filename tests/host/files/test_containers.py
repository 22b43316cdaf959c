"""Rates, clocks and what is left out, in MAT, .npz, Parquet, TDMS, MDF and xlsx."""

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

import rainwire

LOAD = np.array([1.5, -2.25, 3.5, -0.75, 2.0, 0.25])
TICKS = np.arange(6)


def rates(recording):
    return {name: recording.rate_of(name) for name in recording}


@pytest.mark.parametrize(
    ("content", "expected", "note"),
    [
        ({"a": {"y": LOAD, "fs": 10}, "b": {"y": LOAD, "dt": 0.5}}, {"a.y": 10, "b.y": 2}, ""),
        ({"a": {"y": LOAD, "fs": 10}, "b": {"y": LOAD}}, {"a.y": 10, "b.y": None}, ""),
        (
            {"a": {"t": TICKS / 4, "y": LOAD}, "b": {"t": TICKS, "y": LOAD}},
            {"a.y": 4, "b.y": 1},
            "",
        ),
        ({"s": {"time": TICKS / 4, "signals": {"values": LOAD}}}, {"s.signals.values": 4}, ""),
        ({"y": LOAD, "setup": {"SampleRate": 8}}, {"y": 8}, ""),
        ({"x": LOAD, "y": LOAD, "x_fs": 8, "fs_y": 2}, {"x": 8, "y": 2}, ""),
        ({"x": LOAD, "y": LOAD, "time_x": TICKS / 4, "y_time": TICKS}, {"x": 4, "y": 1}, ""),
        ({"x": LOAD, "y": LOAD[:3], "fs": 8}, {"x": 8, "y": 8}, "different lengths"),
        ({"y": LOAD, "fs": 8, "dt": 1}, {"y": None}, "disagree"),
        ({"y": np.c_[LOAD, -LOAD], "fs": [8, 8]}, {"y_1": 8, "y_2": 8}, ""),
        ({"y": np.c_[LOAD, -LOAD], "fs": [8, 2]}, {"y_1": 8, "y_2": 2}, ""),
        ({"y": np.array([LOAD, LOAD[:4]], object), "dt": [0.5, 2]}, {"y_1": 2, "y_2": 0.5}, ""),
        ({"a": LOAD, "b": LOAD, "fs": [8, 2]}, {"a": None, "b": None}, "'fs' lists rates"),
        ({"y": LOAD, "fs": [8] * 6}, {"y": 8}, "'fs' never changes"),
        ({"y": LOAD, "Fs": LOAD + 5}, {"y": None, "Fs": None}, ""),
        ({"y": LOAD, "fs": "8"}, {"y": 8}, ""),
        ({"y": LOAD, "dt": 250, "dt_unit": "ms"}, {"y": 4}, ""),
        ({"x": LOAD, "y": LOAD, "x_dt_ms": 250, "y_fs_kHz": 2}, {"x": 4, "y": 2000}, ""),
        ({"s": {"y": LOAD, "interval": 0.25, "unit": "ms"}}, {"s.y": 4}, "'s.interval' is"),
        ({"y": LOAD, "fs": 8, "frame_rate": 25, "x_step": 0.5, "interval": 5}, {"y": 8}, ""),
        ({"y": LOAD, "Ts": 0.25}, {"y": 4}, "'Ts' is taken"),
        ({"y": LOAD, "Ts": 20, "strain_rate": 0.1, "step": 0.5}, {"y": None}, ""),
        ({"y": LOAD, "dt": 1e-320}, {"y": None}, "no use"),
        ({"y": LOAD, "z": LOAD * 1j}, {"y": None}, "complex numbers: 'z'"),
    ],
)
def test_mat(tmp_path, content, expected, note):
    from scipy.io import savemat

    savemat(tmp_path / "x.mat", content)
    recording = rainwire.read(tmp_path / "x.mat")
    assert rates(recording) == expected
    assert note in "".join(recording.notes) if note else not recording.notes


def test_catmans_mat_export(tmp_path):
    from scipy.io import savemat

    content = {
        "File_Header": {"NumberOfChannels": "1", "SampleFrequency": "1200,00"},
        "Channel_1_Header": {"SignalName": "force", "Unit": "kN"},
        "Channel_1_Data": [*LOAD, -1e6],
    }
    savemat(tmp_path / "x.mat", content)
    recording = rainwire.read(tmp_path / "x.mat")
    np.testing.assert_array_equal(recording["Channel_1_Data"], [*LOAD, np.nan])
    assert (recording.units, recording.rate) == (["kN"], 1200)
    assert "Channel_1_Data is 'force'" in recording.assumptions


def test_mat_7_3_struct_arrays_and_objects(tmp_path):
    import h5py

    with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:
        for field, values in (("y", [LOAD[None], -LOAD[None]]), ("fs", [[[10.0]], [[20.0]]])):
            items = [
                file.create_dataset(f"#refs#/{field}{at}", data=v) for at, v in enumerate(values)
            ]
            file.create_dataset(
                f"run/{field}", data=[[item.ref] for item in items], dtype=h5py.ref_dtype
            )
        file["table"] = np.ones((1, 6), np.uint32)
        file["table"].attrs["MATLAB_object_decode"] = 3
    with (tmp_path / "x.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    recording = rainwire.read(tmp_path / "x.mat")
    assert rates(recording) == {"run_1.y": 10, "run_2.y": 20}
    assert recording["run_2.y"].tolist() == (-LOAD).tolist()
    assert "'table'" in recording.notes[0]


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz_names_what_it_leaves_out(tmp_path, save):
    save(tmp_path / "x.npz", y=LOAD, cube=np.ones((2, 2, 2)), things=np.array([{}, {}]))
    recording = rainwire.read(tmp_path / "x.npz")
    assert recording.names == ["y"]
    assert [note.rpartition(" ")[2] for note in recording.notes] == ["'cube'", "'things'"]


@pytest.mark.parametrize(
    ("name", "column", "rate"),
    [
        ("timestamp", pa.array(1893571200 * 10**6 + 250 * TICKS), 4000),
        ("ts", pa.array(1893571200 * 10**9 + 100 * TICKS), 1e7),
        ("time", pa.array(1893571200 + TICKS / 4), 4),
        ("at", pa.array(10 * TICKS, pa.duration("ms")), 100),
        ("at", pa.array(10 * TICKS, pa.time64("us")), 1e5),
        ("at", pa.array(2 * TICKS.astype("i4"), pa.time32("s")), 0.5),
        ("at", pa.array(TICKS.astype("i4"), pa.date32()), 1 / 86400),
        ("at", pa.array([f"2030-01-02T08:00:00.{tick}Z" for tick in TICKS]), 10),
    ],
)
def test_parquet_clocks(tmp_path, name, column, rate):
    parquet.write_table(pa.table({name: column, "load": LOAD}), tmp_path / "x.parquet")
    recording = rainwire.read(tmp_path / "x.parquet")
    assert (rates(recording), recording.notes) == ({"load": pytest.approx(rate)}, [])


def test_parquet_with_a_named_index_and_columns_of_other_types(tmp_path):
    import pandas

    frame = pandas.DataFrame({"load": LOAD, "gear": pandas.Categorical([2, 1, 2, 3, 1, 2])})
    frame["trace"], frame.index = [[1.0]] * 6, pandas.Index([9, 4, 7, 1, 3, 2], name="specimen")
    frame.to_parquet(tmp_path / "x.parquet")
    recording = rainwire.read(tmp_path / "x.parquet")
    assert (recording.names, recording.aside) == (["load", "gear"], ["specimen"])
    assert recording["gear"].tolist() == [2, 1, 2, 3, 1, 2]
    assert "'trace'" in recording.notes[0]


@pytest.mark.parametrize(
    ("properties", "rate", "note"),
    [
        ({"wf_increment": 250.0, "wf_xunit_string": "µs"}, 4000, ""),
        ({"wf_increment": 1.0, "wf_xunit_string": "ms"}, 1000, ""),
        ({"wf_increment": 1.0}, 1, "default"),
        ({"wf_increment": 0.5, "wf_xunit_string": "deg"}, None, "'deg' is no time"),
        ({"wf_increment": 1.7e308}, None, "no use"),
    ],
)
def test_tdms_steps(tmp_path, properties, rate, note):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(tmp_path / "x.tdms") as writer:
        writer.write_segment([ChannelObject("rig", "load", LOAD, properties)])
    recording = rainwire.read(tmp_path / "x.tdms")
    assert recording.rate == rate
    assert note in "".join(recording.notes) if note else not recording.notes


@pytest.mark.parametrize("with_signals", [True, False])
def test_mdf_with_raw_can_frames(tmp_path, cli, with_signals):
    from asammdf import MDF, Signal

    frames = np.zeros(6, [("CAN_DataFrame.ID", "u4"), ("CAN_DataFrame.DLC", "u1")])
    with MDF(version="4.10") as file:
        file.append([Signal(frames, TICKS / 4, name="CAN_DataFrame")])
        columns = {"load": LOAD, "logger time": TICKS / 4, "state": np.full(6, b"on")}
        signals = [Signal(v, TICKS / 4, name=k, encoding="latin-1") for k, v in columns.items()]
        file.append(signals if with_signals else [])
        file.save(tmp_path / "x.mf4")
    if not with_signals:
        cli("count", tmp_path / "x.mf4").assert_refused("raw CAN frames", "DBC")
        return
    recording = rainwire.read(tmp_path / "x.mf4")
    assert (rates(recording), recording.aside) == ({"load": 4}, ["logger time"])
    assert "raw CAN frames" in recording.notes[0]
    assert recording.notes[1] == "left out as text: 'state'"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([[1, 2], [2, "=A3"], [0, 5]], "some cells of 'b' are formulas"),
        ([["=1", "=2"]], "has form"),
    ],
)
def test_xlsx_with_formulas_that_were_never_calculated(tmp_path, cli, rows, words):
    import openpyxl

    book = openpyxl.Workbook()
    for row in [["a", "b"], *rows]:
        book.active.append(row)
    book.save(tmp_path / "x.xlsx")
    assert words in cli("count", tmp_path / "x.xlsx").err


def test_a_zip_file_of_an_unknown_version(tmp_path, cli):
    np.savez(path := tmp_path / "x.npz", y=LOAD)
    data = bytearray(path.read_bytes())
    data[data.index(b"PK\1\2") + 6] = 255
    path.write_bytes(data)
    cli("count", path).assert_refused("x.npz", "version")


def test_tdms_timing_that_stands_elsewhere(tmp_path):
    from nptdms import ChannelObject, GroupObject, TdmsWriter

    with TdmsWriter(tmp_path / "x.tdms") as writer:
        writer.write_segment(
            [
                ChannelObject("a", "named", LOAD, {"wf_increment": 10.0, "wf_xname": "Time [ms]"}),
                GroupObject("b", {"wf_increment": 0.5}),
                ChannelObject("b", "grouped", LOAD),
                ChannelObject("clock", "Time", TICKS / 4),
                ChannelObject("c", "beside", LOAD, {"wf_increment": 1.0}),
            ]
        )
    assert rates(rainwire.read(tmp_path / "x.tdms")) == {"named": 100, "grouped": 2, "beside": 4}


def test_an_mdf_signal_named_after_a_bus_is_no_raw_frame(tmp_path):
    from asammdf import MDF, Signal

    with MDF() as file:
        file.append([Signal(LOAD, TICKS / 4, name=name) for name in ("CAN_Error", "force")])
        file.save(tmp_path / "x.mf4")
    assert rates(rainwire.read(tmp_path / "x.mf4")) == {"CAN_Error": 4, "force": 4}
