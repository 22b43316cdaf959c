"""The fault schedules again, with the real FAT writer and SD driver on the model of a card."""

import shutil
from collections import Counter

from rainwire.archive import schema
from rainwire_board.card import writer
from rainwire_core import wire
from sd_card import SdCardModel
from support.cards import CARD, Image, fitted
from support.faults import PowerCut
from support.schedule import Schedule

DIARY = bytes(range(256)) * 5
_REAL_FITTINGS = writer._fittings


class Socket:
    """Does to the model what a schedule asks of its card. A full card refuses writes."""

    def __init__(self, schedule):
        self.budget, self._until = None, 0
        self._schedule, self._rng = schedule, schedule.rng
        # A root folder that the first log file overfills, and room for a few small files at most.
        self.image = Image(schedule.folder / "card.img", clusters=self._rng.choice([300, 700]))
        self.image.add_file(b"DIARY   TXT", DIARY, [3, 5, 7])
        for number in range(self._rng.choice([0, 14, 15])):
            self.image.add_file(b"EMPTY%03dTXT" % number, b"", [])
        self.card = SdCardModel(self.image.path, lambda: schedule.now / 1000)
        self.card.busy_seconds, self.card.noise = 0, self._rng.choice([0, 0.05])
        self.card.on_write = self._on_write

    def troubled(self, until, cause=0):
        self._until = until
        if cause == wire.CARD_PULLED:
            self.card.power_cycle(self.tear)
            self.card.present = False
        elif cause:
            self.card.fault = self._rng.choice(["rejects", "forgets"])
        elif until:
            self.card.stall = (until - self._schedule.now) / 1000

    def turn(self):
        if self._schedule.now >= self._until:
            self.card.present, self.card.fault = True, None

    def tear(self, sector, old, new):
        if new.startswith(b"RWL"):
            return self._rng.choice([old, new, self._rng.randbytes(512), new[:99] + old[99:]])
        at = 32 * self._rng.randrange(17)
        return new[:at] + old[at:]

    def _on_write(self, sector):
        if self.budget == 0:
            self.card._busy_until += 1
            raise PowerCut
        self.budget = self.budget and self.budget - 1


class CardSchedule(Schedule):
    def __init__(self, seed, folder):
        super().__init__(seed, folder)
        self.has_card, self.socket = True, Socket(self)

    def _log(self):
        with fitted(self.socket):
            super()._log()
            for _ in range(100):  # A card that had failed is being left alone for a while.
                self.now += 400
                self.socket.turn()
                self.logger.turn(self.now)
            self.logger.close()
        self._look_at_the_card()
        self.socket.image.copy_to(self.folder / "card")
        self.has_card = any((self.folder / "card").glob("*.RWL"))

    def _fit_card(self, settings, session):
        self.card = self.socket
        self.socket.budget = (
            self.rng.choice([None, None, self.rng.randrange(12)]) if self.cut_chance else None
        )
        self.socket.card.power_cycle(self.socket.tear)
        self._look_at_the_card()
        return _REAL_FITTINGS(CARD, session)

    def _board_turn(self, overrun):
        self.socket.turn()
        super()._board_turn(overrun)

    def _look_at_the_card(self):
        faults, harmful = self.socket.image.complaints()
        assert not harmful, faults
        assert self.socket.image.files()["DIARY.TXT"] == DIARY


def test_no_schedule_harms_the_card_or_counts_a_cycle_twice(request, tmp_path, monkeypatch):
    monkeypatch.setattr(schema, "SYNCHRONOUS", "OFF")
    seen = Counter()
    for seed in range(request.config.getoption("--schedules") // 40):
        folder = tmp_path / str(seed)
        folder.mkdir()
        try:
            seen += CardSchedule(seed, folder).run()
        except BaseException as error:
            error.add_note(f"in the schedule of seed {seed}")
            raise
        shutil.rmtree(folder)
    assert {"card stalled", "card full", "card pulled", "torn sector", "verified"} <= set(seen)
