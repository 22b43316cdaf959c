"""A host acknowledges only what is in a file that still has the archive's name."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest

from rainwire.archive import place
from rainwire.archive.writer import Writer
from support.trips import Vehicle, count_of, counted, road


@pytest.fixture
def vehicle(tmp_path):
    """It is being recorded, and has an older backup of its archive."""
    vehicle = Vehicle(tmp_path / "flash")
    (tmp_path / "data").mkdir()
    vehicle.trip(road(300), tmp_path / "data/a.db")
    shutil.copy(vehicle.archive, tmp_path / "backup.db")
    vehicle.connect()
    vehicle.log(road(300, 1))
    vehicle.wait(1200)
    yield vehicle
    vehicle.park()


def restore(archive):
    shutil.copy(archive.parents[1] / "backup.db", archive.with_name("new")).replace(archive)


MISHAPS = {
    "deleted": Path.unlink,
    "its log deleted": lambda archive: place.log_of(archive).unlink(),
    "its folder deleted": lambda archive: shutil.rmtree(archive.parent),
    "moved": lambda archive: archive.rename(archive.with_name("moved.db")),
    "replaced": restore,
    "overwritten": lambda archive: shutil.copy(archive.parents[1] / "backup.db", archive),
    "emptied": lambda archive: archive.write_bytes(b""),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_nothing_more_is_acknowledged(vehicle, mishap, tmp_path, monkeypatch, cli):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    MISHAPS[mishap](vehicle.archive)
    acknowledged = vehicle.logger.link.outbox.tail
    with pytest.raises(ValueError, match="nothing more is acknowledged") as error:
        vehicle.log(road(300, 2))
        vehicle.wait(1200)
    vehicle.disconnect()
    vehicle.wait(100)
    assert vehicle.logger.link.outbox.tail == acknowledged
    if mishap in ("replaced", "overwritten"):
        assert cli("verify", vehicle.archive).status == 0
        assert counted(vehicle.archive) == count_of(road(300))
    if mishap not in ("overwritten", "emptied"):
        vehicle.log(vehicle.logger.source.frames)
        vehicle.plug_in(Path(str(error.value).partition("saved as ")[2]))
        vehicle.finish()
        assert "verified, ended" in cli("runs", vehicle.archive).out
        second = np.vstack([road(300, 1), road(300, 2)])
        assert counted(vehicle.archive) == count_of(road(300), second)


@pytest.mark.parametrize("name", [":memory:", "/dev/null", "."])
def test_a_place_that_keeps_nothing_is_refused(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("record", "no-port", "--archive", name).assert_refused("a file that lasts")
    with pytest.raises(ValueError, match="a file that lasts"):
        Writer(Path(name))
    assert not list(tmp_path.iterdir())


def test_a_name_that_looks_like_an_address_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Writer(Path("file:a b%20#.db?mode=memory")).close()
    assert [path.name for path in tmp_path.iterdir()] == ["file:a b%20#.db?mode=memory"]


def test_sqlite_takes_the_address_of_a_network_drive(tmp_path):
    assert place.address(PureWindowsPath("C:/a b/c.db"), "x=1") == "file:///C:/a%20b/c.db?x=1"
    # Here two slashes are one, so a share that is named like this folder leads to it.
    shared = PureWindowsPath(f"/{tmp_path}/a.db")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(shared.as_uri(), uri=True)
    with closing(sqlite3.connect(place.address(shared, "mode=rwc"), uri=True)):
        assert (tmp_path / "a.db").exists()
    assert place._is_shared(shared)


def test_recording_to_a_share_is_warned_of(tmp_path, monkeypatch, cli):
    mounts = tmp_path / "mounts"
    mounts.write_text(
        f"/dev/sda / ext4 rw 0 0\n//nas/d {tmp_path}/my\\040nas cifs rw 0 0\n"
        f"/dev/sdb {tmp_path}/my\\040nas/disk ext4 rw 0 0\n"
    )
    monkeypatch.setattr(place, "_MOUNTS", mounts)
    for folder, is_shared in (("my nas/x", True), ("my nas/disk", False), ("my nasal", False)):
        outcome = cli("record", tmp_path / "no-port", "--archive", tmp_path / folder / "a.db")
        assert ("network drive" in outcome.err) == is_shared
