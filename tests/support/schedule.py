"""A seeded storm of faults on the real board and host code, and what must be true after it.

Up to two hosts, each with its own archive, and perhaps a card, take what the board logs. Each
archive alone must know what it lacks, and collected in any order they must give the exact count.
"""

import itertools
import json
import random
import warnings
import zlib
from collections import Counter
from unittest import mock

import numpy as np

import rainwire
from rainwire.archive import ledger
from rainwire.archive.recount import State
from rainwire.archive.verify import verify_run
from rainwire.archive.writer import Writer
from rainwire.link.frames import Decoder
from rainwire.link.messages import Points, Snapshot, read_checkpoints
from rainwire.link.session import Session
from rainwire.workflows.collect import collect
from rainwire_board.card import writer as card_writer
from rainwire_board.link import Link
from rainwire_board.logger.counts import Counts, describe
from rainwire_board.logger.loop import Logger
from rainwire_core import framing, wire
from support.boards import LIMITS, ArraySource, MemoryPort, settings_for
from support.faults import FaultyCard, Flash, PowerCut, UsbPort, Wire
from support.reference import four_point, matrix_of

TURN_MS = 40
FRAMES_PER_TURN = 10
CHECKPOINT_MS = 3000
STORM_TURNS = 220
CLASSES, GATE = 8, 1500
CARD_FAULTS = {"card stalled": 0, "card full": wire.CARD_FULL, "card pulled": wire.CARD_PULLED}


def _noise(seed, lanes):
    noise = np.random.default_rng(seed)
    while True:
        yield from noise.integers(18000, 48000, (256, FRAMES_PER_TURN, lanes))


def _swap_crc(at, frame, end, table):
    """The board's CRC is tested elsewhere, and as bytecode it takes a tenth of a schedule."""
    crc = zlib.crc32(frame[at:end]).to_bytes(4, "little")
    old, frame[end : end + 4] = frame[end : end + 4], crc
    return int(old != crc)


class Schedule:
    """`truth[segment]` is what the board was given, less what a restart is allowed to lose."""

    def __init__(self, seed, folder):
        self.rng = rng = random.Random(seed)
        self.folder, self.seen = folder, Counter()
        self.lanes = rng.choice([1, 2])
        self.frames = _noise(seed, self.lanes)
        self.settings = settings_for(
            self.lanes, CLASSES, GATE, outbox=rng.choice([2048, 4096]), checkpoint_ms=CHECKPOINT_MS
        )
        self.up = Wire(rng.choice([0, 0.05, 0.4]), rng, self.seen)
        self.down = Wire(rng.choice([0, 0.05, 0.4]), rng, self.seen)
        self.cut_chance = rng.choice([0, 0, 0.01, 0.02])
        self.kill_chance = rng.choice([0, 0.005, 0.02])
        self.absence_chance = rng.choice([0, 0.01])
        self.swap_chance = rng.choice([0, 0.015])
        self.is_usb = rng.random() < 0.3
        self.has_card = rng.random() < 0.3
        # With little room, most snapshots are dropped once they are judged.
        self.room = rng.choice([ledger._STARTING_BYTES] * 2 + [200])
        self.archives = [folder / "first.db", folder / "second.db"]
        self.flash, self.truth, self.acknowledged = Flash(), {}, []
        self.now = self.away_until = self.stalled_until = self.boots = self.unwritten = 0
        self.writer, self.card, self.kept = None, None, {}

    def run(self):
        with (
            mock.patch.object(ledger, "_STARTING_BYTES", self.room),
            mock.patch.object(framing, "_swap_crc", _swap_crc),
        ):
            self._log()
            self._check_archives()
        return +self.seen

    def _log(self):
        with self.flash.installed(), mock.patch.object(card_writer, "_fittings", self._fit_card):
            self._power_on()
            for _ in range(STORM_TURNS):
                self._turn(storm=True)
            self.up.chance = self.down.chance = self.kill_chance = 0
            self.flash.budget, self.stalled_until, self.away_until = None, 0, 0
            if self.card:
                self.card.budget = None
                self.card.troubled(0)
            for turn in range(2000):
                self._turn(storm=False)
                if turn and self.session.attached:
                    self.session.send(wire.STOP)
                if self.logger.state == wire.DELIVERED:
                    break
            assert self.logger.state == wire.DELIVERED, "the run was never delivered"
        self.writer.close()

    def _turn(self, storm):
        rng = self.rng
        self.now += TURN_MS
        if storm and rng.random() < self.absence_chance:
            pause = rng.choice(["stalled_until", "away_until"])
            setattr(self, pause, self.now + rng.randrange(200, 6000))
            self.seen["suspend" if self.is_usb and pause == "stalled_until" else pause] += 1
        if storm and rng.random() < self.swap_chance:
            self.seen["other host"] += 1
            self._kill_host()
            self.archives.reverse()
        if storm and self.card and rng.random() < 0.01:
            fault = rng.choice(list(CARD_FAULTS))
            self.card.troubled(self.now + rng.randrange(200, 4000), CARD_FAULTS[fault])
            self.seen[fault] += 1
        if storm and self.card and rng.random() < self.cut_chance:
            self.card.budget = rng.randrange(4)
        if storm and rng.random() < self.cut_chance:
            self.flash.budget = rng.randrange(900)
        try:
            if storm and rng.random() < self.cut_chance / 2:
                raise PowerCut
            self._board_turn(overrun=storm and rng.random() < 0.005)
        except PowerCut:
            cut = "torn write" if self.flash.budget is not None else "power cut"
            self.seen["torn sector" if self.card and self.card.budget == 0 else cut] += 1
            self._power_on()
        if self.now < self.away_until:
            self.port.to_host.clear()
            self._kill_host()
        elif self.now >= self.stalled_until:
            self._host_turn()

    def _board_turn(self, overrun):
        logger = self.logger
        frames = next(self.frames)
        logger.source.frames, logger.source.lost = frames, 7 * overrun
        self.port.room = max(0, 2000 - len(self.port.to_host))
        self.port.suspended = self.now < self.stalled_until
        outboxes = [outlet.outbox for outlet in (logger.link, logger.card) if outlet]
        held = [(outbox.tail, bytes(outbox.buffer)) for outbox in outboxes]
        before = logger.counts.channels[0].racetrack.samples.value()
        try:
            logger.turn(self.now)
        finally:
            if logger.counts.channels[0].racetrack.samples.value() > before:
                self.seen["overrun"] += overrun
                gap = np.full((7 * overrun, self.lanes), np.nan)
                self.truth[logger.counts.segment] = np.concatenate([self.signal, gap, frames])
            for outbox, (tail, ring) in zip(outboxes, held, strict=True):
                if outbox.tail > tail:
                    freed = (ring + ring)[tail % outbox.size :][: outbox.tail - tail]
                    self.acknowledged += [
                        (logger.counts.segment, Points.read(frame.payload))
                        for frame in Decoder().feed(freed)
                        if frame.kind == wire.POINTS
                    ]

    @property
    def signal(self):
        return self.truth.setdefault(self.logger.counts.segment, np.zeros((0, self.lanes)))

    def _power_on(self):
        if self.truth:
            self._check_what_the_flash_kept()
        while True:
            self.flash.power_off()
            if self.truth and self.rng.random() < 0.3:
                self.flash.budget = self.rng.randrange(1500)
            try:
                self._boot(self.rng.getrandbits(28))
                break
            except PowerCut:
                self.seen["cut while starting"] += 1
        self.flash.budget = None
        # After many starts that got nowhere, one spares the flash, and so may go unrecorded.
        self.unwritten += self.logger.saver.checkpoints.owed
        # If the segment goes on, it does so from where each channel was frozen.
        resumed = self.logger.counts.channels[0].racetrack.samples.value()
        self.truth[self.logger.counts.segment] = signal = self.signal[:resumed]
        for lane in range(self.lanes if resumed else 0):
            signal[self.frozen[lane] :, lane] = np.nan
        self.port.to_host += b"MicroPython boot banner\r\n"

    def _boot(self, seed):
        text = json.dumps(self.settings.for_board()).encode()
        values = json.loads(text) | ({"card": {"buffer": 4096}} if self.has_card else {})
        self.port = UsbPort() if self.is_usb else MemoryPort()
        counts = Counts(values, describe("test", text), (seed, 0))
        link = Link(self.port, seed, self.settings.outbox)
        self.logger = Logger(values, link, ArraySource(), counts, str(self.folder))

    def _fit_card(self, settings, session):
        self.boots += 1
        (self.folder / "card").mkdir(exist_ok=True)
        self.card = FaultyCard(self.folder / f"card/RW{self.boots:06}.RWL", session, self.rng)
        return self.card, None

    def _check_what_the_flash_kept(self):
        slots = [(self.folder / name).read_bytes() for name in ("even.rwc", "odd.rwc")]
        whole = [
            (Decoder().feed(slot)[0].session, c) for slot in slots for c in read_checkpoints(slot)
        ]
        self.frozen = [Snapshot(body).samples for body in max(whole)[1].snapshots]
        lost = np.isfinite(self.signal[min(self.frozen) :, 0]).sum()
        assert lost <= CHECKPOINT_MS // TURN_MS * FRAMES_PER_TURN, "more than an interval was lost"
        self.kept[self.logger.counts.segment] = min(self.frozen)

    def _host_turn(self):
        if not self.writer:
            self.session = Session(1 + self.rng.getrandbits(20))
            self.writer = Writer(self.archives[0])
        data, self.port.to_host = self.up.carry(self.port.to_host), bytearray()
        events = self.session.receive(data)
        if self._killed():
            return
        if events:
            if self.rng.random() < 3 * self.kill_chance:
                steps = itertools.count(-self.rng.randrange(1, 60))
                self.writer.database.set_progress_handler(lambda: next(steps) == 0, 1)
            try:
                self.writer.store(events)
            except ValueError as error:
                assert "interrupted" in str(error)
                self.seen["killed in a transaction"] += 1
                self._kill_host()
                return
            self.writer.database.set_progress_handler(None, 0)
            assert not self.writer.mismatches
            if self._killed():
                return
            self.session.committed()
        if not self._killed():
            self.port.to_board += self.down.carry(self.session.replies())

    def _killed(self):
        if self.rng.random() < self.kill_chance:
            self.seen["host killed"] += 1
            self._kill_host()
        return not self.writer

    def _kill_host(self):
        if self.writer:
            self.writer.database.close()
            self.writer._tether.close()
        self.writer = None

    def _check_archives(self):
        own = [path for path in self.archives if path.exists()]
        origins = own + [self.folder / "card"] * self.has_card
        if len(origins) == 1:
            self._read(own[0], self._check)
            return
        for path in own:
            self._read(path, self._check_part)
        # One order goes into a new archive, and the other into a host's own.
        self.rng.shuffle(origins)
        merged = self.folder / "merged.db"
        collected = collect(origins, merged)
        assert all("torn by a power cut" in text for text in collected.damage), collected.damage
        collect([origin for origin in origins[::-1] if origin != own[0]], own[0])
        assert self._read(merged, self._check) == self._read(own[0], self._contents)
        if self.rng.random() < 0.3:
            assert not collect(origins[::-1], merged).changed
        self.seen["collected"] += 1

    def _read(self, path, check):
        with rainwire.open_archive(path) as archive:
            assert len(archive.numbers) <= 1
            return check(archive.run()) if archive.numbers else None

    def _contents(self, run):
        """Return what no order of collecting may change."""
        counts = [run.count(name) for name in run.names]
        points = [(p.index.tolist(), p.values.tolist()) for p in map(run.points, run.names)]
        stretches = [] if self.room < 1000 else [run.stretches(), run.events()]
        return run.state, run.samples, run.ended, run.trips(), counts, points, stretches

    def _check_part(self, run):
        """An archive that tells of no lack has each segment, as far as its last checkpoint."""
        states = {stretch.state for stretch in verify_run(run)}
        assert State.MISMATCH not in states
        assert (State.MISSING in states) == (run.state is State.MISSING) == bool(run.lacks)
        self.seen["missing"] += bool(run.lacks)
        named = {number for lack in run.lacks for number in lack.segments}
        held = {segment.number: segment for segment in run.segments}
        assert named == set(range(max(held))) - set(held)
        cut_short = {lack.end_of for lack in run.lacks}
        for number in held.keys() - cut_short - {max(held)}:
            assert min(held[number].reaches) >= self.kept[number], "an end is missing in silence"
            self.seen["whole alone"] += 1

    def _check(self, run):
        stretches = verify_run(run)
        assert stretches == run.stretches()
        states = {stretch.state for stretch in stretches}
        self.seen.update(state.value for state in states)
        assert not states & {State.MISMATCH, State.MISSING}
        restarts = sum(event.amount for event in run.events() if event.kind == "restart")
        cuts = self.seen["power cut"] + self.seen["torn write"] + self.seen["torn sector"]
        assert cuts - self.unwritten <= restarts <= cuts + self.seen["cut while starting"]

        for lane, name in enumerate(run.names):
            tracks = [track for _, track in run.tracks(name)]
            assert len(tracks) == len(self.truth)
            levels = [self._check_track(*pair, lane) for pair in enumerate(tracks)]
            cycles, residue = four_point([level for part in levels for level in part])
            expected = rainwire.Rainflow(matrix_of(cycles, CLASSES), residue, LIMITS)
            count = run.count(name)
            assert count.symmetrized() == expected.symmetrized()
            assert len(tracks) > 1 or count == expected
        return self._contents(run)

    def _check_track(self, segment, track, lane):
        """Return the classes of the points that this segment must count, each of them once."""
        signal, snapshot = self.truth[segment][:, lane], track.last_snapshot()
        with warnings.catch_warnings(action="ignore"):
            true_points = rainwire.turning_points(signal, GATE)
            counted = rainwire.turning_points(signal[: snapshot.samples], GATE)
        stored = {s: c for batch in track.points() for s, c in zip(*batch, strict=True)}
        assert stored.items() <= {at: signal[at] for at in true_points}.items()
        for its_segment, points in self.acknowledged:
            if (its_segment, points.channel) == (segment, lane):
                assert set(points.samples) <= set(stored), "an acknowledged point is lost"
        last = segment == len(self.truth) - 1
        assert snapshot.samples == len(signal) if last else snapshot.samples >= self.kept[segment]
        if later := [at for at in true_points[snapshot.points :] if at in stored]:
            counted = [*true_points[: snapshot.points], *later]
        width = (LIMITS[1] - LIMITS[0]) / CLASSES
        return np.clip((signal[counted] - LIMITS[0]) // width, 0, CLASSES - 1).astype(int).tolist()
