import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pytest

import rainwire
import signals
from rainwire.archive import schema
from rainwire.archive.writer import Writer
from rainwire.link.description import Group
from support.boards import LIMITS, Bench, settings_for

SAMPLES = signals.unsigned(signals.white(2400)).reshape(-1, 2)


@pytest.fixture
def archive(tmp_path):
    """A run of channels a and b with several stretches each, and a group of both."""
    group = Group.design("both", dict(enumerate(settings_for().channels)), [1, 1], 4000, 32)
    bench = Bench(tmp_path, settings_for(groups=(group,), outbox=16384))
    bench.connect()
    for part in np.split(SAMPLES, 3):
        bench.log(part)
        bench.wait(1100)
    return bench.finish()


def change(archive, table, where, edit, mend_crc):
    with closing(sqlite3.connect(archive)) as database, database:
        row, data = database.execute(f"SELECT rowid, data FROM {table} WHERE {where}").fetchone()
        data = bytearray(data)
        edit(data)
        database.execute(f"UPDATE {table} SET data = ? WHERE rowid = ?", (data, row))
        if mend_crc:
            database.execute(f"UPDATE {table} SET crc = ? WHERE rowid = ?", (zlib.crc32(data), row))


def execute(archive, statement):
    with closing(sqlite3.connect(archive)) as database, database:
        database.execute(statement)


def flip(place, bits):
    def edit(data):
        data[place] ^= bits

    return edit


def test_a_sound_archive_verifies_and_reads(archive, cli):
    verdict = cli("verify", archive, "--json").json
    assert verdict["ok"]
    assert {stretch["state"] for stretch in verdict["runs"][0]["stretches"]} == {"verified"}
    (run,) = cli("runs", archive, "--json").json["runs"]
    assert (run["board"], run["rate"], run["samples"], run["ended"]) == ("test", 1000, 1200, True)
    assert run["channels"][1] == {
        "name": "b",
        "unit": "N",
        "scale": 1,
        "offset": 0,
        "classes": 8,
        "limits": list(LIMITS),
        "gate": 1500,
    }
    assert "verified, ended" in cli("runs", archive).out
    assert not list(archive.parent.glob("*.db-*"))


@pytest.mark.parametrize(
    ("table", "edit", "mend_crc"),
    [
        pytest.param("points", flip(-2, 1), False, id="a point within its class"),
        pytest.param("points", flip(-1, 0x80), True, id="a point, with its checksum"),
        pytest.param("snapshots", flip(-1, 1), False, id="a cell"),
        pytest.param("snapshots", flip(-1, 2), True, id="a cell, with its checksum"),
    ],
)
def test_a_change_is_found_and_placed(archive, cli, table, edit, mend_crc):
    where = "first > 300" if table == "points" else "samples = 800"
    change(archive, table, f"channel = 1 AND {where}", edit, mend_crc)
    outcome = cli("verify", archive)
    assert outcome.status == 1
    assert "run 1, channel 'b', samples 400 to 800: mismatch" in outcome.out
    assert "channel 'a'" not in outcome.out


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM points WHERE channel = 0 AND first = 0",
        "DELETE FROM points WHERE channel = 2 AND first = 0",
        "UPDATE points SET data = zeroblob(9) WHERE channel = 2",
        "UPDATE points SET data = 'text' WHERE channel = 0",
        "UPDATE points SET count = count - 1 WHERE channel = 0 AND first = 0",
        "DELETE FROM snapshots WHERE number = 2",
        "DELETE FROM segments",
        "INSERT INTO points SELECT 2, channel, first, count, data, crc FROM points",
        "UPDATE snapshots SET samples = samples + 1 WHERE final",
        "UPDATE runs SET description = replace(description, '1.0', '2.0')",
    ],
)
def test_removed_and_edited_rows_are_found(archive, cli, statement):
    execute(archive, statement)
    assert cli("verify", archive).status == 1


def test_a_changed_archive_is_not_counted_in_silence(archive, cli):
    change(archive, "snapshots", "final", flip(-1, 1), False)
    cli("count", archive).assert_refused("run 1", "'a'", "changed")


def test_against_the_recording(archive, cli, tmp_path):
    def against(samples):
        path = tmp_path / "raw.csv"
        np.savetxt(path, samples, "%d", ",", header="a,b", comments="")
        return cli("verify", archive, "--against", path)

    assert against(SAMPLES).status == 0
    assert against(SAMPLES[:-1]).status == against(np.vstack([SAMPLES, SAMPLES[-1]])).status == 1
    peak = rainwire.turning_points(SAMPLES[:, 1], 1500)[100]
    other = SAMPLES.copy()
    other[peak, 1] += 1
    outcome = against(other)
    assert outcome.status == 1
    assert f"channel 'b', samples {peak} to {peak + 1}" in outcome.out


def test_an_archive_is_a_source(archive, cli, tmp_path):
    def counted(*options):
        (entry,) = cli("count", archive, "--channel", " B", "--json", *options).json["channels"]
        return rainwire.Rainflow(entry["matrix"], entry["residue"], entry["limits"])

    assert counted() == rainwire.count(SAMPLES[:, 1], 8, LIMITS, 1500)
    recounted = counted("--classes", 20, "--gate", 5000, "--run", 1)
    assert recounted == rainwire.count(SAMPLES[:, 1], 20, LIMITS, 5000)
    cli("count", archive, "--gate", 10).assert_refused("gate of 1500")
    cli("count", archive, "--run", 2).assert_refused("no run 2")
    cli("count", archive, "--channel", "c").assert_refused("'a', 'b'")

    saved = tmp_path / "count.json"
    saved.write_text(cli("count", archive, "--json").out)
    assert cli("count", saved, "--json").json["channels"][1]["matrix"] == counted().matrix.tolist()
    damages = [cli("damage", source, "--slope", 5, "--json").json for source in (archive, saved)]
    exact, classed = ([each["damage"] for each in damage["channels"]] for damage in damages)
    assert exact == pytest.approx(classed, rel=0.5)


def test_a_group_is_exported_and_analysed_like_a_file(archive, cli, tmp_path):
    with rainwire.open_archive(archive) as opened:
        path = opened.run().group("both")
    assert cli("export", archive, "--what", "group", "-o", tmp_path / "group.csv").status == 0
    exported = rainwire.read(tmp_path / "group.csv")
    assert np.array_equal(exported["b"], SAMPLES[path.index, 1])
    assert np.allclose(exported.time, path.index / 1000)
    slow = tmp_path / "slow.csv"
    assert cli("export", archive, "--what", "group", "--sample-rate", 10, "-o", slow).status == 0
    assert np.allclose(rainwire.read(slow).time, path.index / 10)
    for source, name in ((archive, "one.csv"), (tmp_path / "group.csv", "other.csv")):
        assert cli("filter", source, "--gate", 9000, "-o", tmp_path / name).status == 0
    assert (tmp_path / "one.csv").read_text() == (tmp_path / "other.csv").read_text()


def test_it_reads_while_it_is_recorded(tmp_path):
    bench = Bench(tmp_path)
    bench.connect()
    bench.log(SAMPLES[:500])
    bench.wait(1200)
    with rainwire.open_archive(bench.archive) as archive:
        bench.log(SAMPLES[500:])
        bench.wait(1200)
        run = archive.run()
        assert not run.ended
        assert run.count("a") == rainwire.count(SAMPLES[:500, 0], 8, LIMITS, 1500)
    bench.finish()


@pytest.mark.parametrize("command", ["verify", "runs"])
def test_what_is_no_archive_is_named(command, cli, tmp_path, archive):
    text, foreign = tmp_path / "notes.txt", tmp_path / "other.db"
    text.write_text("load\n1\n2\n" * 100)
    execute(foreign, "CREATE TABLE mine (x)")
    cli(command, tmp_path / "absent.db").assert_refused("absent.db", "No such file")
    cli(command, text).assert_refused("not a rainwire archive")
    cli(command, foreign).assert_refused("not a rainwire archive")
    cli(command, tmp_path).assert_refused("directory")
    cut = tmp_path / "cut.db"
    cut.write_bytes(archive.read_bytes()[:9000])
    cli(command, cut).assert_refused("cut.db", "malformed")
    execute(archive, "PRAGMA user_version = 99")
    cli(command, archive).assert_refused("version 99")


def test_other_files_are_never_written_to(cli, tmp_path):
    recording, foreign = tmp_path / "load.csv", tmp_path / "other.db"
    recording.write_text("load\n" + "1\n2\n" * 100)
    execute(foreign, "CREATE TABLE mine (x)")
    for target in (recording, foreign):
        before = target.read_bytes()
        cli("replay", recording, "--archive", target).assert_refused("not a rainwire archive")
        assert target.read_bytes() == before


@pytest.mark.parametrize(
    ("command", "statement"),
    [
        ("verify", "UPDATE points SET count = 'many'"),
        ("runs", "UPDATE snapshots SET samples = x'00'"),
        ("count", "DELETE FROM segments"),
        ("runs", "INSERT INTO events VALUES (1, 9, 0, 'clipping', 1)"),
    ],
)
def test_rows_that_no_recorder_writes_are_named_as_damage(archive, cli, command, statement):
    execute(archive, statement)
    cli(command, archive).assert_refused("runs.db", "damaged")


def test_a_reader_that_keeps_a_recorder_out_is_named(archive, monkeypatch):
    monkeypatch.setattr(schema, "_BUSY_SECONDS", 0.1)
    with rainwire.open_archive(archive), pytest.raises(ValueError, match="another program"):
        Writer(archive)
    Writer(archive).close()


def test_an_archive_that_a_reader_closed_last_reads_on_read_only_media(archive):
    writer = Writer(archive)
    with rainwire.open_archive(archive):
        writer.close()
    # Bytes 18 and 19 are 2 where SQLite needs to make files beside the database, even to read.
    assert archive.read_bytes()[18:20] == b"\x01\x01"
