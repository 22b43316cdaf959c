"""Settings for test boards, and the real board and host code joined by bytes in memory."""

import json

import numpy as np

from rainwire.archive.writer import Writer
from rainwire.link.description import ChannelSettings, LoggerSettings
from rainwire.link.session import Session
from rainwire_board.link import Link
from rainwire_board.logger.counts import Counts, describe
from rainwire_board.logger.loop import Logger
from rainwire_board.ports import Port
from rainwire_board.sources import Source
from rainwire_core import wire

LIMITS = (20000.0, 46000.0)


def settings_for(lanes=2, classes=8, gate=1500, **changes):
    """Channels a, b, ... whose values are their codes."""
    channels = tuple(
        ChannelSettings.design("abcdef"[lane], "N", lane, (1.0, 0.0), classes, LIMITS, gate)
        for lane in range(lanes)
    )
    defaults = {"source": {"kind": "own"}, "block": 32, "outbox": 4096, "snapshot_ms": 1000}
    return LoggerSettings(rate=1000.0, channels=channels, **defaults | changes)


class MemoryPort(Port):
    """`to_host` and `to_board` are the two wires. A write takes at most `room` bytes."""

    def __init__(self):
        super().__init__(None, 256)
        self.to_host, self.to_board = bytearray(), bytearray()
        self.room = 1 << 30

    def read(self, buffer):
        count = min(len(buffer), len(self.to_board))
        buffer[:count] = self.to_board[:count]
        del self.to_board[:count]
        return count

    def write(self, data, start, count):
        count = min(count, self.room)
        self.room -= count
        self.to_host += data[start : start + count]
        return count


class ArraySource(Source):
    """Gives the frames that a test puts into `frames`."""

    def __init__(self):
        self.frames = np.zeros((0, 1), int)

    def read(self, samples):
        taken = self.frames[: len(samples) // self.frames.shape[1]]
        self.frames = self.frames[len(taken) :]
        np.frombuffer(samples, np.uint16)[: taken.size] = taken.ravel()
        return len(taken)


def boot(settings, folder=None, seed=1):
    """Return a logger as at power-on, and its port."""
    text = json.dumps(settings.for_board()).encode()
    values, port = json.loads(text), MemoryPort()
    counts = Counts(values, describe("test", text), (seed, 0))
    link = Link(port, seed, settings.outbox)
    return Logger(values, link, ArraySource(), counts, folder and str(folder)), port


class Bench:
    """A board and a host on a perfect link, with a clock that moves 10 ms a turn."""

    def __init__(self, folder, settings=None):
        self.folder, self.archive = folder, folder / "runs.db"
        self.settings = settings or settings_for()
        self.now = self.boots = 0
        self.writer = self.logger = None
        self.capture = bytearray()
        self.power_on()

    def power_on(self):
        if self.logger:
            self.logger.close()
        self.boots += 1
        self.logger, self.port = boot(self.settings, self.folder, self.boots)

    def connect(self):
        self.disconnect()
        self.session, self.writer = Session(token=self.now + 1), Writer(self.archive)
        self.until(lambda: self.session.attached and self.logger.link.sending)

    def disconnect(self):
        if self.writer:
            self.writer.close()
        self.writer = None

    def turn(self):
        self.now += 10
        self.logger.turn(self.now)
        data, self.port.to_host = bytes(self.port.to_host), bytearray()
        if self.writer:
            self.capture += data
            if events := self.session.receive(data):
                self.writer.store(events)
                self.session.committed()
            self.port.to_board += self.session.replies()

    def until(self, done):
        for _ in range(5000):
            if done():
                return
            self.turn()
        raise TimeoutError

    def wait(self, milliseconds):
        for _ in range(milliseconds // 10):
            self.turn()

    def log(self, frames):
        self.logger.source.frames = np.asarray(frames)
        self.until(lambda: not len(self.logger.source.frames))

    def stop(self):
        """End the run and collect it."""
        self.session.send(wire.STOP)
        self.until(lambda: self.logger.state == wire.DELIVERED)

    def finish(self):
        self.stop()
        self.disconnect()
        self.logger.close()
        return self.archive
