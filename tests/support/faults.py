"""Parts that fail: a flash, a wire, a USB bus and a card."""

from contextlib import contextmanager
from unittest import mock

from rainwire_board.card.store import Store
from rainwire_board.logger import checkpoint, recovery
from rainwire_board.ports import ConsolePort
from rainwire_core import wire
from support.boards import MemoryPort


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


class UsbPort(MemoryPort):
    """The firmware's own writing to USB, on a bus that can be `suspended`.

    As on the chip, a poll then promises room that is not there.
    """

    unit = ConsolePort.unit
    write = ConsolePort.write

    def __init__(self):
        super().__init__()
        self.suspended = False
        self._writable = self
        self._stream = _Endpoint(self)

    def ipoll(self, timeout):
        return [None] * (self.suspended or self.room >= self.unit)

    def _live(self):
        return not self.suspended


class _Endpoint:
    def __init__(self, port):
        self._port = port

    def write(self, data, start, count):
        assert not self._port.suspended, "a write to a suspended bus hangs the logger"
        MemoryPort.write(self._port, data, start, count)


class FaultyCard(Store):
    """A log file at the level of sectors, in space that holds stale data.

    It stores `budget` more sectors, and the power fails within the next. `troubled` holds it up.
    """

    def __init__(self, path, key, rng):
        super().__init__(bytearray(512))
        self.budget, self._path, self._rng = None, path, rng
        self._until, self._cause, self._waiting = 0, 0, False
        self.key, self.index = key, 1
        self.seal_header(1)
        self._put(0, self.buffer)
        self.room = self.fresh = True

    def troubled(self, until, cause=0):
        """Stay busy until then; or with a `cause`, take nothing, and lose what is under way."""
        self._until, self._cause = until, cause or self._cause

    def work(self, now):
        if now < self._until:
            if self._cause:
                self.trouble, self.room = self._cause, False
            return False
        if self.trouble:
            self.trouble = 0
            self.room = self.fresh = True
            if self._waiting and self._cause == wire.CARD_PULLED and self._rng.random() < 0.5:
                self._store()  # It was stored after all, and will be sent again.
            self._waiting = False
        elif self._waiting:
            self._store()
            self.room = True
        self._cause = 0
        return False

    def write(self):
        self.room, self._waiting = False, True
        self.seal(self.index)

    def _store(self):
        if self.budget == 0:
            size = self._rng.choice([0, 1, 100, 511, 512])
            self._put(self.index, self.buffer[:size] + self._rng.randbytes(512 - size))
            raise PowerCut
        self.budget = self.budget and self.budget - 1
        self._put(self.index, self.buffer)
        self.index, self._waiting = self.index + 1, False

    def _put(self, index, data):
        with self._path.open("r+b" if index else "wb") as file:
            file.seek(512 * index)
            file.write(data)
