"""The real logger, FAT writer and SD driver against a model of the card, one fault at a time."""

import random
import shutil
import subprocess
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

import rainwire
import signals
from rainwire.archive.recount import State
from rainwire.archive.writer import Writer
from rainwire.link.description import ChannelSettings
from rainwire.link.events import Totals, read_events
from rainwire.link.frames import Frame
from rainwire.link.messages import Points, read_checkpoints
from rainwire.link.session import Greeting
from rainwire_core import wire
from support.boards import LIMITS, settings_for
from support.card_files import archive_of, read_card
from support.cards import CARD, END_OF_CHAIN, CardBench, Image, files_of
from support.faults import PowerCut

DIARY = random.Random(1).randbytes(1500)


def white(length, seed=0):
    return signals.unsigned(signals.white(2 * length, seed)).reshape(-1, 2)


def expected(signal):
    return rainwire.count(signal, 8, LIMITS, 1500)


def frames_of(bench, kind):
    return [d for d in read_card(bench.copied())[0] if isinstance(d, Frame) and d.kind == kind]


def assert_whole(bench, samples):
    with archive_of(bench.copied(), bench.folder / "card.db") as archive:
        run = archive.run()
        assert (run.state, run.ended) == (State.VERIFIED, True)
        assert [run.count(name) for name in "ab"] == [expected(signal) for signal in samples.T]
        assert np.array_equal(run.points("a").index, rainwire.turning_points(samples[:, 0], 1500))


@pytest.fixture
def image(tmp_path):
    image = Image(tmp_path / "card.img")
    image.add_file(b"DIARY   TXT", DIARY, [3, 300, 700])
    return image


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_run_over_several_files_is_verified_from_the_card_alone(tmp_path, image, version):
    samples = white(30000)
    with CardBench(tmp_path, image, version=version) as bench:
        bench.card.noise = 0.02
        bench.drive(samples, 20)
        bench.end()
        assert_whole(bench, samples)
    files = image.files()
    assert files.pop("DIARY.TXT") == DIARY
    assert list(files) == ["RW000001.RWL", "RW000002.RWL", "RW000003.RWL"]
    assert image.complaints() == ([], False)


@pytest.mark.skipif(not shutil.which("mkfs.vfat"), reason="dosfstools is not installed")
def test_a_card_of_32_gb_that_dosfstools_formatted(tmp_path):
    path = tmp_path / "card.img"
    subprocess.run(
        ["mkfs.vfat", "-C", "-F32", "-s64", "-n", "AS BOUGHT", path, "31166976"], check=True
    )
    with CardBench(tmp_path, SimpleNamespace(path=path), least_sectors=8192) as bench:
        bench.drive(white(500))
        bench.end()
        assert bench.card.reads < 100
    assert subprocess.run(["fsck.vfat", "-n", path]).returncode == 0
    ((name, content),) = files_of(path).items()
    assert (name, len(content), content[512:515]) == ("RW000001.RWL", 12 << 20, b"RWL")


def test_a_cut_at_any_sector_leaves_a_sound_card_and_loses_under_two_seconds(tmp_path):
    """The writes include two files' making, and a new cluster for a root folder that is full."""
    samples, rng, window = white(12000), random.Random(2), 0

    def tear(sector, old, new):
        if new.startswith(b"RWL"):
            return rng.choice([None, rng.randbytes(512), new[:200] + old[200:], new])
        at = 32 * rng.randrange(17)
        return new[:at] + old[at:]

    # Between these, one sector of data is much like another.
    for cut_at in [*range(1, 30), *range(134, 146)]:
        folder = tmp_path / str(cut_at)
        folder.mkdir()
        image = Image(folder / "card.img", clusters=1024)
        image.add_file(b"DIARY   TXT", DIARY, [3, 4, 700])
        for number in range(15):
            image.add_file(b"EMPTY%03dTXT" % number, b"", [])
        with CardBench(folder, image) as bench:

            def on_write(sector, cut_at=cut_at):
                if bench.card.writes == cut_at:
                    raise PowerCut

            bench.card.on_write = on_write
            with pytest.raises(PowerCut):
                bench.drive(np.vstack([samples] * 2))
            logged = bench.logger.counts.channels[0].racetrack.samples.value()
            bench.cut(tear)
            faults, harmful = image.complaints()
            assert not harmful, faults
            window += bool(faults)
            assert image.files()["DIARY.TXT"] == DIARY
            points = [Points.read(frame.payload) for frame in frames_of(bench, wire.POINTS)]
            kept = min(max([0] + [p.samples[-1] for p in points if p.channel == c]) for c in (0, 1))
            assert logged - kept < 2000

            bench.drive(samples[:300])
            bench.end()
            assert not image.complaints()[1]
            with archive_of(bench.copied(), folder / "card.db") as archive:
                tracks = [track for _, track in archive.run().tracks("a")]
                assert tracks[-1].count() == expected(samples[:300, 0])
                stored = [at for batch in tracks[0].points() for at in batch[0]]
                true = rainwire.turning_points(np.tile(samples[:, 0], 2), 1500).tolist()
                assert len(tracks) == 1 or stored == true[: len(stored)]
        shutil.rmtree(folder)
    assert window <= 12


def test_a_second_of_busy_loses_nothing_at_four_road_channels_of_2000(tmp_path):
    road = signals.unsigned(np.column_stack([signals.road(40000, seed) for seed in range(4)]))
    channels = tuple(
        ChannelSettings.design("abcd"[lane], "", lane, (1.0, 0.0), 64, (0, 65535), None)
        for lane in range(4)
    )
    settings = settings_for(card=CARD, snapshot_ms=3000)
    settings = type(settings)(**vars(settings) | {"channels": channels})
    with CardBench(tmp_path, Image(tmp_path / "card.img"), settings) as bench:
        for part in np.split(road, 8):
            bench.card.stall = 1.5
            bench.drive(part, 20)
        bench.end()
        with archive_of(bench.copied(), tmp_path / "card.db") as archive:
            assert archive.run().state is State.VERIFIED
            assert archive.run().count("d") == rainwire.count(
                road[:, 3], 64, (0, 65535), 65535 / 64
            )


def spoil(bench, cause):
    image, card = bench.image, bench.card
    if cause == "absent":
        card.present = False
    elif cause == "blank":
        image.put(0, bytes(512))
    elif cause == "fat16":
        image.put(image.start, b"\x00\x02\x00\x00\xf8\x20\x00", 17)
    elif cause == "looping folder":
        image.put(image.data, b"NAME    TXT\x20".ljust(32, b"\0") * 16)
        image.put_fat(2, [2])
        card.busy_seconds = 0
    elif cause == "exfat":
        image.put(0, b"\x07", 450)
        image.put_signed(image.start, b"\xeb\x76\x90EXFAT   ")
    elif cause == "full":
        for cluster in range(130, 4096, 128):
            image.put_fat(cluster, [END_OF_CHAIN])
    else:
        card.fault = cause


@pytest.mark.parametrize(
    ("cause", "state"),
    [
        ("absent", wire.CARD_ABSENT),
        ("blank", wire.CARD_UNFORMATTED),
        ("fat16", wire.CARD_UNFORMATTED),
        ("looping folder", wire.CARD_UNFORMATTED),
        ("exfat", wire.CARD_EXFAT),
        ("full", wire.CARD_FULL),
        ("rejects", wire.CARD_FAILING),
        ("forgets", wire.CARD_FAILING),
    ],
)
def test_a_useless_card_is_named_and_left_alone_and_a_good_one_taken(tmp_path, image, cause, state):
    samples = white(6000)
    with CardBench(tmp_path, image) as bench:
        spoil(bench, cause)
        before = image.path.read_bytes()[512 * (image.start + 2) :]
        bench.reach(state)
        bench.drive(samples[:5000])
        flashes = []
        for _ in range(500):
            bench.turn()
            flashes.append(bench.led)
        assert np.count_nonzero(flashes & ~np.roll(flashes, 1)) == state - wire.CARD_READY + 1
        assert image.path.read_bytes()[512 * (image.start + 2) :] == before

        bench.card.pull()
        bench.image = Image(image.path)
        bench.card.present, bench.card.fault = True, None
        bench.reach(wire.CARD_READY)
        bench.wait(2000)
        bench.drive(samples[5000:])
        bench.end()
        rows = Totals.read(frames_of(bench, wire.TOTALS)[-1].payload).rows
        amounts = {row.kind: row.amount for row in rows}
        assert amounts[state] == 1
        assert amounts[wire.WITHOUT_CARD] == amounts[wire.CARD_READY] == 5000
        with archive_of(bench.copied(), tmp_path / "card.db") as archive:
            assert archive.run().count("a") == expected(samples[:, 0])
            assert archive.run().state is State.COUNTS_ONLY


def test_a_card_that_is_pulled_and_soon_put_back_loses_nothing(tmp_path, image):
    samples = white(3000)
    with CardBench(tmp_path, image) as bench:
        for part in np.split(samples, 3):
            bench.drive(part[:600])
            bench.card.pull()
            bench.drive(part[600:])
            bench.reach(wire.CARD_PULLED)
            bench.card.present = True
            bench.reach(wire.CARD_READY)
        bench.end()
        assert_whole(bench, samples)
        events = {e for frame in frames_of(bench, wire.EVENTS) for e in read_events(frame.payload)}
        assert sum(event.kind == wire.CARD_PULLED for event in events) == 3


def test_a_card_that_fills_keeps_all_and_the_flash_takes_over(tmp_path):
    image, samples = Image(tmp_path / "card.img", clusters=300), white(30000)
    with CardBench(tmp_path, image, settings_for(card=CARD, checkpoint_ms=1000)) as bench:
        bench.drive(samples[:25000], 30)
        assert bench.logger.card.state == wire.CARD_FULL
        full = image.path.read_bytes()
        for part in np.split(samples[25000:], 2):
            bench.wait(1500)
            bench.cut()
            bench.drive(part)
        assert image.path.read_bytes() == full
        bench.connect()
        with rainwire.open_archive(bench.finish()) as archive:
            assert archive.run().samples == 30000
            assert archive.run().count("a").symmetrized() == expected(samples[:, 0]).symmetrized()


def test_link_and_card_get_the_same_points_and_neither_waits_for_the_other(tmp_path, image):
    samples = white(4000)
    with CardBench(tmp_path, image) as bench:
        bench.connect()
        bench.drive(samples[:2000])
        bench.card.stall = 1.0
        bench.drive(samples[2000:])
        bench.stop()
        assert_whole(bench, samples)
        bench.disconnect()
        with closing(Writer(bench.archive)) as writer:
            writer.store(read_card(bench.copied())[0])
        with rainwire.open_archive(bench.archive) as archive:
            (run,) = archive.runs
            assert (run.state, run.count("b")) == (State.VERIFIED, expected(samples[:, 1]))
            assert run.stored_points() == sum(
                len(rainwire.turning_points(signal, 1500)) for signal in samples.T
            )


def test_a_trip_that_ends_at_rest_is_verified_to_its_last_point(tmp_path, image):
    with CardBench(tmp_path, image, settings_for(card=CARD, snapshot_ms=30000)) as bench:
        for seed in range(3):
            bench.drive(white(3000, seed))
            bench.wait(2000)
            bench.cut()
        with archive_of(bench.copied(), tmp_path / "card.db") as archive:
            assert (archive.run().state, archive.run().samples) == (State.VERIFIED, 9000)


def test_a_new_run_on_command_goes_to_the_card_too(tmp_path, image):
    with CardBench(tmp_path, image) as bench:
        bench.connect()
        bench.drive(white(500, 1))
        bench.stop()
        bench.session.send(wire.START)
        bench.until(lambda: bench.logger.state == wire.LOGGING)
        bench.disconnect()
        bench.drive(white(700, 2))
        bench.end()
        with archive_of(bench.copied(), tmp_path / "card.db") as archive:
            assert [(run.state, run.count("a")) for run in archive.runs] == [
                (State.VERIFIED, expected(white(500, 1)[:, 0])),
                (State.VERIFIED, expected(white(700, 2)[:, 0])),
            ]


def test_the_sectors_of_a_deleted_log_are_not_taken_for_a_new_ones(tmp_path, image):
    with CardBench(tmp_path, image) as bench:
        bench.drive(white(5000, 1))
        bench.end()
        stale = image.path.read_bytes()[512 * (image.data + 1) :]
        bench.image = image = Image(image.path)
        image.put(image.data + 1, stale)
        image.add_file(b"DIARY   TXT", DIARY, [3, 300, 700])
        for checkpoint in tmp_path.glob("*.rwc"):
            checkpoint.unlink()
        bench.cut()
        bench.drive(white(300))
        bench.end()
        assert image.files()["RW000001.RWL"].count(b"RWL\x01") > 40
        assert len({delivery.session for delivery in read_card(bench.copied())[0]}) == 1
        assert_whole(bench, white(300))


def test_a_log_that_a_pc_has_moved_or_that_has_holes_is_not_overwritten(tmp_path, image):
    with CardBench(tmp_path, image) as bench:
        bench.drive(white(8000))
        bench.wait(1500)
        # The hole is where the search for the file's end looks first.
        bench.card.store(image.data + 126 + 64, bytes(512))
        log = image.files()["RW000001.RWL"]
        used = log.rindex(b"RWL\x01") + 512
        assert used > 512 * 70
        bench.cut()
        bench.drive(white(300))
        bench.wait(1500)
        after = image.files()["RW000001.RWL"]
        assert (after[: 512 * 64], after[512 * 65 : used]) == (
            log[: 512 * 64],
            log[512 * 65 : used],
        )

        bench.image = image = Image(image.path)
        image.add_file(b"RW000001RWL", after, [*range(128, 200), *range(1000, 1056)])
        image.add_file(b"DIARY   TXT", DIARY * 19, list(range(200, 256)))
        bench.cut()
        bench.drive(white(3000))
        bench.end()
        files = image.files()
        assert (files["RW000001.RWL"], files["DIARY.TXT"]) == (after, DIARY * 19)
        assert "RW000002.RWL" in files


def test_ignition_cycles_neither_slow_the_start_nor_waste_card_or_flash(tmp_path, request):
    cycles = min(max(request.config.getoption("--schedules") // 5, 200), 2000)
    image, reads = Image(tmp_path / "card.img", clusters=1024, per_cluster=64), []
    settings, samples = settings_for(1, card=CARD, snapshot_ms=30000), white(30)[:, :1]
    with CardBench(tmp_path, image, settings, least_sectors=8192) as bench:
        bench.card.busy_seconds = 0
        for _ in range(cycles):
            before = bench.card.reads
            bench.log(samples)
            while not bench.logger.card.sending:
                bench.now += 40
                bench.turn()
            reads.append(bench.card.reads - before)
            bench.cut()
    assert max(reads[-100:]) <= max(reads[1:100]) + 2 < 40
    assert bench.card.writes < 8 * cycles
    assert sum(map(len, image.files().values())) <= 512 * bench.card.writes + (4 << 20)
    assert sum(path.stat().st_size for path in tmp_path.glob("*.rwc")) < 4000
    greetings = [d for d in read_card(bench.copied())[0] if isinstance(d, Greeting)]
    assert [greeting.identity.segment for greeting in greetings] == list(range(cycles))
    kept = [c.identity.segment for g in greetings for c in read_checkpoints(g.backlog)]
    assert kept == list(range(cycles - 1))
