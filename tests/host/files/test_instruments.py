"""catman, Dewesoft, imc, DAC, UFF and LabVIEW: made-up files, and real ones against a peer."""

import locale
import struct
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rainwire
from rainwire.files import dewesoft_process, timebase
from support.instruments import catman_bytes, dac_bytes, imc_bytes, imc_field, rpc3_bytes, uff_text
from support.shared import data_file

LOAD = np.random.default_rng(3).normal(size=700).astype(np.float32).astype(float)
TIME = np.arange(len(LOAD)) / 50


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(timebase, "BLOCK_ROWS", 256)


@pytest.fixture
def read(tmp_path):
    def call(data, name="x.any", **options):
        (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode("latin-1"))
        return rainwire.read(tmp_path / name, **options)

    return call


@pytest.mark.parametrize(("precision", "error"), [(0, 0), (1, 1e-6), (2, 2e-4)])
def test_catman_in_each_precision_with_two_rates(read, precision, error):
    channels = [
        ("Time  1 - default sample rate", "s", 20, TIME),
        ("remark", "", 20, b"8 bytes." * 3),
        ("strain", "µm/m", 20, LOAD),
        ("unused", "V", 20, LOAD[:0]),
        ("Time  2 - slow sample rate", "s", 100, TIME[::5]),
        ("force", "kN", 100, LOAD[::5]),
    ]
    recording = read(catman_bytes(channels, precision))
    assert (recording.names, recording.units) == (["strain", "force"], ["µm/m", "kN"])
    assert [recording.rate_of(name) for name in recording] == [50, 10]
    assert_allclose(recording["strain"], LOAD, atol=error)
    assert_allclose(recording["force"], LOAD[::5], atol=error)
    assert recording.notes == ["left out as text: 'remark'", "left out as empty: 'unused'"]


def test_catman_overflows_are_missing_samples_and_are_named(read):
    data = catman_bytes([("force", "kN", 20, np.array([1, -1e6, 2]))])
    recording = read(data)
    assert_array_equal(recording["force"], [1, np.nan, 2])
    assert "'force' reads -1000000, which marks an overflow" in recording.notes[0]


def test_catman_from_an_instrument():
    """The channels fill the end of this file as doubles, so they can be read without a header."""
    recording = rainwire.read(path := data_file("catman.bin"))
    time, *expected = np.frombuffer(path.read_bytes(), "<f8", 11 * 12164, 0xC13).reshape(11, -1)
    assert_array_equal([recording[name] for name in recording], expected)
    assert_array_equal(recording.time, time)
    assert (recording.rate, recording.unit("TE037")) == (20, "°C")
    assert_allclose(recording["TE037"][[0, -1]], [0.853333, 0.840533], atol=1e-6)


@pytest.mark.parametrize("order", "<>")
def test_dac_in_either_byte_order_under_any_name(read, order):
    recording = read(dac_bytes(LOAD, order))
    assert (recording.format, recording.names, recording.units) == ("nCode DAC", ["wheel"], ["N"])
    assert_array_equal(recording["wheel"], LOAD)
    assert_allclose(recording.time, 2 + np.arange(len(LOAD)) / 204.8)


@pytest.mark.parametrize(
    ("changes", "words"), [({"kind": 3}, "histogram"), ({"x_unit": b"Hz"}, "spectrum")]
)
def test_dac_that_is_no_history(read, changes, words):
    with pytest.raises(ValueError, match=words):
        read(dac_bytes(LOAD, **changes), "x.dac")


def test_dac_agrees_with_the_statistics_in_its_header():
    recording = rainwire.read(path := data_file("ncode.dac"))
    words = struct.unpack(">18f", path.read_bytes()[:72])
    [x] = map(recording.__getitem__, recording)
    x = x.astype(float)
    found = [x.mean(), x.std(ddof=1), x.max(), x.min(), np.sqrt(np.mean(x**2))]
    assert_allclose(found, [words[at] for at in (4, 5, 8, 9, 17)], rtol=2e-4)
    assert (len(x), recording.rate, recording.units) == (4001, 800, ["N"])


def test_imc_scales_interleaves_rings_and_bits(read):
    whole = np.round(LOAD * 1000).astype("<i2")
    pairs = np.column_stack([whole, -whole]).tobytes()
    ring = np.roll(LOAD, 100).astype("<f8").tobytes()
    fields = [
        imc_field(1, "left, front", "µm/m", type=4, size=len(pairs), gap=2, scale=(0.5, 10)),
        imc_field(2, "right", "kN", type=4, size=len(pairs), gap=2, skip=2),
        imc_field(
            3, "ring", "V", type=8, at=len(pairs), size=len(ring), first=800, step="2,1,2,ms"
        ),
        imc_field(4, {1: "door", 3: "brake"}, "", type=11, size=8),
        imc_field(5, "level", "dB", type=4, size=8, step="1,1,2,Hz"),
    ]
    recording = read(imc_bytes(fields, pairs + ring))
    assert recording.names == ["left, front", "right", "ring", "door", "brake"]
    assert recording.units == ["µm/m", "kN", "V", "", ""]
    assert [recording.rate_of(name) for name in ("right", "ring")] == [50, 500]
    assert_array_equal(recording["left, front"], whole * 0.5 + 10)
    assert_array_equal(recording["right"], -whole)
    assert_array_equal(recording["ring"], LOAD)
    words = np.frombuffer(pairs, "<u2", 4)
    assert_array_equal([recording["door"], recording["brake"]], [words & 1, words >> 2 & 1])
    assert recording.notes == ["left out as spectra: 'level'"]


def test_imc_with_a_time_for_each_sample(read):
    ticks = b"".join(int(tick).to_bytes(6, "little") for tick in (0, 10, 30, 2**33))
    values = imc_field(1, "a", "V", type=7, size=16, form=2)
    times = imc_field(2, {}, "s", type=13, at=16, size=24, scale=(1e-3, 0), abscissa=True)
    recording = read(imc_bytes([values, times], LOAD[:4].astype("<f4").tobytes() + ticks))
    assert_array_equal(recording["a"], LOAD[:4])
    assert_allclose(recording.time, [0, 0.01, 0.03, 2**33 / 1000])


def test_imc_agrees_with_imctermite():
    recording = rainwire.read(path := data_file("imc.raw"))
    [peer] = pytest.importorskip("imctermite").imctermite(bytes(path)).get_channels(True)
    assert (recording.names, recording.units) == (["pressure_Vacuum"], ["mbar"])
    assert_allclose(recording["pressure_Vacuum"], peer["ydata"], atol=1e-6)
    assert_allclose(recording.time, peer["xdata"], atol=1e-6)


@pytest.mark.parametrize("even", [1, 0])
@pytest.mark.parametrize("binary", [0, 1])
def test_uff_as_pyuff_writes_it(tmp_path, binary, even):
    import pyuff

    time = TIME if even else np.cumsum(1 + np.arange(len(LOAD)) % 3) / 4

    def function(node, direction, data, kind=1, over=17):
        return pyuff.prepare_58(
            binary=binary,
            func_type=kind,
            rsp_node=node,
            rsp_dir=direction,
            ref_node=0,
            ref_dir=0,
            id1="run 1",
            data=data,
            x=time,
            abscissa_spacing=even,
            abscissa_spec_data_type=over,
            ordinate_spec_data_type=13,
            orddenom_spec_data_type=0,
            ordinate_axis_units_lab="kN",
        )

    sets = [function(7, 3, LOAD), function(8, 1, LOAD * 1j, 4, 18), function(9, -1, -LOAD)]
    pyuff.UFF(str(tmp_path / "x.uff")).write_sets(sets, "add")
    recording = rainwire.read(tmp_path / "x.uff")
    assert (recording.names, recording.units) == (["run 1 7 +Z", "run 1 9 -X"], ["kN"] * 2)
    assert_allclose([recording[name] for name in recording], [LOAD, -LOAD], rtol=1e-10)
    assert_allclose(recording.time_of("run 1 9 -X"), time)
    assert "spectra" in recording.notes[0]


def test_uff_whose_numbers_fill_their_columns(read):
    text = uff_text("strain", "µm/m", 3, " 1.50000E+000-2.25000E+000-1.00000D+002\n")
    recording = read(text.replace("\n", "\r\n"))
    assert (recording["strain"].tolist(), recording.units) == ([1.5, -2.25, -100], ["µm/m"])


def test_uff_that_is_cut_short_or_saved_again(read):
    whole = uff_text("a", "N", 3, "  1.00000E+00  2.00000E+00  3.00000E+00\n")
    with pytest.raises(ValueError, match="has 2 samples, but its header gives 3"):
        read((whole * 2)[:-21])
    with pytest.raises(ValueError, match="UFF in another encoding"):
        read(whole.encode("utf-16"), skip_bad_rows=True)


def test_uff_agrees_with_pyuff():
    import pyuff

    recording = rainwire.read(path := data_file("binary.uff"))
    assert (recording.units, recording.rate) == (["Pa"], 65536)
    assert_array_equal(recording[recording.names[0]], pyuff.UFF(str(path)).read_sets()["data"])


def test_lvm_agrees_with_lvm_read():
    import lvm_read

    recording = rainwire.read(path := data_file("labview.lvm"))
    peer = lvm_read.read(str(path), read_from_pickle=False, dump_file=False)[0]
    assert recording.names == peer["Channel names"][:2]
    assert recording.units == peer["Y_Unit_Label"][:2]
    assert recording.rate == pytest.approx(1 / peer["Delta_X"][0])
    assert_array_equal(np.column_stack([recording[name] for name in recording]), peer["data"])


def test_dewesoft_agrees_with_the_overview_that_the_file_holds(request):
    """Dewesoft stores the extremes of each half second apart from the samples."""
    import dwdatareader

    # Its library sets the whole process's locale to C.
    request.addfinalizer(partial(locale.setlocale, locale.LC_ALL, locale.setlocale(locale.LC_ALL)))
    recording = rainwire.read(path := data_file("dewesoft.d7d"))
    assert (len(recording.names), recording.rate_of("GPSvel")) == (20, 100)
    with dwdatareader.DWFile(str(path)) as peer:
        assert_array_equal(recording["GPSvel"], peer["GPSvel"].scaled()[1])
        assert_array_equal(recording.time_of("Velocity"), peer["Velocity"].scaled()[0])
        for name in ("ENG_RPM", "STWH_ANGLE", "WSPEED_FL", "ACC"):  # from CAN
            overview, values = peer[name].reduced(), recording[name]
            assert len(values) == peer[name].number_of_samples
            assert_allclose(
                [values.min(), values.max()], [overview["min"].min(), overview["max"].max()]
            )


def test_a_dewesoft_file_that_crashes_its_library(tmp_path, cli):
    (path := tmp_path / "x.d7d").write_bytes(data_file("dewesoft.d7d").read_bytes()[:800_000])
    cli("count", path).assert_refused("Dewesoft", "cut short or damaged")


def test_a_dewesoft_file_with_nothing_behind_its_signature(tmp_path, cli):
    (path := tmp_path / "x.dxd").write_bytes(b"MULTI_STREAM_FILE_VER02105" + b"\xff" * 4000)
    cli("count", path).assert_refused("as Dewesoft")


def test_a_library_that_hangs_is_ended():
    code = "import runpy, sys\nwith runpy.run_path(sys.argv[1])['_ended_after'](0.02):\n while 1: 0"
    ended = subprocess.run([sys.executable, "-c", code, dewesoft_process.__file__], timeout=60)
    assert ended.returncode not in (0, 1) or sys.platform == "win32"


@pytest.mark.parametrize(("stored", "rows"), [(3, 12), (2, 8)])
def test_rpc3_half_frames(read, stored, rows):
    recording = read(rpc3_bytes(np.arange(4 * stored), FRAMES=2, HALF_FRAMES=1))
    assert recording["load"].tolist() == list(range(rows))
    assert "HALF_FRAMES" in recording.notes[0]
    assert len(read(rpc3_bytes(np.arange(4 * stored), FRAMES=2))["load"]) == 8


def test_rpc3_names_beyond_latin_1(read):
    code = "Сила".encode("punycode").decode()
    assert read(rpc3_bytes([1] * 4, **{"UNICODE_DESC.CHAN_1": code})).names == ["Сила"]


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("run.$05", b"\1\2\3\4" * 9, "Bladed"),
        ("run.txt", b"FILE\trun.$41\r\nACCESS\tD\r\n", "Bladed"),
        ("run.outb", b"\2\0" + b"\1" * 5000, "OpenFAST.*OutFileFmt"),
        ("run.bin", b"\3\0\1\0\0\0" + b"\0" * 20 + b"Time      Load      (s)       ", "OpenFAST"),
        ("run.bin", b"\4\0" + b"\1" * 900 + b"Predictions were generated on", "OpenFAST"),
        ("run.at2", b"PEER\nx\nIN G\nNPTS= 6, DT= .005 SEC\n .1 .2 .3\n .2 .1 .0\n", "PEER"),
        ("run.dat", b'"TOB3","x"\r\n', "TOB3.*TOA5"),
        ("lap.x", b"@" + b"\0" * 7 + b"H4\0\0\x90\x4d\0\0" + b"\0" * 80, "MoTeC.*i2"),
        ("bus.blf", b"LOGG\x90\0\0\0", "CAN frames.*DBC"),
        ("bus.asc", b"date Mon Jan 7 2030\nbase hex  timestamps absolute\n 0.1 1 2 3\n", "CAN"),
        ("run.raw", b"|imc3,1;", "imc3.*imc2"),
    ],
)
def test_formats_that_are_named_and_not_read(read, name, data, words):
    with pytest.raises(ValueError, match=words):
        read(data, name)


@pytest.mark.parametrize(
    ("text", "name"),
    [("LOGGED\n-1\n58\n2\n", "x.csv"), ("    -1\n    58\n     2\n", "x"), ("-1\n58\n2\n", "x.dac")],
)
def test_text_that_begins_or_is_named_like_another_format(read, text, name):
    recording = read(text, name)
    assert recording[recording.names[0]].tolist() == [-1, 58, 2]


def test_hawc2_is_read_as_text_and_named_as_binary(tmp_path, read):
    listing = ["_" * 40, "  Version ID : HAWC2MB 12.8", "  Channel   Variable Description", ""]
    for number, (name, unit) in enumerate([("Time", "s"), ("Mx coo: tower", "kNm")], 1):
        listing.append(f"{number:6}      {name:31}{unit:11}a description")
    (tmp_path / "run.sel").write_text("\n".join(listing))
    recording = read(" 0.5 1.5\n 1.0 -2.0\n", "run.dat")
    assert (recording.names, recording.units, recording.rate) == (["Mx coo: tower"], ["kNm"], 2)
    for name in ("run.dat", "run.sel"):
        (tmp_path / "run.dat").write_bytes(np.arange(900, dtype="<i2").tobytes())
        with pytest.raises(ValueError, match=r"HAWC2.*hawc_ascii"):
            rainwire.read(tmp_path / name)
