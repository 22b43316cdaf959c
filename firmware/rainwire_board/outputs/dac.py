"""Outputs that hand each sample to a DAC: any object with a `top` code and `write(code)`."""

from rainwire_board.outputs import BLOCKS, Output
from rainwire_board.system import elapsed
from rainwire_core.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Longer than the ring lasts, and in nanoseconds still a small integer.
_LONGEST_STALL_MS = const(500)


class DacOutput(Output):
    """Subclasses call `step` when a sample is due, and let it play up to block `ready`."""

    def __init__(self, dac: "Any", period_ns: int) -> None:
        super().__init__(dac.top, period_ns)
        self.dac = dac
        self.ready = 0
        self.late = False
        self._at = 0

    def open(self, code: int) -> None:
        self.dac.write(code)

    def close(self) -> None:
        if hasattr(self.dac, "close"):
            self.dac.close()

    def step(self) -> None:
        if self.tail == self.ready:
            self.late = True
            return
        block = self.blocks[self.tail]
        self.dac.write(block[self._at])
        if self.late and self.flowing:
            self.underruns += 1
        self.late = False
        self.flowing = True
        self._at += 1
        if self._at == len(block):
            self._at = 0
            self.tail = (self.tail + 1) % BLOCKS


class PolledOutput(DacOutput):
    """For the virtual board, which has no timer: each turn plays the samples that came due."""

    def __init__(self, dac: "Any", period_ns: int) -> None:
        super().__init__(dac, period_ns)
        self._polled_at = self._owed_ns = 0

    def advance(self, now: int) -> None:
        self._owed_ns += min(elapsed(now, self._polled_at), _LONGEST_STALL_MS) * 1_000_000
        self._polled_at = now
        while self._owed_ns >= self.period_ns:
            self._owed_ns -= self.period_ns
            self.step()
        self.ready = self.head


class FileDac:
    """The virtual board's output: it adds each code to a file, in two bytes, the low one first."""

    top = 65535

    def __init__(self, path: str) -> None:
        self._file = open(path, "ab", 0)
        self._word = bytearray(2)

    def write(self, code: int) -> None:
        self._word[0] = code & 255
        self._word[1] = code >> 8
        self._file.write(self._word)

    def close(self) -> None:
        self._file.close()
