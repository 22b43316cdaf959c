"""Reading a card's files: the fixture of format 1, whole and spoilt in each way.

The fixture holds two trips of SAMPLES, parted after 2,000. Never remake it.
"""

import zlib
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest

import rainwire
from rainwire.archive.recount import State
from rainwire.link.card import CardDamage, find_card_files, read_card_file
from rainwire.link.events import date_of, read_events
from rainwire.link.frames import Frame
from rainwire.link.session import Greeting
from rainwire_core import wire
from support.boards import LIMITS
from support.reference import class_of, four_point, matrix_of
from support.shared import ROOT

FIXTURE = ROOT / "tests/fixtures/card-1.rwl"
WHOLE = FIXTURE.read_bytes()
USED = WHOLE.rindex(b"RWL\x01") + 512
N = np.arange(3000)
SAMPLES = np.column_stack([19000 + N**2 * 37 % 28001, 21000 + N**3 % 24007])


def read(folder, content):
    """Return the frames, having seen that each follows its own greeting, and the damage."""
    (folder / "RW000001.RWL").write_bytes(content)
    frames, damage, session = [], [], None
    for item in read_card_file(folder / "RW000001.RWL"):
        if isinstance(item, Greeting):
            session = item.session
        elif isinstance(item, Frame):
            assert item.session == session
            frames.append(item)
        else:
            damage.append(item)
    return frames, damage


def test_the_fixture(tmp_path, cli):
    assert cli("collect", FIXTURE, "--archive", tmp_path / "a.db").status == 0
    with rainwire.open_archive(tmp_path / "a.db") as archive:
        (run,) = archive.runs
        assert (run.state, run.ended, run.samples) == (State.VERIFIED, True, 3000)
        for name, signal in zip("ab", SAMPLES.T, strict=True):
            parts = np.split(signal, [2000])
            points = [v for part in parts for v in part[rainwire.turning_points(part, 1500)]]
            cycles, residue = four_point([class_of(int(v), 8, *LIMITS) for v in points])
            expected = rainwire.Rainflow(matrix_of(cycles, 8), residue, LIMITS)
            assert run.count(name).symmetrized() == expected.symmetrized()
    frames = [frame for frame in read(tmp_path, WHOLE)[0] if frame.kind == wire.EVENTS]
    dates = {
        date_of(e.amount) for f in frames for e in read_events(f.payload) if e.kind == wire.TRIP
    }
    assert dates == {None, datetime(2027, 3, 2, 8, tzinfo=UTC)}


@pytest.mark.parametrize("how", ["flip", "blank"])
def test_any_one_spoilt_sector_is_named_and_costs_only_its_own_frames(tmp_path, how):
    whole = set(read(tmp_path, WHOLE)[0])
    for at in range(0, USED - 512 * (how == "blank"), 512):
        content = bytearray(WHOLE)
        if how == "flip":
            content[at + 100] ^= 4
        else:
            content[at : at + 512] = bytes(512)
        frames, damage = read(tmp_path, content)
        assert [(found.start, found.stop) for found in damage] == [(at, at + 512)]
        assert set(frames) <= whole
        assert sum(frame.size for frame in whole - set(frames)) < 512 + 2 * wire.MAX_ENCODED


@pytest.mark.parametrize("size", [0, 100, 512, 4096, 5000, USED - 512, USED, len(WHOLE) - 1])
def test_a_half_copied_file_gives_its_beginning_and_says_so(tmp_path, size):
    whole, (frames, damage) = read(tmp_path, WHOLE)[0], read(tmp_path, WHOLE[:size])
    assert frames == whole[: len(frames)]
    assert (frames == whole) == (size >= USED)
    assert ("cut short" if size >= 512 else "no sector") in str(damage[-1])


def test_frames_whose_greetings_are_all_lost_are_named_and_not_given(tmp_path):
    whole = read(tmp_path, WHOLE)[0]
    content = bytearray(WHOLE)
    for at in range(512, USED, 512):
        if b'"board"' in WHOLE[at : at + 512]:
            content[at + 20] ^= 1
    frames, damage = read(tmp_path, content)
    assert whole and not frames
    assert "greeting" in damage[-1].why


def test_a_later_format_is_refused_by_name(tmp_path):
    header = b"RWL\x02" + WHOLE[4:508]
    frames, (damage,) = read(
        tmp_path, header + zlib.crc32(header).to_bytes(4, "little") + WHOLE[512:]
    )
    assert not frames and "card format 2" in damage.why


def test_a_sector_that_the_card_cannot_give_costs_only_itself(tmp_path, monkeypatch):
    class Worn:
        def __enter__(self):
            return self

        def __exit__(self, *error):
            pass

        def seek(self, at):
            self.at = at

        def read(self, count):
            if self.at <= 5120 < self.at + count:
                raise OSError(5, "Input/output error")
            return WHOLE[self.at : self.at + count]

    expected = read(tmp_path, WHOLE[:5120] + bytes(512) + WHOLE[5632:])[0]
    monkeypatch.setattr(Path, "open", lambda *arguments, **options: Worn())
    items = list(read_card_file(FIXTURE))
    assert [item for item in items if isinstance(item, Frame)] == expected
    assert [item[1:3] for item in items if isinstance(item, CardDamage)] == [(5120, 5632)]


def test_files_are_found_below_a_folder_but_not_in_a_pcs_own(tmp_path):
    names = ["b/RW000002.RWL", "a/rw000010.rwl", "b/RW000001.RWL", "b/._RW000001.RWL", "notes.txt"]
    for name in [*names, ".Trashes/RW000003.RWL", "$RECYCLE.BIN/RW000004.RWL"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert find_card_files(tmp_path) == [tmp_path / names[at] for at in (1, 2, 0)]
