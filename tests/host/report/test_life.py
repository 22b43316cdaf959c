"""The report's life, its warnings, and the figures of where damage comes from."""

import re
from pathlib import Path

import numpy as np
import pytest

import signals
from rainwire.conditioning.steps import Conditioning
from rainwire.link.description import Group
from rainwire.report import damage_figures, figures
from rainwire.report.contents import build_report
from rainwire.sources.selection import Selection
from support.boards import Bench, settings_for

TIME = np.arange(6000) / 100
SINE = 50 * np.sin(2 * np.pi * TIME / 2)


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def record(values, name="a.csv", heading="a [MPa]", start=0):
    rows = np.column_stack([start + TIME[: len(values)], values])
    np.savetxt(name, rows, "%.10g", ",", header=f"time,{heading}", comments="")
    return Path(name)


def text_of(name):
    body = Path(name).read_text(encoding="utf-8").partition("<main>")[2]
    return " ".join(re.sub("<[^>]*>", " ", body).split())


def logged(folder, codes, **settings):
    bench = Bench(folder, settings_for(codes.shape[1], **settings))
    bench.connect()
    bench.log(codes)
    return bench.finish()


def test_it_leads_with_the_life_that_damage_gives_and_then_its_warnings(cli):
    source = record(np.c_[np.where(TIME == 12.34, 900, SINE), 3 * SINE], heading="a [MPa],f [kN]")
    options = "--curve", "iiw:90", "--fkm", 0.2, "--design-hours", 9000, "--despike", "--json"
    ours, theirs = (cli(c, source, *options).json["channels"][0] for c in ("report", "damage"))
    for key in ("damage", "life_hours", "design", "notes", "gate"):
        assert ours[key] == theirs[key]
    text = text_of("a-report.html")
    assert text.startswith(f"Shortest life: a Hours {ours['life_hours']:,.4g} ")
    order = ["not met", "took out a spike of 900 at 12.34 s", "this channel in kN", "Duration"]
    places = [text.index(words) for words in [*order, "Damage by range", "Damage over time"]]
    assert places == sorted(places)


@pytest.mark.parametrize("kind", ["recording", "archive", "count"])
def test_a_run_and_its_own_reconstruction_do_the_same_damage(cli, tmp_path, kind):
    codes = signals.road(3000).astype(int) // 3 + 33_000
    run = logged(tmp_path, codes[:, None]) if kind == "archive" else record(codes / 100)
    if kind == "count":
        assert cli("count", run, "-o", "a.json").status == 0
        run = "a.json"
    assert cli("reconstruct", run, "-o", "rig.csv").status == 0
    for sources in ([run, "rig.csv"], ["rig.csv", run]):
        report = build_report(list(map(Path, sources)), Selection())
        (comparison,) = report.comparisons
        assert comparison.relative_damage(comparison.entries[1]) == pytest.approx(1, abs=1e-9)
        first, second = (entry.channel.count.rainflow for entry in comparison.entries)
        assert first == second


def test_recordings_share_their_classes_and_are_compared_at_their_own_values():
    paths = [record(SINE * size, f"{size}.csv") for size in (1, 0.5, 0.01)]
    (comparison,) = build_report(paths, Selection()).comparisons
    assert {entry.channel.count.rainflow.limits for entry in comparison.entries} == {(-50, 50)}
    relative = [comparison.relative_damage(entry) for entry in comparison.entries]
    assert relative == pytest.approx([1, 0.5**5, 1e-10], rel=1e-6)


def test_a_spike_is_drawn_as_wide_as_it_is_and_the_trace_goes_to_the_end():
    source = record(np.where(TIME == 30.2, 9999, SINE), start=100)
    (comparison,) = build_report([source], Selection()).comparisons
    axes = figures.trace_figure(comparison, comparison.entries[0]).axes[0]
    time, values = axes.lines[0].get_xydata().T
    (top,) = np.flatnonzero(values > 50)
    assert time[top] == pytest.approx(130.2) and time[top + 1] - time[top - 1] < 0.2
    assert (time[0], time[-1]) == pytest.approx((100, 159.99))
    assert np.ptp(values[time > 155]) == 100


def test_damage_is_drawn_at_its_range_and_at_its_time():
    # Five cycles of range 200, from 20 to 30 s, do 160 to the 25 of the rest.
    load = np.where((TIME >= 20) & (TIME < 30), 2 * SINE, SINE)
    (comparison,) = build_report([record(load)], Selection()).comparisons
    shares, edges, _ = damage_figures.by_range_figure(comparison).axes[0].patches[0].get_data()
    assert (edges[-1], shares.sum()) == pytest.approx((200, 1))
    assert shares[-1] == pytest.approx(160 / 185, abs=0.07)
    time, done = damage_figures.over_time_figure(comparison).axes[0].lines[0].get_xydata().T
    assert np.interp([20, 30, 60], time, done) == pytest.approx([10 / 185, 170 / 185, 1], abs=0.03)


def test_a_cut_and_zeroed_archive_is_drawn_as_it_is_counted(tmp_path):
    codes = np.round(33_000 + 100 * SINE[:2000] * np.where(TIME[:2000] > 15, 2, 1)).astype(int)
    steps = Conditioning(between=(1.2, 1.9), zero="mean")
    archive = logged(tmp_path, codes[:, None])
    (comparison,) = build_report([archive], Selection(conditioning=steps)).comparisons
    (entry,) = comparison.entries
    assert abs(sum(entry.extremes)) < entry.extremes[1] / 10
    assert figures.trace_figure(comparison, entry).axes[0].get_xlim() == pytest.approx((1.2, 1.9))
    time, done = damage_figures.over_time_figure(comparison).axes[0].lines[0].get_xydata().T
    assert np.interp(1.5, time, done) < 0.1 < np.interp(1.7, time, done) < 0.9


def test_a_groups_path_is_drawn(cli, tmp_path):
    channels = dict(enumerate(settings_for().channels))
    turn = np.arange(1500) / 50
    codes = np.round(33_000 + 9000 * np.c_[np.cos(turn), np.sin(turn)]).astype(int)
    archive = logged(tmp_path, codes, groups=(Group.design("both", channels, [1, 1], 300, 32),))
    (view,) = build_report([archive], Selection()).subjects[0].paths["both"]
    x, y = figures.path_figure(view, 0).axes[0].lines[0].get_xydata().T
    radii = np.hypot(*((own - own.min()) / np.ptp(own) * 2 - 1 for own in (x, y)))
    assert len(radii) > 30 and np.abs(radii - 1).max() < 0.03
    assert not view.cells[30:60, 30:60].any()
    assert cli("report", archive).status == 0
    assert 'aria-label="Path of both: b against a"' in Path("runs-report.html").read_text("utf-8")


def test_a_spikes_damage_falls_at_the_spike():
    (comparison,) = build_report(
        [record(np.where(TIME == 41, -900, SINE))], Selection()
    ).comparisons
    time, done = damage_figures.over_time_figure(comparison).axes[0].lines[0].get_xydata().T
    assert np.interp([40.5, 41.5], time, done) == pytest.approx([0, 1], abs=0.001)


def test_a_channel_with_no_damage_has_no_empty_figures_of_it(cli):
    assert cli("report", record(SINE / 50), "--curve", "ec3:71").status == 0
    text = text_of("a-report.html")
    assert "It does no damage on this curve" in text and "Damage by range" not in text


def test_the_options_in_a_warning_are_set_as_code(cli):
    assert cli("report", record(np.where(TIME == 12.34, 900, SINE), heading="<a>")).status == 0
    page = Path("a-report.html").read_text(encoding="utf-8")
    assert "<code>--despike</code>" in page and "&lt;code" not in page
