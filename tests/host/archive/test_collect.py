"""`collect`, from cards and archives."""

import itertools
import shutil
import sqlite3
import tracemalloc
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rainwire
from rainwire.archive.verify import verify_run
from rainwire.archive.writer import Writer
from rainwire.link.points import Points, read_points
from rainwire.link.session import Greeting
from rainwire.workflows import collect as workflow
from rainwire_core import wire
from support.card_files import read_card
from support.trips import Vehicle, count_of, counted, dump, road

TRIPS = [road(1500, seed) for seed in range(3)]


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """A card with three trips, and a laptop's archive of the second."""
    folder = tmp_path_factory.mktemp("logged")
    vehicle = Vehicle(folder / "flash", folder / "card")
    for samples, archive in zip(TRIPS, (None, folder / "laptop.db", None), strict=True):
        vehicle.trip(samples, archive)
    vehicle.park()
    return folder


@pytest.fixture
def card(logged, tmp_path):
    return shutil.copytree(logged / "card", tmp_path / "card")


def test_card_and_link_give_one_archive_in_either_order(logged, card, cli, tmp_path):
    laptop, listed = logged / "laptop.db", []
    points = sum(len(rainwire.turning_points(x, 1500)) - 2 for trip in TRIPS for x in trip.T)
    for name, order in (("one.db", (card, laptop)), ("other.db", (laptop, card))):
        result = cli("collect", *order, "--archive", tmp_path / name, "--json").json
        assert (result["ok"], result["runs"][0]["state"]) == (True, "verified")
        assert points <= result["new_points"] == result["runs"][0]["points"] <= points + 6
        assert counted(tmp_path / name) == count_of(*TRIPS)
        listed.append(cli("verify", tmp_path / name, "--json").json)
    assert listed[0] == listed[1]


def test_doing_it_again_changes_no_byte(logged, card, cli, tmp_path):
    archive, origins = tmp_path / "all.db", (card, logged / "laptop.db")
    assert "new turning points" in cli("collect", *origins, "--archive", archive).out
    files = [archive, logged / "laptop.db", *card.iterdir()]
    before = [path.read_bytes() for path in files]
    assert "Nothing was new" in cli("collect", *origins[::-1], "--archive", archive).out
    assert [path.read_bytes() for path in files] == before


def test_an_archive_with_a_log_beside_it_is_collected_and_left_alone(tmp_path, cli):
    vehicle = Vehicle(tmp_path / "flash")
    vehicle.plug_in(tmp_path / "live.db")
    vehicle.log(TRIPS[0])
    vehicle.wait(1200)
    crashed = [shutil.copy(tmp_path / f"live.db{e}", tmp_path / f"c.db{e}") for e in ("", "-wal")]
    vehicle.park()
    before = [path.read_bytes() for path in crashed]
    assert cli("collect", crashed[0], "--archive", tmp_path / "all.db").status == 0
    assert counted(tmp_path / "all.db") == count_of(TRIPS[0])
    assert [path.read_bytes() for path in crashed] == before


def test_collecting_into_an_archive_that_is_being_recorded(tmp_path, cli):
    vehicle, archive = Vehicle(tmp_path / "flash", tmp_path / "card"), tmp_path / "a.db"
    vehicle.log(TRIPS[0])
    vehicle.plug_in(archive)
    vehicle.log(TRIPS[1])
    vehicle.wait(1200)
    assert cli("collect", tmp_path / "card", "--archive", archive).status == 0
    vehicle.log(TRIPS[2])
    vehicle.finish()
    assert "verified, ended" in cli("runs", archive).out
    assert counted(archive) == count_of(np.vstack(TRIPS))


def recut(frame, size):
    if isinstance(frame, Greeting) or frame.kind != wire.POINTS:
        return [frame]
    return [replace(frame, payload=p) for _, _, p in Points.read(frame.payload).payloads(size)]


@settings(max_examples=6)
@given(st.randoms(use_true_random=True), st.integers(3, 150), st.integers(3, 150))
def test_copies_that_are_cut_differently_and_lack_other_frames(logged, rng, one, other):
    deliveries, _ = read_card(logged / "card")
    copies = [[], []]
    for delivery in deliveries:
        takers = (0, 1) if isinstance(delivery, Greeting) else rng.choice([(0,), (1,), (0, 1)])
        for taker in takers:
            copies[taker] += recut(delivery, (one, other)[taker])
    archive = logged / "cut.db"
    archive.unlink(missing_ok=True)
    for copy in copies:
        with closing(Writer(archive, live=False)) as writer:
            for start in range(0, len(copy), 40):
                writer.store(copy[start : start + 40])
    with rainwire.open_archive(archive) as opened:
        run = opened.run()
        assert verify_run(run) == run.stretches()
        assert (run.state, run.count("b")) == ("verified", count_of(*TRIPS, lane=1))
        expected = np.concatenate([t[rainwire.turning_points(t[:, 0], 1500), 0] for t in TRIPS])
        assert np.array_equal(run.points("a").values, expected)


@given(
    st.lists(st.sampled_from([0, 1, 127, 128, 16383, 16384, 2**21 - 1, 2**21, 2**40]), min_size=1)
)
def test_points_are_written_as_they_are_read(steps):
    samples, codes = np.cumsum(steps), np.arange(3 * len(steps)).reshape(-1, 3) * 257 % 65536
    payloads = [payload for *_, payload in Points(5, 2**35, samples, codes).payloads(4)]
    (again,) = read_points(payloads, 3)[1]
    assert again[:2] == (5, 2**35)
    assert np.array_equal(again.samples, samples) and np.array_equal(again.codes, codes)
    with pytest.raises(ValueError, match="malformed"):
        read_points([payloads[0][:-1], *payloads[1:]], 3)


def test_copies_that_differ_are_a_mismatch(card, cli, tmp_path):
    deliveries, _ = read_card(card)
    at = [n for n, d in enumerate(deliveries) if getattr(d, "kind", 0) == wire.POINTS][3]
    payload = deliveries[at].payload
    # Within its class, so that only the other copy can tell.
    changed = payload[:-2] + bytes([payload[-2] ^ 1]) + payload[-1:]
    deliveries[at] = replace(deliveries[at], payload=changed)
    with closing(Writer(tmp_path / "odd.db")) as writer:
        writer.store(deliveries)
    for name, order in enumerate(itertools.permutations((card, tmp_path / "odd.db"))):
        archive = tmp_path / f"{name}.db"
        assert cli("collect", *order, "--archive", archive).status == 1
        outcome = cli("verify", archive)
        assert (outcome.status, "two copies of the run differ" in outcome.out) == (1, True)


def test_cards_of_several_boards(card, cli, tmp_path):
    (tmp_path / "cards").mkdir()
    shutil.move(card, tmp_path / "cards/first")
    # The third board's random numbers are those of the first.
    for seed, classes in ((1, 8), (0, 16)):
        other = Vehicle(
            tmp_path / f"{seed}", tmp_path / f"cards/of{seed}", None, seed, classes=classes
        )
        other.trip(TRIPS[seed])
        other.park()
    result = cli("collect", tmp_path / "cards", "--archive", tmp_path / "all.db", "--json").json
    assert [(run["state"], run["samples"]) for run in result["runs"]] == [
        ("verified", samples) for samples in (4500, 1500, 1500)
    ]
    assert {run["started"] for run in result["runs"]} == {"unknown"}
    assert cli("collect", tmp_path / "all.db", "--archive", tmp_path / "copy.db").status == 0
    assert cli("runs", tmp_path / "copy.db").out == cli("runs", tmp_path / "all.db").out


@pytest.mark.parametrize("fault", ["half copied", "damaged", "empty", "unreadable"])
def test_a_bad_file_gives_what_is_whole_and_a_good_copy_mends_it(logged, card, cli, fault):
    archive, file = card.parent / "a.db", sorted(card.iterdir())[1]
    whole = file.read_bytes()
    middle = len(whole) // 2
    spoilt = whole[:middle] + bytes(600) + whole[middle + 600 :]
    file.write_bytes({"half copied": whole[:middle], "damaged": spoilt}.get(fault, b""))
    if fault == "unreadable":
        file.unlink()
        file.symlink_to("nowhere")
    outcome = cli("collect", card, "--archive", archive)
    assert (outcome.status, file.name in outcome.err) == (1, True)
    assert "counts only" in outcome.out
    assert counted(archive) == count_of(*TRIPS)
    kept = dump(archive)
    assert (cli("collect", card, "--archive", archive).status, dump(archive)) == (1, kept)
    assert "verified, open" in cli("collect", logged / "card", "--archive", archive).out
    assert counted(archive) == count_of(*TRIPS)


def test_lost_files_are_missing_segments(card, cli):
    for file in sorted(card.iterdir())[:2]:
        file.unlink()
    assert (
        "segment 0, about 1,500 samples"
        in cli("collect", card, "--archive", card.parent / "a.db").out
    )


def test_a_damaged_archive_gives_its_whole_rows(logged, cli, tmp_path):
    damaged = shutil.copy(logged / "laptop.db", tmp_path)
    with closing(sqlite3.connect(damaged)) as database, database:
        database.execute("UPDATE points SET crc = crc + 1 WHERE first = 0 AND channel = 0")
    outcome = cli("collect", damaged, "--archive", tmp_path / "a.db")
    assert (outcome.status, "channel 'a': stored points 0 to" in outcome.err) == (1, True)
    assert counted(tmp_path / "a.db") == counted(logged / "laptop.db")


def test_what_cannot_be_collected_is_refused_before_anything_is_made(logged, card, cli, tmp_path):
    archive, text, empty = tmp_path / "a.db", tmp_path / "notes.txt", tmp_path / "empty"
    text.write_text("notes " * 200)
    empty.mkdir()
    for origin, words in (
        (text, "not a rainwire archive"),
        (empty, "no .rwl file"),
        (tmp_path / "absent", "No such file"),
    ):
        cli("collect", card, origin, "--archive", archive).assert_refused(origin.name, words)
    assert not archive.exists()
    laptop = logged / "laptop.db"
    cli("collect", laptop, "--archive", laptop).assert_refused("the archive itself")
    file = next(card.iterdir())
    before = file.read_bytes()
    cli("collect", card, "--archive", file).assert_refused("not a rainwire archive")
    assert file.read_bytes() == before


def test_progress_rises_to_the_end_and_memory_does_not_grow(card, tmp_path, monkeypatch):
    monkeypatch.setattr(workflow, "_FRAMES_PER_COMMIT", 16)
    fractions, peaks = [], []
    for copies in (1, 1, 12):
        for number in range(1, copies):
            shutil.copytree(card, tmp_path / f"cards/{number}")
        tracemalloc.start()
        origin = card if copies == 1 else tmp_path / "cards"
        workflow.collect([origin], tmp_path / f"{len(peaks)}.db", fractions.append)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert fractions == sorted(fractions) and fractions[0] < fractions[-1] == 1
        fractions.clear()
    assert peaks[2] < 1.5 * peaks[1]


def test_a_board_that_went_back_keeps_each_checkpoint_with_its_own_trip(cli, tmp_path):
    """Its flash is restored, so segment 1 is logged twice, on two cards."""
    flash, archive = tmp_path / "flash", tmp_path / "a.db"
    vehicle = Vehicle(flash, tmp_path / "one")
    vehicle.log(TRIPS[0])
    vehicle.wait(2300)
    shutil.copytree(flash, tmp_path / "backup")
    for card, samples in (("one", TRIPS[1]), ("two", TRIPS[2][:1000])):
        vehicle.park()
        shutil.rmtree(flash)
        shutil.copytree(tmp_path / "backup", flash)
        vehicle.card = tmp_path / card
        vehicle.power_on()
        vehicle.trip(samples)
        vehicle.wait(2300)
    vehicle.park()
    for is_news in (True, False):
        result = cli("collect", tmp_path / "one", tmp_path / "two", "--archive", archive, "--json")
        assert (result.json["ok"], result.json["changed"]) == (True, is_news)
        with rainwire.open_archive(archive) as opened:
            assert opened.run(2).count("a") == count_of(TRIPS[2][:1000])
