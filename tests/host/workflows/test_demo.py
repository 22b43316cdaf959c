import json
import shlex
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import rainwire
from rainwire.cli.terminal_matrix import print_matrices
from rainwire.counting.channels import ChannelCount
from rainwire.workflows import demo as workflow
from rainwire.workflows import simulated_drive as demo


@pytest.fixture(autouse=True)
def in_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_drive_is_seeded_and_plausible():
    force, travel, strain = drive = demo.simulate_drive()
    assert np.array_equal(drive, demo.simulate_drive())
    assert not np.array_equal(drive, demo.simulate_drive(seed=2))
    assert np.median(force) == pytest.approx(445 * 9.81 / 1000, rel=0.02)
    assert 0 < force.min() < force.max() < 12
    assert 30 < abs(travel).max() < 100
    assert 500 < np.ptp(strain) < 3000
    motorway, cobbles = (force[int(start * demo.RATE) :][:15_000] for start in (60, 195))
    assert cobbles.std() > 3 * motorway.std()


def test_the_quarter_car_obeys_statics():
    tyre, travel = demo._respond(np.full(100, 0.3), np.full(100, 1300.0))
    assert tyre == pytest.approx(1300)
    assert travel == pytest.approx(1300 / 26e3)


def test_the_demo_runs_twice_and_its_suggestions_work(cli):
    first = cli("demo")
    assert first.status == 0, first.err
    assert "simulated" in first.out
    suggestions = first.out.split("or try\n")[1].splitlines()
    assert len(suggestions) >= 3
    for line in suggestions:
        words = shlex.split(line)
        arguments = words[3:] if words[1] == "-m" else words[1:]
        assert cli(*arguments).status == 0, line

    result = cli("demo", "--json").json
    assert (result["run"], result["verified"], result["simulated"]) == (2, True, True)
    recording = rainwire.read(result["files"]["recording"])
    assert (recording.units, recording.rate) == (["kN", "mm", "µm/m"], pytest.approx(500))
    assert result["samples"] == 3 * 300 * 500
    trips = result["trips"]
    assert [(trip["seconds"], trip["state"]) for trip in trips] == [
        (seconds, "verified") for seconds in (50, 60, 80, 45, 65)
    ]
    assert max(trips, key=lambda trip: trip["damage"]["wheel_force"])["trip"] == 3
    on_card = cli("collect", result["files"]["card"], "--archive", "card.db", "--json").json
    assert [run["samples"] for run in on_card["runs"]] == [235 * 500] * 2
    # The board counts samples rounded to 16 bits, so a swing of just the gate may go either way.
    cycles = sum(rainwire.count(recording[name]).matrix.sum() for name in recording)
    assert result["cycles"] == pytest.approx(cycles, rel=0.002)
    assert imread(result["files"]["picture"]).std() > 0
    page = Path(result["files"]["report"]).read_text(encoding="utf-8")
    assert "A simulated drive" in page
    assert "cell for cell" in page
    assert "Damage by day and by trip" in page


def test_the_demo_exits_1_if_verification_fails(cli, monkeypatch):
    build_report = workflow.build_report

    def after_damage(paths, *arguments, **options):
        with closing(sqlite3.connect(paths[0])) as database, database:
            database.execute("UPDATE points SET crc = crc + 1 WHERE first = 0")
        return build_report(paths, *arguments, **options)

    monkeypatch.setattr(demo, "_ROUTE", demo._ROUTE[:2])
    monkeypatch.setattr(workflow, "build_report", after_damage)
    outcome = cli("demo", "--out", "new/folder", "--json")
    assert (outcome.status, json.loads(outcome.out)["verified"]) == (1, False)
    assert "FAILED verification" in Path("new/folder/report.html").read_text(encoding="utf-8")


def test_the_demo_leaves_a_file_that_is_in_its_way(cli):
    Path("simulated-drive.db").write_text("notes, not an archive")
    cli("demo", "--out", "simulated-drive.db").assert_refused("is a file")
    cli("demo", "--out", ".").assert_refused("not a rainwire archive")
    assert [path.read_text() for path in Path().iterdir()] == ["notes, not an archive"]


def test_the_terminal_picture_has_from_up_and_to_across(capsys, monkeypatch):
    counts = [ChannelCount("[red]a", "N", rainwire.Rainflow([[0, 0], [9, 0]], [], (0, 1)))]
    for name in ("NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)
    print_matrices(counts)
    assert not capsys.readouterr().out

    for name, value in {"FORCE_COLOR": "1", "COLORTERM": "truecolor", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)
    print_matrices(counts)
    title, picture, *_ = capsys.readouterr().out.splitlines()
    assert "[red]a [N]" in title
    yellow, violet = "253;231;37", "68;1;84"
    left, right, _ = picture.split("▀")
    assert f"38;2;{yellow};48;2;{violet}" in left
    assert f"38;2;{violet};48;2;{violet}" in right
