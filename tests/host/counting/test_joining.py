import itertools
import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rainwire
from rainwire.counting.channels import ChannelCount
from rainwire.counting.consistency import check_consistent
from rainwire.counting.joining import join, repeat
from rainwire.files.saved import write_counts
from rainwire.life import combine
from rainwire.workflows.combine import Leg, plan_legs
from support.reference import four_point, matrix_of

CLASSES = 6
LIMITS = (-0.5, CLASSES - 0.5)
runs = st.lists(st.integers(0, CLASSES - 1), max_size=14)


def counted(levels):
    cycles, residue = four_point(levels)
    return rainwire.Rainflow(matrix_of(cycles, CLASSES), residue, LIMITS, samples=len(levels))


@given(st.lists(st.tuples(runs, st.integers(1, 4)), min_size=1, max_size=4))
def test_combining_equals_counting_the_concatenated_signal(legs):
    whole = [level for levels, times in legs for level in levels * times]
    result = combine([counted(levels) for levels, _ in legs], [times for _, times in legs])
    assert result.symmetrized() == counted(whole).symmetrized()
    assert result.samples == len(whole)
    check_consistent(result)


def test_every_short_run_repeats_like_its_signal():
    for levels in itertools.product(range(4), repeat=5):
        result = repeat(counted(levels), 3)
        assert result.symmetrized() == counted(levels * 3).symmetrized()
        check_consistent(result)


def test_a_cycle_that_ties_with_the_seam_is_turned_round():
    first, second = [5], [1, 3, 1, 3, 0]
    assert counted(second).matrix[3, 1] == 1
    result = join(counted(first), counted(second))
    assert (result.matrix[1, 3], result.matrix[3, 1]) == (2, 0)
    assert counted(rainwire.reconstruct(result, seed=1).tolist()) == result


def test_a_symmetric_count_makes_the_result_symmetric():
    first, second = [0, 4, 2, 5], [1, 3, 0, 4, 3, 5]
    result = join(counted(first).symmetrized(), counted(second))
    assert result == counted(first + second).symmetrized()


def test_huge_repeats_are_exact_and_never_wrap():
    lap = counted([0, 4, 2, 5, 0])
    result = combine([lap], [10**17 + 1])
    assert result.matrix[4, 2] == 10**17 + 1
    assert result.symmetrized().matrix[0, 5] == 10**17
    with pytest.raises(ValueError, match="cycles"):
        combine([result], [100])
    full = rainwire.Rainflow(lap.matrix * 2**62, lap.residue, LIMITS)
    with pytest.raises(ValueError, match="cycles"):
        join(full, full)


def test_joining_leaves_its_inputs_alone():
    first, second = counted([5]), counted([1, 3, 1, 3, 0])
    combine([first, second])
    assert (first, second) == (counted([5]), counted([1, 3, 1, 3, 0]))


@pytest.mark.parametrize(
    ("other", "repeats", "words"),
    [
        (rainwire.Rainflow(np.zeros((4, 4)), [], LIMITS), None, "6 classes, but count 2 has 4"),
        (rainwire.Rainflow(np.zeros((6, 6)), [], (0, 7)), None, "-0.5 to 5.5, .* 0.0 to 7.0"),
        (rainwire.Rainflow(matrix_of([(0, 3)], 6), [1, 2], LIMITS), None, "count 2: no history"),
        (counted([1]), [1], "one number for each"),
        (counted([1]), [1, 0], "repeats"),
        (counted([1]), [1, 2.5], "repeats"),
        ([1, 2], None, "Rainflow"),
    ],
)
def test_bad_combinations_are_refused(other, repeats, words):
    with pytest.raises(ValueError, match=words):
        combine([counted([0, 5]), other], repeats)


def save(path, levels, name="load", unit="kN", rate=10.0, notes=()):
    write_counts(path, [ChannelCount(name, unit, counted(levels), rate, notes)])
    return path


def record(path, **columns):
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, delimiter=",", header=",".join(columns), comments="")
    return path


def test_a_duty_cycle_is_saved_with_its_duration_and_notes(cli, tmp_path):
    track, cobbles = [1, 4, 2, 3], [2, 5, 0, 3, 1]
    a = save(tmp_path / "a.json", track)
    b = save(tmp_path / "b.json", cobbles, rate=5.0, notes=("a gap",))
    out = tmp_path / "duty.json"
    outcome = cli("combine", a, "--repeat", 300, b, "--repeat", 50, "-o", out)
    assert outcome.status == 0
    assert "b.json: a gap" in outcome.err
    (saved,) = json.loads(out.read_text())["channels"]
    result = rainwire.Rainflow(saved["matrix"], saved["residue"], saved["limits"])
    assert result.symmetrized() == counted(track * 300 + cobbles * 50).symmetrized()
    assert saved["samples"] / saved["rate"] == pytest.approx(300 * 0.4 + 50 * 1.0)
    assert counted(rainwire.reconstruct(result, seed=0).tolist()) == result


def test_recordings_get_common_classes_and_match_by_name(cli, tmp_path):
    a = record(tmp_path / "a.csv", x=[1, 3, 2, 4], y=[0.1, 0.1, 0.1, 0.1])
    b = record(tmp_path / "b.csv", y=[0.0, 0.2, 0.1], x=[0, 8, 5])
    x, y = cli("combine", a, b, "--classes", 8, "--gate", 0, "--json").json["channels"]
    whole = rainwire.count([1, 3, 2, 4, 0, 8, 5], 8, gate=0)
    assert (x["matrix"], x["residue"]) == (whole.matrix.tolist(), whole.residue.tolist())
    assert (x["limits"], y["limits"]) == ([0, 8], [0, 0.2])


def test_a_recording_takes_the_classes_of_a_saved_count(cli, tmp_path):
    a, b = record(tmp_path / "a.csv", force=[0, 9, 2]), save(tmp_path / "b.json", [4, 1])
    (channel,) = cli("combine", a, b, "--json").json["channels"]
    assert (channel["residue"], channel["clipped"]) == ([0, 5, 1], 1)
    assert channel["notes"] == ["b.json: the channel is called 'load'"]


def test_the_command_names_what_it_refuses(cli, tmp_path):
    a, other = save(tmp_path / "a.json", [0, 5]), tmp_path / "other.json"
    write_counts(other, [ChannelCount("load", "kN", rainwire.count([0, 1], 8))])
    cli("combine", a, other).assert_refused("a.json", "6 classes", "other.json has 8")
    cli("combine", a, save(other, [1], unit="N")).assert_refused("is in N", "in kN")
    cli("combine", a, a, "--repeat", 2).assert_refused("one --repeat for each")
    cli("combine", a, "--repeat", -2).assert_refused("repeats")
    cli("combine", a, "--run", 1).assert_refused("--run", "archive")
    cli("combine", a, "-o", a).assert_refused("input")
    cli("combine", a, "-o", tmp_path / "duty.rsp").assert_refused(".json")
    wide = record(tmp_path / "wide.csv", load=[1, 2], more=[1, 2])
    cli("combine", a, wide).assert_refused("'more'", "--channel")


def test_run_numbers_go_to_the_archives_in_order(tmp_path):
    archive, saved = tmp_path / "runs.db", save(tmp_path / "a.json", [0, 5])
    with closing(sqlite3.connect(archive)) as database:
        database.execute("create table anything (x)")
    assert plan_legs([archive], [3, 1], [5, 6]) == [Leg(archive, 3, 5), Leg(archive, 1, 6)]
    assert [leg.run for leg in plan_legs([archive, saved, archive], [2, 4], [])] == [2, None, 4]


def test_limits_that_differ_by_rounding_alone_are_the_same():
    def spanning(high):
        return rainwire.count([-52.47, 54.93], limits=(-52.47, high))

    joined = combine([spanning(54.93), spanning(54.93000000000001)])
    assert (joined.limits, joined.matrix.sum()) == ((-52.47, 54.93), 1)
    with pytest.raises(ValueError, match="limits"):
        combine([spanning(54.93), spanning(54.931)])


def test_the_extension_picks_the_format_and_a_shared_note_comes_once(cli, tmp_path):
    a = record(tmp_path / "a.csv", x=[0, 4, np.nan, 0], y=[1, 2, np.nan, 1])
    outcome = cli("combine", a, "--repeat", 3, "-o", tmp_path / "duty.npz")
    assert outcome.err.count("skipped") == 1
    with np.load(tmp_path / "duty.npz") as arrays:
        assert arrays["x/matrix"].sum() == 2


def test_a_column_that_is_empty_in_every_recording_is_left_out(cli, tmp_path):
    a = record(tmp_path / "a.csv", dead=[np.nan] * 3, x=[0, 4, 1], y=[np.nan] * 3)
    b = record(tmp_path / "b.csv", y=[7, 9, 8], x=[3, 2, 5], dead=[np.nan] * 3)
    x, y = cli("combine", a, b, "--json").json["channels"]
    assert (x["name"], x["limits"], y["name"], y["limits"]) == ("x", [0, 5], "y", [7, 9])
    assert x["notes"] == ["'dead' has no samples, and is left out"]
    cli("combine", a, b, "--channel", "dead").assert_refused("'dead'", "no finite sample")
