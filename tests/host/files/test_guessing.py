"""Headers, clocks and closing lines of plain tables."""

import numpy as np
import pytest

import rainwire
from support.text_tables import BARE, FORCE, STRAIN, TABLE, TIMED, check, rows


@pytest.mark.parametrize(
    ("header", "units", "note"),
    [
        ("Time,force,strain\ns,kN,mm\nslot A,slot B,slot C\nraw,V,mV\n", ["kN", "mm"], None),
        ("Time,force,strain\nsince start,left,right\ns,kN,mm\n", ["kN", "mm"], "line 3 for the"),
        ("Time,force,strain\ns,kN,mm\n0,2.05,2.1\nfull,half,quarter\n", ["kN", "mm"], "line 3"),
        ("Name,force,strain\nGain,2.5,3.5\nUnit,kN,mm\nOffset,0.1,0\n", ["kN", "mm"], "--data-l"),
        ("time,force,strain\nGain,2,2\nOffset,0.1,0\n", ["", ""], "lines 2 to 3"),
        ("time,force,strain\n1,2,3\n", ["", ""], "line 2 are taken as part of the header"),
        ("time,force,strain\n0,1,2\n", ["", ""], "line 2"),
        ("time,force,strain\n1,2,3\ns,kN,mm\n", ["kN", "mm"], "line 2"),
        ("1,2,3\ntime,force,strain\ns,kN,mm\n", ["kN", "mm"], "line 1"),
        ("time,force,strain\ns,kN,mm\n,101,102\n", ["kN", "mm"], "line 3"),
        ("time,force,strain\n1.0,2.0,3.0\n", ["", ""], "line 2"),
        ("time,force,strain\ns,kN,mm\n100,100,100\n1,2.5,0.25\n", ["kN", "mm"], "lines 3 to 4"),
        ("time,force,strain\n0,0.5,1.5\n\n", ["", ""], "line 2"),
        (
            "Date,2030/01/02\nCH Name,force,strain\nRange,500,1000\nGain,1.0,1.0\nUnit,kN,mm\n",
            ["kN", "mm"],
            "lines 3 to 4",
        ),
        ("Rate,Gain,Offset\n100,2,0\ntime,force,strain\n", ["", ""], "line 2"),
        ("cycle,peak\n" + "1,2.5\n" * 5 + "\ntime,force,strain\n", ["", ""], "lines 2 to 6"),
        (
            '"Format","MoTeC"\n"Sample Rate","100","Hz"\n\nTime,force,strain\ns,N,\n\n',
            ["N", ""],
            None,
        ),
    ],
)
def test_tall_headers_and_numbers_in_them(read, header, units, note):
    recording = read(header + TIMED)
    check(recording, note=note)
    assert recording.units == units


def test_a_doubtful_choice_names_its_lines_and_can_be_overruled(read):
    text = "force,strain\nkN,mm\nslot A,slot B\nV,mV\n" + BARE
    check(read(text), rate=None, note="line 1 is taken for the names, and line 2 for the units")
    check(read(text, header_line=3), ["slot A", "slot B"], rate=None)
    above = read("Width,Thickness\nmm,mm\n10,2\n\nforce,strain\nkN,mm\n" + BARE)
    check(above, rate=None, note="line 5 is taken for the names")


@pytest.mark.parametrize(
    ("text", "names", "note"),
    [
        ("101,102\nkN,mm\n" + BARE, ["101", "102"], None),
        ("101,102\n" + BARE, ["101", "102"], "--header-line"),
        ("No,force,70012\n-,kN,mm\n" + rows("{i},{f},{s}"), ["force", "70012"], "'No'"),
        ("0,1\n" + BARE, ["0", "1"], "--header-line"),
        ("force,70012\n" + BARE, ["force", "70012"], "--header-line"),
    ],
)
def test_gauges_that_are_named_by_numbers(read, text, names, note):
    check(read(text), names, rate=None, note=note)


@pytest.mark.parametrize(
    "text",
    [
        "time,a,b\n0,0,0\n" + rows("1.{i},{f},{s}"),
        "time,a,b\n0,1,2\n" + "".join(f"0.{i},1.5,2.5\n" for i in range(1, 9)),
        "a,b\n5,5\n" + "5.1,4.9\n4.8,5.2\n" * 4,
        "a,b\n1,2\n" + "3,4\n0,1\n" * 4,
    ],
)
def test_a_first_row_of_whole_numbers_is_kept(read, text):
    assert len(read(text)["a"]) == 9


@pytest.mark.parametrize(
    ("line", "rate", "note"),
    [
        ("Rate,100", 100, "no unit"),
        ("# Sample rate: 2 kHz", 2000, None),
        ("Sampling interval (ms),5", 200, None),
        ("Abtastrate,0.5,kHz", 500, None),
        ("Rig 4, sample rate = 500 Hz, operator X", 500, None),
        ("dt = 0.002 s", 500, None),
        ("Delta : 0.01 sec.", 100, None),
        ("Test 4 sampled at 50 Hz", 50, None),
        ("Sample Rate (samples/sec): 25", 25, None),
        ("Rate = 2 Hz", 2, "no clear label"),
        ("Scan rate: 20 ms", 50, None),
        ("Channel,Sample Interval,Count,Slot\nA,0.004,8,B", 250, "no unit"),
        ("Strain rate: 0.001 1/s\nRate: 2 mm/min\nFrequency: 10 Hz\nBaud rate: 9600", None, None),
        ("Rate,0.5,kN", None, None),
        ("Recording period: 10 min\nSampling period: 5 ms", 200, None),
        ("Δt = 0.01 s", 100, None),
        ("Time-step: 4 ms", 250, None),
        ("Zeitschritt: 0,01 s", 100, None),
        ("Sampling Freq.(kHz),2", 2000, None),
        ("Sample rate,Hz,100", 100, None),
        ("Sample Rate (per channel): 100 samples per second", 100, None),
        ("Samples/s,100", 100, None),
        ("Measurement interval: 00:00:10", 0.1, None),
        ("Sample rate: 1 200 Hz", 1200, None),
        ("Sample rate: 6000 /min", 100, None),
        ("Sample Interval (s),+1.0E-02", 100, None),
        ("Recorded at 50 Hz", 50, None),
        ("dt = 1/128 s", 128, None),
        ("Fréquence d'échantillonnage : 100 Hz", 100, None),
        ("HResolution,2.0E-03", 500, "no unit"),
        ("Run 3 fs=100Hz", 100, None),
        ("Max sample rate: 100 Hz", 100, "no clear label"),
        ("Sample time: 10 ms", 100, "no clear label"),
        ("Rate: 2 Hz\nSample rate: 100 Hz", 100, None),
        ("Time steps: 1000\nSampling time: 60 s\nSample time: 08:00:00\nStep: 2", None, None),
        ("Test interval: 5 min\nLoad cell FS: 100\nSampling: 02.01.2030", None, None),
        ("Sample rate,1,000 Hz", 1000, None),
        ("Sample rate: 100 Hz\ndt = 2 ms", None, "different rates"),
    ],
)
def test_a_stated_rate(read, line, rate, note):
    check(read(f"{line}\nforce,strain\n{BARE}"), rate=rate, note=note)


def test_a_stated_rate_is_held_against_the_clock(read):
    rounded = "".join(
        f"{i / 300:.2f},{f},{s}\n" for i, (f, s) in enumerate(zip(FORCE, STRAIN, strict=True))
    )
    check(read("Sample rate: 300 Hz\ntime,force,strain\n" + rounded), rate=300)
    check(read("Sample rate: 1000 Hz\n" + TABLE), note="states 1000 Hz")
    check(read("fs = 100 Hz\nt,force,strain\n" + rows("{ms},{f},{s}")))
    check(read("fs = 100 Hz\ntime,force,strain\n" + rows("{i},{f},{s}")), note="'time'")


@pytest.mark.parametrize(
    ("names", "form", "count", "rate", "note"),
    [
        ("time [s],time [ms]", "{t},{ms}", 8, 100, "'time'"),
        ("No.,Date,Time", "{i},2030-01-02,08:00:0{i}", 8, 1, "'No.'"),
        ("Scan", "{i}", 8, None, "'Scan'"),
        ("", "{i}", 8, None, "'ch1'"),
        ("Unnamed: 0,TimeMs", "{i},{ms}", 8, 100, "Unnamed"),
        ("timestamp", "18935712{ms:05}", 8, 100, None),
        ("timestamp", "{ms}", 8, 0.1, "no known unit"),
        ("ElapsedMilliseconds", "{ms}", 8, 100, None),
        ("Time-ms", "{ms}", 8, 100, None),
        ("time,Unix", "{t},189357120{i}", 8, 100, "'Unix'"),
        ("X", "{t}", 8, 100, "--time-column none"),
        ("tick", "{ms}", 40, None, "'tick'"),
        ("time,Total Cycles", "{t},{i}", 40, 100, "'Total Cycles'"),
        ("Datum [d],Laufzeit [s]", "45370,{t}", 8, 100, "'Datum'"),
        ("[s]", "{t}", 8, 100, "'[s]'"),
        ("Time (milli-seconds)", "{ms}", 8, 100, None),
        ("logged", "18935712{ms:05}", 8, 100, None),
        ("time,Data Point,Unnamed: 0.1,RECNBR", "{t},{i},{i},{i}", 8, 100, "'Data Point'"),
    ],
)
def test_clocks_and_counters_are_no_loads(read, names, form, count, rate, note):
    text = f"{names},force,strain\n" + rows(form + ",{f},{s}", count)
    check(read(text), rate=rate, note=note, times=count // 8)
    assert len(read(text, time_column="none").names) > 2


@pytest.mark.parametrize("name", ["travel", "x [mm]", "Tempo [km/h]"])
def test_a_load_that_rises_steadily_is_a_load(read, name):
    assert len(read(f"{name},force\n" + rows("{t},{f}", 40)).names) == 2


def test_a_slow_triangle_that_was_taken_for_time_is_refused(tmp_path):
    up = np.arange(2500) / 8
    table = np.column_stack([[*up, *up[::-1]], np.tile(FORCE, 625)])
    np.savetxt(tmp_path / "x.csv", table, delimiter=",", header="a,b", comments="")
    with pytest.raises(ValueError, match=r"'a' begins like a clock.*--time-column none"):
        rainwire.read(tmp_path / "x.csv")["b"]


def test_each_channel_with_a_clock_and_a_length_of_its_own(read):
    recording = read("time,a,time,b\n0,1,0,5\n0.25,2,2,\n0.5,1,4,6\n0.75,3,,\n1,0,,\n")
    assert [recording.rate_of(name) for name in "ab"] == [4, 0.5]
    np.testing.assert_array_equal(recording["b"], [5, np.nan, 6])
    assert len(recording["a"]) == 5


@pytest.mark.parametrize(
    ("ending", "note"),
    [
        ("8 samples were recorded\n", "line 10"),
        ("Test ended, 02.01.2030, 08:00\n", "line 10"),
        ("2030-01-02 08:00:00,Logging stopped\n", "line 10"),
        ("02.01.2030 08:00:03\n", "line 10"),
        ("Maximum,3.5,35.5\nMinimum,-3.5,-20\n", "line 10 and 1 more"),
        ("\ncycle,peak,valley\n1,3.5,-2\n2,3,-1\n", "(2 rows in all); `--header-line 11`"),
        ("\nCycle,Max,Min\n1,3.5,-2\n", "--header-line 11"),
        ("cycle,peak,valley\n1,3.5,-2\n", "--header-line 10"),
        ("cycle,peak\n1,3.5\n2,3\n", "--header-line 10"),
        ("\n1,2\n3,4\n", "--data-line 11"),
        ("\nMean:\n0.035,0.25,4.6\n", "--data-line 12"),
    ],
)
def test_what_follows_the_table(read, ending, note):
    check(read(TABLE + ending), note=note)


def test_blocks_of_two_tables_in_turn(read):
    def block(second):
        timed = rows(f"{second}.0{{i}},{{f}},{{s}}")
        return f"time,force,strain\ns,kN,mm\n{timed}\nPeaks\ntime,peak,valley\ns,kN,kN\n1,9,-9\n\n"

    check(read(block(0) + block(1)), note="each of 2 other tables", times=2)
    assert read(block(0) + block(1), header_line=13)["peak"].tolist() == [9, 9]


def test_a_longer_table_far_down_is_not_passed_over(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("a,b\n" + BARE * 300 + "\nforce,strain\nkN,mm\n" + BARE * 400)
    with pytest.raises(
        ValueError, match="`--header-line 1` for the first, or `--header-line 2403`"
    ):
        rainwire.read(path)["a"]
    check(rainwire.read(path, header_line=1), "ab", rate=None, note="3,200 rows", times=300)
    check(rainwire.read(path, header_line=2403), rate=None, times=400)


def test_a_history_goes_before_a_longer_list_far_down(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text(
        "time,force,strain\n" + rows("{t},{f},{s}", 2400) + "\ncycle,peak\n" + BARE * 400
    )
    check(rainwire.read(path), note="3,200 rows", times=300)


def test_a_sentence_with_the_width_of_a_row_is_no_sample_of_any_channel(read):
    check(read("force strain\n" + rows("{f} {s}") + "8 samples\n"), rate=None, note="line 10")
    tabs = read("left force\tstrain\n" + rows("{f}\t{s}") + "8 samples\n")
    check(tabs, ["left force", "strain"], rate=None, note="line 10")


def test_spaces_between_thousands(read):
    assert read("range;cycles\n100;1 000\n50;32 000\n")["cycles"].tolist() == [1000, 32000]
    assert read("a b\n100 200\n300 400\n")["b"].tolist() == [200, 400]
    assert read("a b\n100 200,5\n300 400,5\n")["b"].tolist() == [200.5, 400.5]


def test_channel_numbers_above_time_stamps(read):
    text = "at,force,strain\n1,2,3\n" + rows("2030-01-02 08:00:0{i},{f},{s}")
    check(read(text), rate=1, note="line 2")


def test_blocks_of_one_column(read):
    assert read("load\n1\n2\n\nload\n3\n4\n5\n")["load"].tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("count", [1, 3])
def test_lost_samples_in_the_first_rows_are_no_settings(read, count):
    text = "a,b,c\n" + "OVER,1,2\n" * count + TIMED
    with pytest.raises(ValueError, match=r"line 2 has 'OVER'.*--missing"):
        read(text)
    assert len(read(text, missing="OVER")["b"]) == 8 + count


def test_channel_numbers_in_a_header_that_comes_again(read):
    check(read(f"force,strain\n101,102\n{BARE}" * 2), rate=None, note="line 2", times=2)


@pytest.mark.parametrize("options", [{}, {"sample_rate": 1}])
def test_a_total_below_time_stamps_is_no_sample(read, options):
    text = "at,force,strain\n" + rows("2030-01-02 08:00:0{i},{f},{s}") + "Total,2,36.75\n"
    check(read(text, **options), rate=1, note="line 10")


def test_negative_numbers_in_brackets_and_units_in_cells(read):
    assert read("a\n(2.25)\n1.5\n3.5-\n")["a"].tolist() == [-2.25, 1.5, -3.5]
    recording = read("time;a\n0 ms;1,5 kN\n500 ms;-2 kN\n1 s;3 kN\n")
    assert (recording["a"].tolist(), recording.units, recording.rate) == ([1.5, -2, 3], ["kN"], 2)
    with pytest.raises(ValueError, match="line 4 has '900 N'"):
        read("a,b\n1 kN,0\n2 kN,0\n900 N,0\n")["a"]


@pytest.mark.parametrize(
    "text",
    [
        TABLE + "0.08,>100,1\n",
        TABLE + "0.08,1.5*,1\n",
        "time force strain\n" + rows("{t} {f} {s}") + "0.08-112.500 3.0\n",
        TABLE + "0.08,1.5,2,3,4\n0.08,1.5,2\n" * 4,
        TABLE + "time,strain,force\n" + TIMED,
        "time,force,strain\ns,kN,mm\n" + TIMED + "time,force,strain\ns,N,mm\n" + TIMED,
    ],
)
def test_no_option_is_suggested_that_would_lose_loads(read, text):
    with pytest.raises(ValueError, match="line") as refusal:
        read(text)["force"]
    assert "--" not in str(refusal.value)


@pytest.mark.parametrize("stray", ["OVER,OVER,OVER\n", "ERR,OVER,OPEN\n", "paused by operator\n"])
def test_a_stray_line_does_not_end_the_table(read, stray):
    with pytest.raises(ValueError, match=r"line 10 .*--skip-bad-rows"):
        read(TABLE + stray + TIMED)["force"]
    check(read(TABLE + stray + TIMED, skip_bad_rows=True), note="bad rows", times=2)


def test_names_with_line_breaks_and_a_stray_byte(read, tmp_path):
    assert read('"a\rb [N]","c\nd"\n1,2\n3,1\n').names == ["a b", "c d"]
    (tmp_path / "x.csv").write_bytes("größe,b,".encode() + b"\xeb\n1,2,3\n")
    assert rainwire.read(tmp_path / "x.csv").names[0] == "größe"


def test_labels_over_an_empty_column(read):
    top = "TraceName,force,strain\nVUnit,kN,mm\nSampleRate,100,100\nHUnit,s,s\n"
    recording = read(top + rows(",{f},{s}"))
    check(recording, note="line 3")
    assert recording.units == ["kN", "mm"]


def test_units_that_have_the_word_time_among_them(read):
    top = "Number,Date&Time,force,strain\nNO.,Time,V,V\n"
    check(read(top + rows("{i},2030/01/02 08:00:0{i},{f},{s}")), rate=1, note="'Number'")


def test_names_in_a_comment_below_a_line_of_numbers_get_a_note_whose_option_works(read):
    text = "8,2\n# force,strain\n" + BARE
    assert "give --header-line 2" in read(text).notes[0]
    recording = read(text, header_line=2)
    assert (recording["force"].tolist(), recording["strain"].tolist()) == (FORCE, STRAIN)
    assert not read("force,strain\n8,2\n# second lap\n" + BARE).notes


def test_a_row_of_rates_and_a_rate_below_its_label(read):
    check(read("force,strain\nkN,mm\n100 Hz,100 Hz\n" + BARE), note="line 3")
    text = "#TITLE\n#force\n#SAMPLERATE\n100\n#DATA\n" + rows("{f}")
    recording = read(text)
    assert (recording[recording.names[0]].tolist(), recording.rate) == (FORCE, 100)


@pytest.mark.parametrize(
    ("top", "option"), [("a,b,c\n", {"data_line": 3}), ("", {"header_line": 1})]
)
def test_a_first_row_that_may_number_the_channels_gets_a_note(read, top, option):
    text = top + "1,2,3\n" + "3,0,1\n0,4,2\n" * 4
    [(name, line)] = option.items()
    assert f"--{name.replace('_', '-')} {line}" in read(text).notes[0]
    recording = read(text, **option)
    assert (recording[recording.names[0]].tolist(), recording.notes) == ([3, 0] * 4, [])


def test_totals_without_a_label_get_a_note(read):
    recording = read(TABLE + ",2,36.75\n")
    assert recording.rate == 100
    assert "time is missing in 1 of the rows" in recording.notes[0]


@pytest.mark.parametrize("name", ["Tempo", "TAG"])
def test_a_load_with_the_name_of_a_clock(read, name):
    assert read(f"time,{name}\n" + "0,3\n1,-2\n2,4\n3,-1\n4,2\n").names == [name]


def test_a_ramp_beside_the_clock_is_a_load_unless_it_keeps_pace(read):
    body = "".join(f"{i / 100},{i * 0.0375},{812.5 + i / 100},{FORCE[i % 8]}\n" for i in range(40))
    assert read("time,axial,other,force\n" + body).names == ["axial", "force"]


def test_names_below_prose_between_spaces(read):
    prose = "tower shadow\nm m\nthe first of three files\nthe second of them\n"
    check(read(prose + "force strain\n" + rows("{f} {s}")), rate=None)


@pytest.mark.parametrize("key", ["Title", "Name"])
def test_a_key_with_the_width_of_the_table_is_not_its_names(read, key):
    check(read(f"{key},bracket,left\n" + TABLE))


def test_a_given_header_shows_that_commas_are_decimal(read):
    text = "Run 7\nforce\n" + rows("{f}").replace(".", ",").replace("-0,", "-1,")
    assert read(text, header_line=2, data_line=3)["force"][:2].tolist() == [1.5, -2.25]


def test_one_column_below_a_name_or_a_setting_with_an_equals_sign(read):
    check(read("force CH=2\n" + rows("{f}")), ["force CH=2"], rate=None)
    check(read("dt = 10 ms\n" + rows("{f}")), ["ch1"])


def test_a_rate_between_spaces_keeps_its_whole_label(read):
    body = "force strain\n" + rows("{f} {s}")
    check(read("Sample rate = 50 Hz\n" + body), rate=50)
    check(read("Strain rate = 0.001 1/s\n" + body), rate=None)


def test_a_rate_under_an_unclear_label_gives_way_to_any_clock(read):
    check(read("Rate: 2 Hz\nX,force,strain\n" + TIMED), note="'X' rises steadily")


def test_what_stands_above_a_gap_is_no_sample_without_a_note(read):
    check(read("force,strain\nkN,mm\nN/A,N/A\n\n" + BARE), rate=None)
    assert "--data-line 4" in read("force,strain\nkN,mm\n0,0\n\n" + BARE).notes[0]


def test_names_after_a_label_of_their_own(read):
    check(read('"INTERVAL",1.0E-02\n"SIGNAL","TIME","force","strain"\n"DATA"\n' + TIMED))


@pytest.mark.parametrize(
    "line", ["Sample rate [Hz],100,50", "dt = 10 ms,dt = 10 ms,dt = 20 ms", "fs,100 Hz,50 Hz"]
)
def test_a_rate_for_each_column(read, line):
    recording = read(f"No,force,strain\n-,kN,mm\n{line}\n" + rows("{i},{f},{s}"))
    assert [recording.rate_of(name) for name in ("force", "strain")] == [100, 50]


@pytest.mark.parametrize("choice", ["odd", " ODD", 3])
def test_the_time_column_is_picked_by_name_or_number(read, choice):
    text = "time,force,odd,strain\n" + rows("{i},{f},{t},{s}")
    check(read(text, time_column=choice), note="'time'")
    with pytest.raises(ValueError, match="--time-column"):
        read(text, time_column="even")


def test_a_last_row_below_an_empty_line_gets_a_note(read):
    recording = read("force,strain\n" + BARE + "\n2,36.75\n\n")
    assert len(recording["force"]) == 9
    assert "the last row stands apart" in recording.notes[0]
    check(read("force,strain\n" + BARE.replace("\n", "\n\n")), rate=None)


def test_a_data_line_in_another_table_does_not_get_the_names_of_the_first(read):
    text = "TOA5,x\nat,a,b\ns,V,V\n,Smp,Smp\n" + rows("{t},1,2", 3) + "\n" + TABLE
    check(read(text, data_line=10))
