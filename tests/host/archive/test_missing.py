"""An archive that lacks a part of a run says which, wherever that run is used."""

import json
import shutil
import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pytest

import rainwire
from rainwire.archive.writer import Writer
from rainwire.link.description import Group
from rainwire_core import wire
from support.boards import settings_for
from support.card_files import read_card
from support.trips import Vehicle, count_of, counted, road

TRIPS = [road(300 + 50 * seed, seed) for seed in range(4)]


@pytest.fixture
def laptops(tmp_path):
    """A records trips 0 and 3, and B trips 1 and 2."""
    group = Group.design("both", dict(enumerate(settings_for().channels)), [1, 1], 4000, 32)
    vehicle = Vehicle(tmp_path / "flash", groups=(group,), outbox=16384)
    a, b = tmp_path / "a.db", tmp_path / "b.db"
    for samples, archive in zip(TRIPS[:3], (a, b, b), strict=True):
        vehicle.trip(samples, archive)
    vehicle.plug_in(a)
    vehicle.log(TRIPS[3])
    vehicle.finish()
    return a, b


def test_runs_and_verify_name_what_another_laptop_took(laptops, cli):
    a, _ = laptops
    (run,) = cli("runs", a, "--json").json["runs"]
    assert (run["state"], run["ended"]) == ("missing", True)
    assert run["lacks"] == [{"end_of": 0, "segments": [1], "samples": 350}]
    assert run["shares"] == pytest.approx(
        {"verified": 750 / 1500, "counts only": 400 / 1500, "missing": 350 / 1500}
    )
    assert "missing, ended" in (listed := cli("runs", a).out)
    assert "segment 1, about 350 samples" in listed
    outcome = cli("verify", a)
    assert outcome.status == 1
    assert outcome.out.startswith("run 1: missing")
    assert "missing: the end of segment 0 and segment 1;" in outcome.out
    assert not json.loads(cli("verify", a, "--json").out)["ok"]


@pytest.mark.parametrize(
    "line",
    [
        "count",
        "count --trip 3",
        "damage --slope 5",
        "combine",
        "export --what points -o out.csv",
        "export --what group -o out.csv",
        "filter --gate 9000 -o out.csv",
        "reconstruct --channel a -o out.csv",
        "extrapolate --times 2 -o out.json",
        "shorten --channel a --keep 0.9 -o out.json",
    ],
)
def test_every_result_says_so(laptops, cli, line, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    command, *options = line.split()
    outcome = cli(command, laptops[0], *options)
    assert outcome.status == 0, outcome.err
    assert "missing from this archive" in outcome.out + outcome.err
    assert "segment 1" in outcome.out + outcome.err


def test_the_report_says_so_at_its_top(laptops, cli, tmp_path):
    page = tmp_path / "page.html"
    (source,) = cli("report", laptops[0], "--channel", "a", "-o", page, "--json").json["sources"]
    assert (source["state"], source["findings"][0]["lacks"]) == ("missing", 350)
    top = page.read_text(encoding="utf-8").partition('<section class="summary">')[0]
    assert "missing from this archive, with their cycles: the end of segment 0 and seg" in top


def test_a_life_in_hours_counts_no_missing_time(laptops):
    assert counted(laptops[0]).samples == 300 + 400 + 450


def test_a_restored_backup(tmp_path, cli):
    vehicle, archive = Vehicle(tmp_path / "flash"), tmp_path / "a.db"
    vehicle.trip(TRIPS[0], archive)
    shutil.copy(archive, tmp_path / "backup.db")
    for samples in (TRIPS[1], TRIPS[2], TRIPS[1]):
        vehicle.trip(samples, archive)
    shutil.copy(tmp_path / "backup.db", archive)
    vehicle.trip(TRIPS[3], archive)
    vehicle.park()
    assert "segments 1 to 2" in cli("runs", archive).out
    assert cli("verify", archive).status == 1


@pytest.mark.parametrize("board_tells", [True, False])
def test_the_end_of_a_segment_that_another_host_took(tmp_path, cli, board_tells, monkeypatch):
    """No segment's number is absent. The first firmware does not tell how long each was."""
    if not board_tells:
        monkeypatch.setattr("rainwire_board.logger.events.Events.put_part", lambda *_: 0)
    vehicle, a, b = Vehicle(tmp_path / "flash"), tmp_path / "a.db", tmp_path / "b.db"
    vehicle.plug_in(a)
    vehicle.log(TRIPS[0])
    vehicle.wait(1200)
    vehicle.disconnect()
    vehicle.trip(TRIPS[1])
    vehicle.plug_in(b)
    vehicle.plug_in(a)
    vehicle.log(TRIPS[2])
    vehicle.finish()
    (run,) = cli("runs", a, "--json").json["runs"]
    assert run["state"] == "missing"
    assert run["lacks"] == [{"end_of": 0, "segments": [], "samples": 350 if board_tells else None}]
    assert board_tells or "an unknown share missing" in cli("verify", a).out

    assert cli("collect", b, "--archive", a, "--json").json["runs"][0]["state"] == "counts only"
    assert counted(a) == count_of(np.vstack(TRIPS[:2]), TRIPS[2])


def test_an_end_that_was_seen_is_not_missed(tmp_path, cli):
    """The other host took the checkpoint, but this one has all that was in it."""
    vehicle, a = Vehicle(tmp_path / "flash"), tmp_path / "a.db"
    vehicle.trip(TRIPS[0], a)
    vehicle.plug_in(tmp_path / "b.db")
    vehicle.plug_in(a)
    vehicle.log(TRIPS[1])
    vehicle.finish()
    assert "verified, ended" in cli("runs", a).out


def test_points_that_another_host_took_are_never_verified(tmp_path, cli):
    vehicle, a, b = Vehicle(tmp_path / "flash"), tmp_path / "a.db", tmp_path / "b.db"
    for samples, archive in zip(TRIPS[:3], (a, b, a), strict=True):
        vehicle.plug_in(archive)
        vehicle.log(samples)
        vehicle.wait(1200)
    vehicle.finish()
    assert "counts only" in (listed := cli("runs", a).out)
    assert "taken by another host" in listed
    assert cli("collect", b, "--archive", a, "--json").json["runs"][0]["state"] == "verified"
    with rainwire.open_archive(a) as archive:
        assert archive.run().notes("a") == ()
        assert {event.kind for event in archive.run().events()} == {"clipping"}
    assert counted(a) == count_of(np.vstack(TRIPS[:3]))


def test_combine_refuses_two_copies_of_one_run(laptops, cli, tmp_path):
    a, b = laptops
    cli("combine", a, b).assert_refused("copies of one run", "rainwire collect")
    other = Vehicle(tmp_path / "other", seed=1)
    other.trip(TRIPS[0], tmp_path / "c.db")
    other.park()
    assert cli("combine", a, tmp_path / "c.db", a).status == 0


def test_two_laptops_collected_in_any_order(laptops, cli, tmp_path):
    a, b = laptops
    before = [path.read_bytes() for path in laptops]
    listed = [
        cli("collect", *order, "--archive", tmp_path / name, "--json").json["runs"]
        for name, order in (("ab.db", (a, b)), ("ba.db", (b, a)))
    ]
    assert listed[0] == listed[1]
    assert (listed[0][0]["state"], listed[0][0]["lacks"]) == ("verified", [])
    assert [path.read_bytes() for path in laptops] == before
    assert cli("collect", a, "--archive", b).status == 0
    np.savetxt(tmp_path / "raw.csv", np.vstack(TRIPS), "%d", ",", header="a,b", comments="")
    for archive in (tmp_path / "ab.db", tmp_path / "ba.db", b):
        assert counted(archive, "b") == count_of(*TRIPS, lane=1)
        assert cli("verify", archive, "--against", tmp_path / "raw.csv").status == 0

    wrong = np.vstack(TRIPS)
    wrong[300 + rainwire.turning_points(TRIPS[1][:, 0], 1500)[20], 0] += 1
    np.savetxt(tmp_path / "raw.csv", wrong, "%d", ",", header="a,b", comments="")
    assert cli("verify", b, "--against", tmp_path / "raw.csv").status == 1
    np.savetxt(tmp_path / "raw.csv", wrong[1:], "%d", ",", header="a,b", comments="")
    cli("verify", b, "--against", tmp_path / "raw.csv").assert_refused("restarts", "1,500")


def test_a_summary_of_many_power_cuts_fits_a_screen(tmp_path, cli):
    vehicle, archive = Vehicle(tmp_path / "flash", snapshot_ms=60_000), tmp_path / "a.db"
    for seed in range(12):
        vehicle.plug_in(archive)
        vehicle.log(road(60, seed))
        vehicle.wait(1050)
        vehicle.log(road(400, seed))
        vehicle.wait(100)
        vehicle.power_on()
    vehicle.park()
    lines = cli("verify", archive).out.splitlines()
    assert len(lines) == 3 and len(cli("verify", archive, "--all").out.splitlines()) > 24
    assert lines[1].startswith("  samples: ") and "% unconfirmed" in lines[1]
    assert "% unconfirmed" in cli("damage", archive, "--slope", 5).out


def test_unconfirmed_is_explained_wherever_it_shows(tmp_path, cli):
    vehicle, archive = Vehicle(tmp_path / "flash", snapshot_ms=60_000), tmp_path / "a.db"
    vehicle.plug_in(archive)
    vehicle.log(TRIPS[0])
    vehicle.wait(1200)
    vehicle.park()
    for command in (["runs"], ["verify"], ["damage", "--slope", 5]):
        assert cli(*command, archive).out.count("unconfirmed samples are in the count") == 1


def test_a_channel_that_stops_short_of_the_others_is_not_verified(tmp_path, cli):
    """From some place on, only the frames of channel a have come."""
    vehicle, archive = Vehicle(tmp_path / "flash", tmp_path / "card"), tmp_path / "a.db"
    vehicle.log(TRIPS[0])
    vehicle.wait(2300)
    early = len(read_card(tmp_path / "card")[0])
    vehicle.log(road(5000))
    vehicle.wait(2300)
    vehicle.park()

    def is_of_b(frame):
        place = {wire.POINTS: 0, wire.SNAPSHOT: 3}.get(getattr(frame, "kind", None))
        return place is not None and frame.payload[place] == 1

    frames, _ = read_card(tmp_path / "card")
    with closing(Writer(archive, live=False)) as writer:
        writer.store(frames[:early] + [frame for frame in frames[early:] if not is_of_b(frame)])
    assert counted(archive, "b") == count_of(TRIPS[0], lane=1)
    for command in ("runs", "verify"):
        (run,) = cli(command, archive, "--json").json["runs"]
        assert run["shares"] == pytest.approx(
            {"verified": 5600 / 10600, "unconfirmed": 5000 / 10600}
        )
    assert "may lack cycles" in cli("damage", archive, "--slope", 5, "--channel", "b").out
    assert "unconfirmed" not in cli("damage", archive, "--slope", 5, "--channel", "a").out


def test_a_result_says_that_it_leaves_out_the_other_runs(tmp_path, cli):
    archive = tmp_path / "a.db"
    for seed in range(2):
        vehicle = Vehicle(tmp_path / f"flash{seed}", seed=seed)
        vehicle.trip(TRIPS[seed], archive)
        vehicle.park()
        said = cli("damage", archive, "--slope", 5).out
        assert ("run 2 alone; the archive also has run 1" in said) == bool(seed)
    assert "alone" not in cli("damage", archive, "--slope", 5, "--run", 2).out
    assert "alone" not in cli("runs", archive).out


def test_copies_that_differ_in_a_group_are_a_mismatch(laptops, cli, tmp_path):
    a, changed = laptops[0], shutil.copy(laptops[0], tmp_path / "changed.db")
    with closing(sqlite3.connect(changed)) as database, database:
        query = "SELECT rowid, data FROM points WHERE channel = 2"
        row, data = database.execute(query).fetchone()
        data = data[:-1] + bytes([data[-1] ^ 1])
        query = "UPDATE points SET data = ?, crc = ? WHERE rowid = ?"
        database.execute(query, (data, zlib.crc32(data), row))
    outcome = cli("collect", changed, "--archive", a)
    assert outcome.status == 1
    assert "mismatch, ended" in outcome.out


def test_of_many_gaps_verify_lists_the_worst(tmp_path, cli):
    vehicle, archive = Vehicle(tmp_path / "flash"), tmp_path / "a.db"
    for seed in range(6):
        vehicle.log(road(3000, seed))
        vehicle.trip(TRIPS[0], archive)
    vehicle.park()
    lines = cli("verify", archive).out.splitlines()
    assert sum("counts only: " in line for line in lines) == 8
    assert lines[-1].startswith("and 4 more findings")


def test_a_quiet_channel_is_unconfirmed_as_far_as_the_others(tmp_path, cli):
    """Nothing shows whether it stayed at rest, or its last points went with the power."""
    vehicle, archive = Vehicle(tmp_path / "flash", snapshot_ms=60_000), tmp_path / "a.db"
    vehicle.plug_in(archive)
    vehicle.wait(100)
    vehicle.log(np.column_stack([TRIPS[0][:, 0], np.full(300, 33000)]))
    vehicle.wait(1200)
    vehicle.park()
    a, b = cli("verify", archive, "--json").json["runs"][0]["stretches"]
    assert a["state"] == b["state"] == "unconfirmed"
    assert a["stop"] == b["stop"] > 290
