"""What each version of each format stored, and every later rainwire must open. Never remake these.

All hold SAMPLES, as channels a and b and a group of both. In the archive, the capture and the
saved count, 5 samples were lost after the first 300, and the board restarted after 400.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import rainwire
from rainwire.archive.writer import Writer
from rainwire.link.description import Description
from rainwire.link.frames import Decoder
from rainwire.link.messages import LoggerStatus, Status, read_checkpoints
from rainwire.link.session import Session
from rainwire_core import wire
from support.boards import LIMITS, Bench
from support.reference import class_of, four_point, matrix_of
from support.shared import ROOT

FIXTURES = ROOT / "tests/fixtures"
N = np.arange(600)
SAMPLES = np.column_stack([19000 + N**2 * 37 % 28001, 21000 + N**3 % 24007])


def expected(lane, cuts):
    parts = np.split(SAMPLES[:, lane], cuts)
    points = [value for part in parts for value in part[rainwire.turning_points(part, 1500)]]
    cycles, residue = four_point([class_of(int(value), 8, *LIMITS) for value in points])
    return rainwire.Rainflow(matrix_of(cycles, 8), residue, LIMITS).symmetrized()


def assert_whole(archive, cli, later_events=()):
    assert cli("verify", archive).status == 0
    with rainwire.open_archive(archive) as opened:
        (run,) = opened.runs
        assert (run.samples, run.rate, run.units, run.ended) == (605, 1000, ["N", "N"], True)
        assert [run.count(name).symmetrized() for name in "ab"] == [
            expected(0, [400]),
            expected(1, [400]),
        ]
        assert [(e.kind, e.sample, e.amount) for e in run.events() if not e.channel] == [
            ("overrun", 300, 5),
            ("restart", 405, 1),
            *later_events,
        ]
        for points in (run.points("a"), run.group("both")):
            rows = SAMPLES[points.index - 5 * (points.index >= 300)]
            assert len(rows) > 100
            assert np.array_equal(points.values, rows if points.values.ndim == 2 else rows[:, 0])


def test_the_archive(tmp_path, cli):
    assert_whole(shutil.copy(FIXTURES / "archive-1.db", tmp_path), cli)


def test_reading_or_collecting_an_old_archive_does_not_change_it(tmp_path, cli):
    old = Path(shutil.copy(FIXTURES / "archive-1.db", tmp_path))
    assert_whole(old, cli)
    assert cli("runs", old, "--trips").status == 0
    assert cli("collect", old, "--archive", tmp_path / "new.db").status == 0
    assert old.read_bytes() == (FIXTURES / "archive-1.db").read_bytes()
    assert_whole(tmp_path / "new.db", cli)
    assert cli("runs", tmp_path / "new.db", "--json").json == cli("runs", old, "--json").json


@pytest.mark.parametrize("name", ["archive-1.db", "archive-1-laptop-a.db", "archive-1-laptop-b.db"])
def test_an_old_archive_is_upgraded_when_it_is_written_to(tmp_path, cli, name):
    archive = Path(shutil.copy(FIXTURES / name, tmp_path))

    def contents():
        with closing(sqlite3.connect(archive)) as database:
            rows = [
                database.execute(f"SELECT * FROM {t}").fetchall() for t in ("points", "snapshots")
            ]
            version = database.execute("PRAGMA user_version").fetchone()
        return (
            version,
            rows,
            [cli(command, archive, "--json").out for command in ("runs", "verify")],
        )

    before = contents()
    Writer(archive).close()
    assert (before[0], contents()) == ((1,), ((2,), *before[1:]))


def test_two_old_laptops_know_what_they_lack_and_make_a_whole(tmp_path, cli):
    """The release recorded four trips of 150 samples: 0 and 3 on one, and 1 and 2 on the other."""
    a, b = (shutil.copy(FIXTURES / f"archive-1-laptop-{name}.db", tmp_path) for name in "ab")
    assert "missing from this archive, with their cycles: the end" in cli("runs", a).out
    assert cli("collect", b, "--archive", a, "--json").json["runs"][0]["state"] == "verified"
    with rainwire.open_archive(a) as archive:
        assert archive.run().count("b").symmetrized() == expected(1, [150, 300, 450])
        assert [(trip.number, trip.started) for trip in archive.run().trips()] == [
            (number, None) for number in range(4)
        ]


def test_the_archive_of_version_2(tmp_path, cli):
    """As the first, but dated, with a restarted converter, and collected from a card."""
    archive = shutil.copy(FIXTURES / "archive-2.db", tmp_path)
    assert_whole(archive, cli, [("converter restarted", 505, 1)])
    (run,) = cli("runs", archive, "--trips", "--json").json["runs"]
    assert [(trip["started"], trip["stop"]) for trip in run["trips"]] == [
        ("2026-03-02T07:00:00+00:00", 405),
        ("2026-03-03T08:30:00+00:00", 605),
    ]


def test_the_wire_capture(tmp_path, cli):
    capture = (FIXTURES / "capture-1.bin").read_bytes()
    statuses = [Status.read(f) for f in Decoder().feed(capture) if f.kind == wire.STATUS]
    tokens = {status.session: LoggerStatus(status).host for status in statuses}
    sessions = [Session(token) for token in tokens.values()]
    with closing(Writer(tmp_path / "runs.db")) as writer:
        for piece in capture.split(b"\0"):
            for frame in Decoder().feed(piece + b"\0"):
                session = sessions[list(tokens).index(frame.session)]
                writer.store(session.receive(piece + b"\0"))
                session.committed()
    assert_whole(tmp_path / "runs.db", cli)


def test_the_saved_count(cli):
    channels = cli("count", FIXTURES / "count-1.json", "--json").json["channels"]
    for lane, entry in enumerate(channels):
        count = rainwire.Rainflow(entry["matrix"], entry["residue"], entry["limits"], True)
        assert count == expected(lane, [400])
        assert (entry["samples"], entry["gate"], entry["unit"]) == (605, 1500, "N")
    assert len(channels) == 2


def test_the_checkpoint_reaches_an_archive_through_todays_firmware(tmp_path):
    saved = (FIXTURES / "checkpoint-1.rwc").read_bytes()
    (tmp_path / ("even.rwc", "odd.rwc")[Decoder().feed(saved)[0].session & 1]).write_bytes(saved)
    (checkpoint,) = read_checkpoints(saved)
    bench = Bench(tmp_path, Description.read(checkpoint.description).settings)
    bench.connect()
    with rainwire.open_archive(bench.finish()) as archive:
        run = archive.run(1)
        assert [run.count(name).symmetrized() for name in "ab"] == [
            expected(0, []),
            expected(1, []),
        ]
