"""A seeded storm of faults on the real board and host code, and what must be true after it."""

import itertools
import random
import warnings
from collections import Counter
from contextlib import contextmanager
from unittest import mock

import numpy as np

import rainwire
from rainwire.archive.recount import State
from rainwire.archive.verify import verify_run
from rainwire.archive.writer import Writer
from rainwire.link.frames import Decoder
from rainwire.link.messages import Points, Snapshot, read_checkpoints
from rainwire.link.session import Session
from rainwire_board.logger import checkpoint, recovery
from rainwire_core import wire
from support.boards import LIMITS, boot, settings_for
from support.reference import four_point, matrix_of

TURN_MS = 40
FRAMES_PER_TURN = 10
CHECKPOINT_MS = 3000
STORM_TURNS = 220
CLASSES, GATE = 8, 1500


class PowerCut(BaseException):
    pass


class Flash:
    """Files that take `budget` more bytes; the power fails in the middle of the write after."""

    def __init__(self):
        self.budget = None
        self._open = []

    @contextmanager
    def installed(self):
        with (
            mock.patch.object(checkpoint, "open", self.open, create=True),
            mock.patch.object(recovery, "open", self.open, create=True),
        ):
            try:
                yield self
            finally:
                self.power_off()

    def power_off(self):
        self.budget = None
        while self._open:
            self._open.pop().close()

    def open(self, path, mode):
        file = open(path, mode, buffering=0)  # noqa: SIM115
        write = file.write

        def write_until_cut(data):
            if self.budget is not None:
                if len(data) > self.budget:
                    write(data[: self.budget])
                    raise PowerCut
                self.budget -= len(data)
            return write(data)

        file.write = write_until_cut
        self._open.append(file)
        return file


class Wire:
    """One direction of a link that flips, loses, repeats and inserts bytes."""

    def __init__(self, chance, rng, seen):
        self.chance, self._rng, self._seen = chance, rng, seen
        self._history = b""

    def carry(self, data):
        rng, data = self._rng, bytearray(data)
        self._history = (self._history + data)[-3000:]
        if data and rng.random() < self.chance:
            fault = rng.choice(["flip", "lose", "repeat", "insert"])
            at, size = rng.randrange(len(data)), rng.choice([1, 3, 40, 700])
            self._seen[fault] += 1
            if fault == "flip":
                data[at] ^= 1 << rng.randrange(8)
            elif fault == "lose":
                del data[at : at + size]
            elif fault == "repeat":
                data[at:at] = self._history[rng.randrange(len(self._history)) :][:size]
            else:
                data[at:at] = rng.randbytes(size)
        return bytes(data)


class Schedule:
    """`truth[segment]` is what the board was given, less what a restart is allowed to lose."""

    def __init__(self, seed, folder):
        self.rng = rng = random.Random(seed)
        self.noise = np.random.default_rng(seed)
        self.folder, self.seen = folder, Counter()
        self.lanes = rng.choice([1, 2])
        self.settings = settings_for(
            self.lanes, CLASSES, GATE, outbox=rng.choice([2048, 4096]), checkpoint_ms=CHECKPOINT_MS
        )
        self.up = Wire(rng.choice([0, 0.05, 0.4]), rng, self.seen)
        self.down = Wire(rng.choice([0, 0.05, 0.4]), rng, self.seen)
        self.cut_chance = rng.choice([0, 0, 0.01, 0.02])
        self.kill_chance = rng.choice([0, 0.005, 0.02])
        self.absence_chance = rng.choice([0, 0.01])
        self.flash, self.truth, self.acknowledged = Flash(), {}, []
        self.now = self.away_until = self.stalled_until = 0
        self.writer, self.kept = None, {}

    def run(self):
        with self.flash.installed():
            self._power_on()
            for _ in range(STORM_TURNS):
                self._turn(storm=True)
            self.up.chance = self.down.chance = self.kill_chance = 0
            self.flash.budget, self.stalled_until, self.away_until = None, 0, 0
            for turn in range(2000):
                self._turn(storm=False)
                if turn and self.session.attached:
                    self.session.send(wire.STOP)
                if self.logger.state == wire.DELIVERED:
                    break
            assert self.logger.state == wire.DELIVERED, "the run was never delivered"
        self.writer.close()
        with rainwire.open_archive(self.folder / "runs.db") as archive:
            (run,) = archive.runs
            self._check(run)
        return self.seen

    def _turn(self, storm):
        rng = self.rng
        self.now += TURN_MS
        if storm and rng.random() < self.absence_chance:
            pause = rng.choice(["stalled_until", "away_until"])
            setattr(self, pause, self.now + rng.randrange(200, 6000))
            self.seen[pause] += 1
        if storm and rng.random() < self.cut_chance:
            self.flash.budget = rng.randrange(900)
        try:
            if storm and rng.random() < self.cut_chance / 2:
                raise PowerCut
            self._board_turn(overrun=storm and rng.random() < 0.005)
        except PowerCut:
            self.seen["torn write" if self.flash.budget is not None else "power cut"] += 1
            self._power_on()
        if self.now < self.away_until:
            self.port.to_host.clear()
            self._kill_host()
        elif self.now >= self.stalled_until:
            self._host_turn()

    def _board_turn(self, overrun):
        logger = self.logger
        frames = self.noise.integers(18000, 48000, (FRAMES_PER_TURN, self.lanes))
        logger.source.frames, logger.source.lost = frames, 7 * overrun
        self.port.room = max(0, 2000 - len(self.port.to_host))
        outbox = logger.link.outbox
        tail, held = outbox.tail, bytes(outbox.buffer)
        before = logger.counts.channels[0].racetrack.samples.value()
        try:
            logger.turn(self.now)
        finally:
            if logger.counts.channels[0].racetrack.samples.value() > before:
                self.seen["overrun"] += overrun
                gap = np.full((7 * overrun, self.lanes), np.nan)
                self.truth[logger.counts.segment] = np.vstack([self.signal, gap, frames])
            freed = (held + held)[tail % outbox.size :][: outbox.tail - tail]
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
                self.logger, self.port = boot(self.settings, self.folder, self.rng.getrandbits(28))
                break
            except PowerCut:
                self.seen["cut while starting"] += 1
        self.flash.budget = None
        # If the segment goes on, it does so from where each channel was frozen.
        resumed = self.logger.counts.channels[0].racetrack.samples.value()
        self.truth[self.logger.counts.segment] = signal = self.signal[:resumed]
        for lane in range(self.lanes if resumed else 0):
            signal[self.frozen[lane] :, lane] = np.nan
        self.port.to_host += b"MicroPython boot banner\r\n"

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
            self.writer = Writer(self.folder / "runs.db")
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
        self.writer = None

    def _check(self, run):
        states = {stretch.state for stretch in verify_run(run)}
        self.seen.update(state.value for state in states)
        assert State.MISMATCH not in states
        restarts = sum(event.amount for event in run.events() if event.kind == "restart")
        cuts = self.seen["power cut"] + self.seen["torn write"]
        assert cuts <= restarts <= cuts + self.seen["cut while starting"]

        for lane, name in enumerate(run.names):
            tracks = [track for _, track in run.tracks(name)]
            assert len(tracks) == len(self.truth)
            levels = [self._check_track(*pair, lane) for pair in enumerate(tracks)]
            cycles, residue = four_point([level for part in levels for level in part])
            expected = rainwire.Rainflow(matrix_of(cycles, CLASSES), residue, LIMITS)
            count = run.count(name)
            assert count.symmetrized() == expected.symmetrized()
            assert len(tracks) > 1 or count == expected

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
