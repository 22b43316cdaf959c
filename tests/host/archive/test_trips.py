"""Trips, dates and events: listing them, picking them, and the report on them."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import rainwire
from rainwire.archive.events import Event, totals
from rainwire.archive.period import Period
from rainwire.life import pseudo_damage
from rainwire.link.events import clock_payload
from rainwire.link.frames import encode
from rainwire_core import wire
from rtc_chips import RtcModel
from support.boards import LIMITS, settings_for
from support.cards import CARD, CardBench, Image
from support.trips import Vehicle, count_of, counted, road

MONDAY = datetime(2026, 3, 2, tzinfo=UTC)
STARTS = [MONDAY + timedelta(days=day, hours=hour) for day in range(7) for hour in (7, 17)]
# The last trip begins a second before midnight.
STARTS[-1] = MONDAY + timedelta(days=7, seconds=-1)
BAD_ROAD = 8
WEEK = [
    33000 + (road(1500 if number == 13 else 400, number).astype(int) - 32768) // calm
    for number in range(14)
    for calm in [1 if number == BAD_ROAD else 2]
]


def own_count(cli, archive, *options):
    (entry,) = cli("count", archive, "--channel", "a", "--json", *options).json["channels"]
    count = rainwire.Rainflow(entry["matrix"], entry["residue"], entry["limits"])
    return count, entry["samples"]


class Car(CardBench):
    """The real drivers of card and clock, on models of both."""

    def __init__(self, folder):
        self.now = self.parked = 0
        self.rtc = RtcModel("ds3231", lambda: self.now / 1000 + self.parked)
        clock = {"chip": "ds3231", "sda": 20, "scl": 21}
        settings = settings_for(card=CARD | {"buffer": 16384}, clock=clock)
        super().__init__(folder, Image(folder / "card.img"), settings)
        payload = clock_payload(MONDAY.timestamp())
        self.port.to_board += encode(wire.SET_CLOCK, self.logger.link.session, 0, payload)
        self.turn()
        self._set_at = self.now / 1000

    def ignition(self, date):
        self.parked = (date - MONDAY).total_seconds() + 0.5 + self._set_at - self.now / 1000
        self.rtc.power_cycle(True)
        self.cut()


@pytest.fixture(scope="module")
def card(tmp_path_factory):
    with Car(tmp_path_factory.mktemp("week")) as car:
        for date, samples in zip(STARTS, WEEK, strict=True):
            car.ignition(date)
            car.drive(samples)
            car.wait(2500)
        car.cut()
        return car.copied()


@pytest.fixture
def week(card, cli, tmp_path):
    assert cli("collect", card, "--archive", tmp_path / "week.db").status == 0
    return tmp_path / "week.db"


def test_a_week_with_no_host_is_collected_into_a_verified_archive(week, cli):
    (verdict,) = cli("verify", week, "--json").json["runs"]
    assert (verdict["state"], verdict["shares"]) == ("verified", {"verified": 1})
    assert counted(week, "b") == count_of(*WEEK, lane=1)
    (run,) = cli("runs", week, "--trips", "--slope", 3, "--json").json["runs"]
    assert run["started"] == STARTS[0].isoformat()
    assert [(t["trip"], t["started"], t["seconds"]) for t in run["trips"]] == [
        (number, STARTS[number].isoformat(), len(trip) / 1000) for number, trip in enumerate(WEEK)
    ]
    expected = [pseudo_damage(count_of(trip), 3) for trip in WEEK]
    assert [trip["damage"]["a"] for trip in run["trips"]] == pytest.approx(expected)
    assert "8     2026-03-06 07:00:00  0:00:00   verified" in cli("runs", week, "--trips").out


@pytest.mark.parametrize(
    ("options", "trips"),
    [
        ("--trip 8", [WEEK[8]]),
        ("--trip 5,1-2 --trip 2", [WEEK[1], WEEK[2], WEEK[5]]),
        ("--since 2026-03-03 --until 2026-03-04", WEEK[2:6]),
        ("--until 2026-03-02T18:00+02:00", WEEK[:1]),
        ("--trip 0-2 --since 2026-03-02T12:00", WEEK[1:3]),
    ],
)
def test_picking_whole_trips(week, cli, options, trips):
    count, samples = own_count(cli, week, *options.split())
    assert (count, samples) == (count_of(*trips), sum(map(len, trips)))
    assert cli("verify", week, *options.split()).status == 0
    assert cli("runs", week, *options.split(), "--json").json["runs"][0]["samples"] == samples


def test_a_date_cuts_a_trip_at_midnight(week, cli):
    index = rainwire.turning_points(WEEK[13][:, 0], 1500)
    for options, kept, length in (
        (("--since", "2026-03-09"), index >= 1000, 500),
        (("--trip", 13, "--until", "2026-03-08"), index < 1000, 1000),
    ):
        expected = rainwire.count(WEEK[13][index[kept], 0], 8, LIMITS, 0)
        assert own_count(cli, week, *options) == (expected, length)
    with rainwire.open_archive(week) as archive:
        points = archive.run(1, Period.parse(since="2026-03-09")).points("a")
    assert np.array_equal(points.index, index[index >= 1000] - 1000)


@pytest.mark.parametrize(
    "line",
    [
        "damage --slope 5",
        "combine",
        "export --what points -o out.csv",
        "reconstruct --channel a -o out.csv",
        "extrapolate --times 2 -o out.json",
        "shorten --channel a --keep 0.9 -o out.csv",
    ],
)
def test_every_result_says_what_was_picked(week, cli, line, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    command, *options = line.split()
    outcome = cli(command, week, "--trip", 8, *options)
    assert (outcome.status, "only trip 8" in outcome.out + outcome.err) == (0, True)


def test_the_damage_of_a_trip_is_that_of_its_own_signal(week, cli):
    first, _ = cli("damage", week, "--trip", 8, "--slope", 5, "--json").json["channels"]
    assert first["damage"] == pytest.approx(pseudo_damage(rainwire.cycles(WEEK[8][:, 0], 1500)))


def test_dates_find_their_run_and_tell_of_others(week, cli, tmp_path):
    other = Vehicle(tmp_path / "flash", date=STARTS[2], seed=1)
    other.trip(WEEK[5], week)
    other.park()
    assert own_count(cli, week, "--until", "2026-03-02")[0] == count_of(*WEEK[:2])
    assert own_count(cli, week, "--until", "2026-03-03")[0] == count_of(WEEK[5])
    assert "also in run 1" in cli("count", week, "--until", "2026-03-03").err


def test_what_cannot_be_picked_is_refused(week, cli, tmp_path):
    cli("count", week, "--trip", 14).assert_refused("nothing of trip 14", "trips 0 to 13")
    cli("runs", week, "--since", "2027-01-01").assert_refused("2026-03-02 to 2026-03-08")
    cli("runs", week, "--run", 2).assert_refused("no run 2")
    for text in ("x", "3-1", "-1", "1,", "9" * 400):
        cli("count", week, "--trip", text).assert_refused("--trip takes")
    cli("count", week, "--until", "02/03/2026").assert_refused("--until takes a date")
    cli("count", week, "--since", "2026-03-04", "--until", "2026-03-03").assert_refused("before")
    (tmp_path / "load.csv").write_text("load\n1\n2\n")
    cli("count", tmp_path / "load.csv", "--trip", 1).assert_refused("is a recording")


def test_the_report_shows_the_bad_road(week, cli, tmp_path):
    page = tmp_path / "week.html"
    (source,) = cli("report", week, "--channel", "a", "-o", page, "--json").json["sources"]
    days = {day["day"]: day["damage"]["a"] for day in source["days"]}
    assert list(days) == [f"2026-03-{day:02}" for day in range(2, 10)]
    assert max(days, key=days.get) == "2026-03-06"
    assert days["2026-03-06"] == pytest.approx(sum(pseudo_damage(count_of(t)) for t in WEEK[8:10]))
    section = page.read_text(encoding="utf-8").partition("Damage by day and by trip")[2]
    assert ">trip 8<" in section
    assert section.partition('<tr><td class="text">')[2].startswith("8<")


def test_trips_with_no_card_are_dated_and_timed_by_the_checkpoints(tmp_path, cli):
    vehicle, archive = Vehicle(tmp_path / "flash", date=STARTS[0]), tmp_path / "a.db"
    for samples, then in zip(WEEK[:3], (None, STARTS[2], STARTS[3]), strict=True):
        vehicle.trip(samples, then=then)
    vehicle.trip(WEEK[3], archive, STARTS[4])
    vehicle.trip(WEEK[4], archive)
    vehicle.park()
    (run,) = cli("runs", archive, "--trips", "--json").json["runs"]
    dates = [STARTS[0].isoformat(), None, *(date.isoformat() for date in STARTS[2:5])]
    assert [(trip["started"], trip["seconds"]) for trip in run["trips"]] == [
        (date, 0.4) for date in dates
    ]
    assert [trip["damage"] for trip in run["trips"][:3]] == [None] * 3
    (together,) = run["together"]
    whole = count_of(np.vstack(WEEK[:4]))
    assert (together["trips"], together["damage"]["a"]) == (4, pytest.approx(pseudo_damage(whole)))
    assert "1           unknown" in cli("runs", archive, "--trips").out
    for command in (["count"], ["damage", "--slope", 5]):
        cli(*command, archive, "--trip", 2).assert_refused("--trip 0-3")
    assert own_count(cli, archive, "--trip", "0-3")[0] == whole
    assert "date is unknown: 1" in cli("count", archive, "--since", "2026-03-04").err


def test_trips_beyond_the_boards_memory_are_listed_as_one(tmp_path, cli):
    vehicle = Vehicle(tmp_path / "flash", checkpoint_ms=100)
    for seed in range(36):
        vehicle.log(road(20, seed))
        vehicle.wait(300)
        vehicle.power_on()
    vehicle.trip(road(20), tmp_path / "a.db")
    vehicle.park()
    trips = cli("runs", tmp_path / "a.db", "--trips", "--json").json["runs"][0]["trips"]
    assert [(t["trip"], t["trips"], t["stop"]) for t in trips[:2]] == [(0, 5, 100), (5, 1, 120)]
    assert trips[-1]["trip"] == 36
    cli("count", tmp_path / "a.db", "--trip", 2).assert_refused("--trip 0-4")


def test_events_are_shown_with_their_time(tmp_path, cli):
    vehicle, archive = Vehicle(tmp_path / "flash", date=STARTS[0]), tmp_path / "a.db"
    vehicle.log(road(2000))
    for _ in range(3):  # With no host, only the totals keep these.
        vehicle.logger.counts.events.report(wire.CONVERTER_RESTARTED, -1, 1)
        vehicle.log(road(1000))
    broken = road(3000)
    broken[1000:, 1] = 65535
    vehicle.trip(road(10), then=STARTS[2])
    vehicle.trip(broken, archive)
    vehicle.trip(road(10), archive)
    vehicle.park()
    events = cli("runs", archive, "--json").json["runs"][0]["events"]
    told = [(e["kind"], e["channel"], e["times"], e["time"]) for e in events]
    assert [each for each in told if each[0] not in ("restart", "clipping", "points dropped")] == [
        ("converter restarted", None, 1, "2026-03-02T07:00:02+00:00"),
        ("converter restarted", None, 2, "2026-03-02T07:00:04+00:00"),
        ("gauge at a rail", "b", 1, "2026-03-03T07:00:01+00:00"),
    ]
    rail = "gauge at a rail at 2026-03-03 07:00:01 UTC"
    assert f"run 1, b: {rail}" in cli("runs", archive).out
    assert "07:00:01 UTC: gauge at a rail in 'b'" in cli("runs", archive, "--events").out
    assert "converter restarted 3 times, from 2026-03-02 07:00:02" in cli("count", archive).err
    assert rail in cli("damage", archive, "--slope", 5).out
    assert "gauge at a rail" not in cli("count", archive, "--channel", "a").err
    # A fault that began before the period still bears on it.
    assert rail in cli("count", archive, "--since", "2026-03-03T07:00:02").err
    assert cli("report", archive, "--channel", "b", "-o", tmp_path / "page.html").status == 0
    assert "2026-03-03 07:00:01 UTC<td>" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_tally_counts_recoveries_and_not_their_samples():
    events = [
        Event(9000, "gauge recovered", 2500, "a"),
        Event(9000, "card ready", 2500, None, times=3),
        *[Event(9000, "overrun", 2500, None)] * 2,
    ]
    assert totals(events) == ["gauge recovered: 1", "card ready: 3", "overrun: 5,000 samples lost"]
