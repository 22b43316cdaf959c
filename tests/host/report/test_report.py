import json
import re
import sqlite3
from contextlib import closing
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rainwire
from rainwire.link.description import Group
from rainwire.report import figures
from rainwire.report.contents import build_report
from rainwire.report.trace import COLUMNS, Mark, Thinner
from rainwire.sources.selection import Selection
from support.boards import Bench, settings_for

# In classes of width 1 from 0 to 8: the cycle 4.5 -> 2.5, and the residue 0.5, 6.5, 1.5.
WORKED = [0.5, 4.5, 2.5, 6.5, 1.5]
CLASSES = ("--classes", 8, "--limits", 0, 8, "--gate", 0)
SELECTION = Selection(classes=8, limits=(0, 8), gate=0)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self._texts = [], []
        self.source = Path(path).read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self._texts.append(data)

    def values(self, *names):
        return [own[name] for _, own in self.elements for name in names if name in own]


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def recording(name, values, heading="force [kN]"):
    path = Path(name)
    path.parent.mkdir(exist_ok=True)
    rows = (f"{at / 10},{value}\n" for at, value in enumerate(values))
    path.write_text(f"time [s],{heading}\n{''.join(rows)}", encoding="utf-8")
    return path


def noise(frames, seed=0, low=21000, high=45000):
    return np.random.default_rng(seed).integers(low, high, (frames, 1))


def clean_archive(folder):
    bench = Bench(folder, settings_for(1))
    bench.connect()
    bench.log(noise(2000))
    return bench.finish()


def troubled_archive(folder):
    """An overrun at sample 500, then clipping, dropped points, and a restart."""
    bench = Bench(folder, settings_for(1, checkpoint_ms=1000))
    bench.connect()
    bench.log(noise(500))
    bench.logger.source.lost = 300
    bench.log(noise(500, 1, 10000, 56000))
    bench.wait(1500)
    bench.disconnect()
    bench.log(noise(5000, 2))
    bench.connect()
    bench.wait(1500)
    bench.log(noise(500, 3))
    bench.wait(2500)
    bench.power_on()
    bench.connect()
    bench.log(noise(700, 4))
    return bench.finish()


def change(archive, statement):
    with closing(sqlite3.connect(archive)) as database, database:
        assert database.execute(statement).rowcount


def test_the_numbers_are_those_worked_by_hand(cli):
    result = cli("report", recording("a.csv", WORKED), *CLASSES, "--slope", 3, "--json").json
    (channel,) = result["channels"]
    assert channel["pseudo_damage"] == pytest.approx(1**3 + 3**3 / 2 + 2.5**3 / 2)
    assert (channel["points"], channel["cycles"], channel["largest_range"]) == (5, 1, 6)
    assert channel["extremes"] == [0.5, 6.5]
    assert result["output"] == "a-report.html"
    page = Page("a-report.html")
    for words in ("Pseudo-damage, slope 3", "22.31", "0 to 8", "range [kN]", "time [s]"):
        assert words in page.text
    for figure in ("Turning points over time", "From-to", "Range-mean", "Range pairs", "Level"):
        assert any(name.startswith(figure) for name in page.values("aria-label"))


def test_the_figures_put_cycles_at_their_physical_values():
    (comparison,) = build_report([recording("a.csv", WORKED)], SELECTION).comparisons

    def cell(figure, x, y):
        (image,) = figure.axes[0].images
        left, right, bottom, top = image.get_extent()
        cells = image.get_array().filled(0)
        row, column = (y - bottom) / (top - bottom), (x - left) / (right - left)
        return cells[int(row * cells.shape[0]), int(column * cells.shape[1])]

    (from_to,), (range_mean,) = (
        figures.from_to_figures(comparison),
        figures.range_mean_figures(comparison),
    )
    assert (cell(from_to, 2.5, 4.5), cell(from_to, 4.5, 2.5)) == (1, 0)
    assert [cell(range_mean, mean, 2) for mean in (2.9, 3.1, 3.9, 4.1)] == [0, 1, 1, 0]
    assert (cell(range_mean, 3.5, 6), cell(range_mean, 4, 5)) == (0.5, 0.5)

    pairs = figures.range_pair_figure(comparison).axes[0].lines[0].get_xydata().tolist()
    assert pairs[1:] == [[1, 5], [1, 2], [2, 2], [2, 0]]
    crossings = figures.level_crossing_figure(comparison).axes[0].lines[0].get_xydata()
    assert {level for times, level in crossings if times == 2} == {2.5, 3.5, 4.5}


def test_merging_many_classes_loses_no_cycle():
    values = np.random.default_rng(1).normal(size=3000)
    report = build_report([recording("a.csv", values)], Selection(classes=1001))
    (comparison,) = report.comparisons
    count = rainwire.count(values, 1001)
    for draw, halves in ((figures.from_to_figures, 0), (figures.range_mean_figures, 1)):
        cells = draw(comparison)[0].axes[0].images[0].get_array()
        assert max(cells.shape) <= 128
        assert cells.sum() == count.matrix.sum() + halves * (len(count.residue) - 1) / 2


def test_the_page_stands_alone_and_names_stay_text(cli):
    name, unit = "<b>left</b> & 'right' 軸", "<i>$\\mu$</i>"
    path = recording("R&D.csv", WORKED, f"{name} [{unit}]")
    assert cli("report", path, "-o", "out.html", "--title", "<u>Monday</u>").status == 0
    page = Page("out.html")
    for words in (name, f"range [{unit}]", "<u>Monday</u>", "R&D.csv"):
        assert words in page.text
    assert "<b>left" not in page.source
    assert not {tag for tag, _ in page.elements} & {"i", "u", "script", "link"}
    ids = page.values("id")
    assert len(ids) == len(set(ids))
    targets = page.values("href", "src", "xlink:href") + re.findall(r"url\((.*?)\)", page.source)
    assert len(targets) > 5
    for target in targets:
        assert target.startswith("data:") or (target[0] == "#" and target[1:] in ids)
    assert str(Path.cwd()) not in page.source


def test_channels_of_one_name_and_unit_share_their_axes():
    paths = [
        recording("monday/a.csv", WORKED, "Left  Arm [\N{MICRO SIGN}m]"),
        recording("friday/a.csv", np.tile(WORKED, 3) * 2, "left arm [\N{GREEK SMALL LETTER MU}m]"),
        recording("b.csv", WORKED, "left arm [mm]"),
    ]
    report = build_report(paths, Selection())
    assert report.labels == ["monday/a.csv", "friday/a.csv", "b.csv"]
    both, alone = report.comparisons
    assert [[entry.place for entry in c.entries] for c in (both, alone)] == [[0, 1], [2]]
    traces = [figures.trace_figure(both, entry) for entry in both.entries]
    for pair in (traces, figures.from_to_figures(both), figures.range_mean_figures(both)):
        first, second = (figure.axes[0] for figure in pair)
        assert (first.get_xlim(), first.get_ylim()) == (second.get_xlim(), second.get_ylim())
        assert first.get_ylim()[1] > 11
        assert [i.get_clim() for i in first.images] == [i.get_clim() for i in second.images]
    assert len(figures.range_pair_figure(both).axes[0].lines) == 2


def test_a_saved_count_is_compared_without_points(cli):
    double = recording("double.csv", np.multiply(WORKED, 2))
    assert cli("count", double, "-o", "double.json").status == 0
    result = cli("report", recording("a.csv", WORKED), "double.json", "--json").json
    assert [c["relative_damage"] for c in result["channels"]] == pytest.approx([1, 2**5], rel=0.08)
    assert [c["points"] for c in result["channels"]] == [5, None]
    assert "double.json is a saved count, which keeps no points" in Page("report.html").text


@given(st.integers(0, 1000), st.integers(1, 6000), st.sampled_from([1, 3, 5000]), st.integers(1, 9))
def test_thinning_keeps_the_extremes_of_every_column(seed, points, spacing, blocks):
    random = np.random.default_rng(seed)
    index = random.integers(1, spacing + 1, points).cumsum() - 1
    values = random.integers(-50, 50, points).astype(float)
    samples = int(index[-1]) + 1
    thinner = Thinner(samples)
    for part in np.array_split(np.arange(points), blocks):
        thinner.add(index[part], values[part])
    kept_index, kept = thinner.result().line(COLUMNS)

    def extremes(index, values):
        columns = {}
        for at, value in zip(index.tolist(), values.tolist(), strict=True):
            columns.setdefault(at // -(-samples // COLUMNS), []).append(value)
        return {column: (min(own), max(own)) for column, own in columns.items()}

    assert extremes(kept_index, kept) == extremes(index, values)
    assert set(zip(kept_index, kept, strict=True)) <= set(zip(index, values, strict=True))
    assert len(kept) <= 4 * COLUMNS
    assert (np.diff(kept_index) > 0).all()


def test_lost_samples_of_a_recording_are_a_gap_in_the_line():
    values = np.sin(np.arange(1000.0))
    values[300:450] = np.nan
    np.save("a.npy", values)
    (comparison,) = build_report([Path("a.npy")], Selection()).comparisons
    trace = comparison.entries[0].channel.trace
    assert trace.marks[Mark.GAP].tolist() == [[300, 450]]
    index, _ = trace.line(COLUMNS)
    (at,) = np.flatnonzero(np.isnan(index))
    assert index[at - 1] < 300 < 450 <= index[at + 1]


def test_endless_gaps_take_bounded_room():
    thinner = Thinner(10**6)
    thinner.mark(Mark.GAP, np.arange(0, 10**6, 2))
    thinner.mark(Mark.RESTART, [(900_000, 900_000), (5, 5), (6, 6)])
    marks = thinner.result().marks
    assert marks[Mark.GAP].tolist() == [[0, 10**6 - 2]]
    assert marks[Mark.RESTART].tolist() == [[5, 6], [900_000, 900_000]]


def test_ten_million_points_stay_under_5_mb_and_keep_their_peak(cli):
    # White noise fills every column and cell, and the changing sign makes each sample a point.
    values = np.random.default_rng(0).integers(1, 20_000, 10_000_000, dtype=np.int16)
    values[1::2] *= -1
    values[7_654_320] = 30_000
    np.save("long.npy", values)
    result = cli("report", "long.npy", "--gate", 0, "--classes", 128, "--json").json
    assert result["channels"][0]["points"] == 10_000_000
    assert result["channels"][0]["extremes"] == [-19_999, 30_000]
    assert Path("long-report.html").stat().st_size == result["bytes"] < 5_000_000 / 20


def test_an_archive_shows_its_gaps_and_events(cli, tmp_path):
    archive = troubled_archive(tmp_path)
    result = cli("report", archive, "--json").json
    (source,) = result["sources"]
    assert source["state"] == "counts only"
    page = Page("runs-report.html")
    for words in ("300 samples lost", "clipping", "restart", "points were dropped; the board's"):
        assert words in page.text

    (comparison,) = build_report([archive], Selection()).comparisons
    (entry,) = comparison.entries
    trace = entry.channel.trace
    with rainwire.open_archive(archive) as opened:
        stored = opened.run().points("a").index
    widest = np.diff(stored).argmax()
    assert trace.marks[Mark.GAP].tolist() == [[500, 800], stored[widest : widest + 2].tolist()]
    assert trace.marks[Mark.OVERRUN].tolist() == [[500, 500]]
    assert trace.marks[Mark.RESTART].tolist() == [[6800, 6800]]
    drawn = figures.trace_figure(comparison, entry).axes[0].patches
    assert {patch.get_gid() for patch in drawn} == {"gap", "overrun", "restart"}
    dropped = sum(finding["missing"] for finding in source["findings"])
    assert source["points"] == len(stored)
    assert source["reduction"] == pytest.approx(7500 / (len(stored) + dropped))


@pytest.mark.parametrize(
    ("statement", "words", "channels"),
    [
        ("UPDATE points SET crc = crc + 1 WHERE first = 0", "FAILED verification", 1),
        ("UPDATE snapshots SET crc = crc + 1", "too damaged to count", 0),
        ("UPDATE runs SET crc = crc + 1", "description has been changed", 0),
    ],
)
def test_a_changed_archive_is_reported_and_exits_1(cli, tmp_path, statement, words, channels):
    archive = clean_archive(tmp_path)
    change(archive, statement)
    outcome = cli("report", archive, "--json")
    result = json.loads(outcome.out)
    assert (outcome.status, result["ok"], result["sources"][0]["state"]) == (1, False, "mismatch")
    assert len(result["channels"]) == channels
    assert words in Page("runs-report.html").text


def test_an_archive_shows_its_group_and_where_the_path_is_missing(cli, tmp_path):
    group = Group.design("both", dict(enumerate(settings_for().channels)), [1, 1], 3000, 32)
    bench = Bench(tmp_path, settings_for(groups=(group,)))
    samples = np.hstack([noise(2000), noise(2000, 1)])
    bench.log(samples[:1500])
    bench.connect()
    bench.wait(500)
    bench.log(samples[1500:])
    result = cli("report", bench.finish(), "--json").json
    assert [channel["name"] for channel in result["channels"]] == ["a", "b"]
    text = Page("runs-report.html").text
    assert "Multiaxial group 'both' a, b" in text
    assert "this group's path is missing here" in text


def test_an_archive_is_checked_against_a_recording_and_recounted(tmp_path):
    archive, values = clean_archive(tmp_path), noise(2000)[:, 0]
    report = build_report([archive], Selection(classes=4), against=recording("a.csv", values, "a"))
    assert not report.failed
    assert report.subjects[0].channels[0].count.rainflow.classes == 4
    values[1000] = 50_000
    assert build_report([archive], Selection(), against=recording("a.csv", values, "a")).failed


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("values", [[3.0], [1e9, 1e9 + 1e-3, 1e9], [0, 1e-300, 0]])
def test_degenerate_signals_are_reported(cli, values):
    np.save("a.npy", values)
    (channel,) = cli("report", "a.npy", "--json").json["channels"]
    assert (channel["cycles"], channel["extremes"]) == (0, [min(values), max(values)])


def test_bad_input_is_refused_and_nothing_is_written(cli):
    path = recording("a.csv", WORKED)
    Path("b.html").write_text(path.read_text())
    cli("report", "absent.csv").assert_refused("absent.csv")
    cli("report", path, "absent.csv").assert_refused("absent.csv")
    cli("report", path, "-o", "a.pdf").assert_refused(".html")
    cli("report", path, "-o", "absent/a.html").assert_refused("does not exist")
    cli("report", "b.html", "-o", "b.html").assert_refused("never overwritten")
    cli("report", path, "--slope", 0).assert_refused("slope")
    cli("report", path, "--against", path).assert_refused("one archive")
    cli("report", path, "--channel", "torque").assert_refused("torque", "force")
    cli("report", recording("c.csv", [1e308, -1e308]), "--slope", 0.5).assert_refused("too large")
    assert sorted(file.name for file in Path().iterdir()) == ["a.csv", "b.html", "c.csv"]
