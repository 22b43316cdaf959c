"""The text formats that name themselves: LabVIEW, catman, oscilloscopes and FEDEM."""

import numpy as np
import pytest

import rainwire
from support.text_tables import BARE, FORCE, STRAIN, TIMED, check, rows


def lvm(columns, segments, mark="\t"):
    top = f"LabVIEW Measurement\nSeparator\tTab\nX_Columns\t{columns}\n***End_of_Header***\n\n"
    return (top + "\n".join(segments)).replace("\t", mark)


def segment(body, units="kN\tmm", steps="0.01\t0.01", names="force\tstrain"):
    keys = f"Channels\t2\nSamples\t8\t8\nY_Unit_Label\t{units}\nDelta_X\t{steps}\n"
    return f"{keys}***End_of_Header***\nX_Value\t{names}\tComment\n{body}"


@pytest.mark.parametrize("mark", "\t,")
def test_labview_segments_and_comments(read, mark):
    body = rows("\t{f}\t{s}").replace("-5.0\n", "-5.0\tlap 2\n")
    check(read(lvm("No", [segment(body)] * 2, mark)), times=2)


def test_labview_segments_that_differ(read):
    body = rows("\t{f}\t{s}")
    slower = read(lvm("No", [segment(body), segment(body, steps="0.02\t0.02")]))
    check(slower, note="a later rate of 50 Hz", times=2)
    with pytest.raises(ValueError, match="other units"):
        read(lvm("No", [segment(body), segment(body, units="N\tmm")]))["force"]


def test_labview_steps(read):
    check(read(lvm("One", [segment(rows("{t}\t{f}\t{s}"), steps="1.0\t1.0")])))
    check(read(lvm("No", [segment(rows("\t{f}\t{s}"), steps="1\t1")])), rate=1, note="default")
    body = rows("{t}\t{f}\t{i}\t{s}", 4) + "0.04\t7\t\t\n"
    text = lvm("Multi", [segment(body, "kN\t\tmm", "0.01\t\t1", "force\tX_Value\tstrain")])
    recording = read(text)
    assert recording.units == ["kN", "mm"]
    assert [(len(recording[n]), recording.rate_of(n)) for n in recording] == [(5, 100), (4, 1)]


def test_catman_text_with_two_rates_and_a_coarse_clock(read):
    top = "HBM_CATMAN_DATAFILE_40\n\n02.01.2030\nCHANNELS: 4\nSEPARATOR: 59\nMAXLINES: 8\n\n"
    header = "Zeit 1;force;Zeit 2;70012\ns;kN;s;mm\ndt =2,5 ms;dt =2,5 ms;dt =5 ms;dt =5 ms\n"
    body = "".join(
        f"{i / 400:.2f};{FORCE[i]};" + (f"{i / 200:.2f};{STRAIN[i]}\n" if i < 4 else ";\n")
        for i in range(8)
    )
    recording = read(
        top + header + "0;2;0;2\nnone;full;none;half\n0;1;0;1\n\n" + body.replace(".", ",")
    )
    assert [recording.rate_of(name) for name in ("force", "70012")] == [400, 200]
    assert [recording[name].tolist() for name in recording] == [FORCE, STRAIN[:4]]


def test_oscilloscopes(read):
    check(read("force(V),strain(V),t0 = -6e-3s, tInc = 1e-2,\n" + rows("{f},{s},,")))
    beside = ["Record Length,8,", "Sample Interval,1e-2,", "Source,force,", *[",,"] * 5]
    lines = zip(beside, rows("{t},{f},").splitlines(), strict=True)
    check(read("".join(f"{left},{right}\n" for left, right in lines)), ["force"])


def test_tektronix_with_two_channels(read):
    beside = ["Record Length,8,", "Source,{},", "Vertical Units,V,", *[",,"] * 5]
    lines = zip(beside, TIMED.splitlines(), strict=True)
    form = "{0},{2},{3},,{1},{2},{4},\n"
    text = "".join(
        form.format(k.format("force"), k.format("strain"), *r.split(",")) for k, r in lines
    )
    check(read(text))
    top = "Model,MSO54\nVertical Units,V,,Vertical Units,A\nSample Interval,1e-02\n,\n"
    recording = read(top + "TIME,force,strain\n" + rows("-4.00E+00,{f},{s}"))
    check(recording)
    assert recording.units == ["V", "A"]


@pytest.mark.parametrize("gap", ["\n", ""])
@pytest.mark.parametrize("lost", ["NaN", "OVFL", "-1000000"])
def test_a_lost_sample_in_catman_text_keeps_the_rows_above_it(read, gap, lost):
    top = "HBM_CATMAN_DATAFILE_40\nSEPARATOR: 44\nMAXLINES: 33\n\nforce,strain\nkN,mm\n"
    text = top + "0,0\n" + "none,none\n" * 90 + gap + BARE + f"{lost},1\n" + BARE * 3
    recording = read(text, missing="OVFL")
    np.testing.assert_array_equal(recording["force"], [*FORCE, np.nan, *FORCE * 3])


def test_fedem_without_names_and_with_spaces_for_some_tabs(read):
    body = rows("{f}\t{s}").replace("\t-20", "    -20")
    check(read("#FEDEM\tR7\n#USER\tsomeone\n" + body), ["ch1", "ch2"], rate=None)


def test_uff_below_a_remark_is_no_table(read):
    with pytest.raises(ValueError, match="is UFF"):
        read("exported today\n    -1\n    58\nforce\n" + rows("{f} {s}"), skip_bad_rows=True)


@pytest.mark.parametrize("ending", [[[0, 0], [" ", " "]], [["N/A", "N/A"], []], [[2, 2], [], []]])
@pytest.mark.parametrize("options", [{}, {"header_line": 2}])
def test_a_catman_sheet_without_time_gains_no_sample_from_its_header(tmp_path, ending, options):
    import openpyxl

    book = openpyxl.Workbook()
    top = [["File comment: "], ["force", "strain"], ["kN", "mm"], ["10.00 ms (100 Hz)"] * 2]
    for row in [*top, ["0 V"] * 2, *ending, *zip(FORCE, STRAIN, strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "x.xlsx")
    check(rainwire.read(tmp_path / "x.xlsx", **options))


def test_a_row_of_zeros_that_may_end_catmans_header_gets_a_note(read):
    top = "HBM_CATMAN_DATAFILE_40\nSEPARATOR: 44\nMAXLINES: 8\n\nforce,strain\nkN,mm\n"
    text = top + "dt =10 ms,dt =10 ms\n0,0\n" + BARE
    assert "--data-line 9" in read(text).notes[0]
    check(recording := read(text, data_line=9))
    assert recording.format == "catman text"


def test_one_catman_channel_below_a_comment(read):
    text = "File comment:\nforce\nDehn\n10 ms (100 Hz)\n\n" + rows("{f}")
    check(read(text), ["force"])


def test_labview_rounds_a_short_step(read):
    text = lvm("No", [segment(rows("\t{f}\t{s}"), steps="0.000020\t0.000020")])
    check(read(text), rate=50_000, note="Delta_X is rounded")


def test_tektronix_spectra_are_refused(read):
    with pytest.raises(ValueError, match="spectra"):
        read("Model,MDO3014\nHorizontal Units,Hz\nVertical Units,dB\nTIME,a,b\n" + TIMED)


def test_an_empty_line_among_catmans_first_rows_keeps_those_above_it(read):
    top = "HBM_CATMAN_DATAFILE_40\nSEPARATOR: 44\nMAXLINES: 16\n\nforce,strain\nkN,mm\n\n"
    check(read(top + BARE + "\n" + BARE), rate=None, times=2)


def test_a_gauges_number_after_the_name_of_catmans_clock_is_no_rate(read):
    text = "Time 1 - default sample rate,70012,70013\ns,kN,mm\n" + TIMED
    check(read(text), ["70012", "70013"])
