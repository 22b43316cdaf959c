"""A board that makes trips with or without a card and a host, and what they should add up to."""

import json
import sqlite3
from contextlib import closing
from functools import reduce

import rainwire
import signals
from rainwire.counting.joining import join
from rainwire_board.link import Link
from rainwire_board.logger.counts import Counts, describe
from rainwire_board.logger.loop import Logger
from support.boards import LIMITS, ArraySource, Bench, MemoryPort, settings_for


def road(length, seed=0):
    return signals.unsigned(signals.white(2 * length, seed)).reshape(-1, 2)


def count_of(*trips, lane=0):
    """Return the count of trips end to end, each gated on its own."""
    return reduce(join, (rainwire.count(trip[:, lane], 8, LIMITS, 1500) for trip in trips))


def counted(archive, name="a"):
    with rainwire.open_archive(archive) as opened:
        return opened.run().count(name)


def dump(archive):
    with closing(sqlite3.connect(archive)) as database:
        return list(database.iterdump())


class Vehicle(Bench):
    """`card` is a folder and `date` what the clock says, both for the next start."""

    def __init__(self, folder, card=None, date=None, seed=0, **settings):
        folder.mkdir(exist_ok=True)
        self.card, self.date, self._seed = card, date, seed
        super().__init__(folder, settings_for(**{"checkpoint_ms": 1000} | settings))

    def power_on(self):
        self.disconnect()
        if self.logger:
            self.logger.close()
        self.boots += 1
        text = json.dumps(self.settings.for_board()).encode()
        values, self.port = json.loads(text), MemoryPort()
        if self.card:
            self.card.mkdir(exist_ok=True)
            values["card"] = {"folder": str(self.card), "buffer": 16384}
        values["date"] = int(self.date.timestamp()) if self.date else 0
        seed = 1000 * self._seed + self.boots
        counts = Counts(values, describe("test", text), (seed, 0))
        link = Link(self.port, seed, self.settings.outbox)
        self.logger = Logger(values, link, ArraySource(), counts, str(self.folder))

    def plug_in(self, archive):
        self.archive = archive
        self.connect()

    def trip(self, samples, archive=None, then=None):
        """Log, stand until a snapshot and a checkpoint have it all, and lose power until `then`."""
        if archive:
            self.plug_in(archive)
        self.log(samples)
        self.wait(2300)
        self.date = then
        self.power_on()

    def park(self):
        self.disconnect()
        self.logger.close()
