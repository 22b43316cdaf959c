"""A log file on an SD card: finding its end, adding sectors, and trying again after trouble."""

from rainwire_board.card import sd
from rainwire_board.card.fat import Volume
from rainwire_board.system import elapsed
from rainwire_core import wire
from rainwire_core.compat import const
from rainwire_core.framing import get_word

# 4 MB: a file must hold a greeting with the largest backlog.
_LEAST_SECTORS = const(8192)
_LOOK_MS = const(1000)
_LONGEST_PAUSE_MS = const(16000)


class LogFile(Volume):
    """Trips follow each other in one file, whose own sectors come first: bisection finds its end.

    Each sector is read before it is written, so that none of the file's own is overwritten.
    """

    def __init__(self, disk: sd.SdCard, key: int, least_sectors: int = _LEAST_SECTORS) -> None:
        super().__init__(disk, key, least_sectors)
        # No sector from `_stop` on is thought to be in use. `_tried` is the one being read.
        self._stop = self._tried = self._idle_since = 0
        self._pause = _LOOK_MS
        self._wake()

    def work(self, now: int) -> bool:
        then = self.then
        if then is None:
            if elapsed(now, self._idle_since) < self._pause:
                return False
            if self.room:
                self._probe()
            elif wire.CARD_UNFORMATTED <= self.trouble <= wire.CARD_FULL:
                self.read(0, LogFile._rest)  # Only another card can help: see if this one is gone.
            else:
                self._wake()
            return True
        outcome = self.disk.poll(now)
        if outcome < sd.DONE:
            return outcome == sd.READING
        self.then, self._idle_since = None, now
        if outcome == sd.UNREADABLE and not self.needed:
            self.blank(0)  # A power cut has torn it.
            self.buffer[0] = 0xFF
        elif not self.disk.answered:
            self.give_up(wire.CARD_ABSENT)
            return False
        elif outcome != sd.DONE:
            self.give_up(wire.CARD_PULLED if outcome == sd.SILENT else wire.CARD_FAILING)
            return False
        then(self)
        return True

    def write(self) -> None:
        self.room = False
        self.seal(self.index)
        self.put(self.start + self.index, LogFile._on_written)

    def close(self) -> None:
        self.disk.close()

    def opened(self) -> None:
        key = get_word(4, self.buffer)
        if not self.made:
            self.key = key
        if self.holds(0):
            self.made, self.fresh = False, True
            self.index, self._stop = 1, self.sectors
            self._probe()
        else:
            self.next_file()

    def give_up(self, cause: int) -> None:
        again = cause == wire.CARD_FAILING and self.trouble == cause
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_MS) if again else _LOOK_MS
        self.trouble, self.room = cause, False

    def _wake(self) -> None:
        self.then = Volume.mount
        self.disk.begin(sd.WAKING)

    def _rest(self) -> None:
        pass

    def _probe(self) -> None:
        self.room = False
        if self.index == self.sectors:
            self.next_file()
        else:
            self._tried = (self.index + self._stop) >> 1
            self.read(self.start + self._tried, LogFile._on_probe, False)

    def _on_probe(self) -> None:
        if self.holds(self._tried):
            self.fresh = True
            self.index = self._tried + 1
            if self.index > self._stop:
                self._stop = self.sectors
        elif self._tried > self.index:
            self._stop = self._tried
        else:
            self._stop, self.room = self.index, True
            return
        self._probe()

    def _on_written(self) -> None:
        self.trouble, self._pause = 0, _LOOK_MS
        self.index = self._stop = self.index + 1
        self._probe()
