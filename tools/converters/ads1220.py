"""The ADS1220, from its datasheet (SBAS501)."""

from collections import deque

from converters.model import Model
from pico import Pico

# Table 11: a conversion's cycles of 4.096 MHz in normal and in turbo mode.
_CYCLES = {
    0: (204768, 91120, 46128, 23664, 12464, 6896, 4144),
    2: (102384, 45560, 23064, 11832, 6232, 3448, 2072),
}
# The inputs are AIN0 less AIN1, and AIN2 less AIN3.
_INPUTS = {0b0000: 0, 0b0101: 1}
_RESET_NANOS = 50_000 + 32 * 244


class Ads1220Model(Model):
    """`excitation` is the volts on REFP0. `oscillator` is its frequency over the nominal one."""

    def __init__(self, pico: Pico, wires: dict[str, int], excitation: float = 3.3) -> None:
        super().__init__(pico, wires, 2)
        self.excitation, self.supply, self.oscillator = excitation, 3.3, 1.0
        self._listen("cs", self._select, idle=True)
        self._listen("sclk", self._clock_edge)
        self._listen("din", lambda level: None)
        self._select(True)
        self.reset()

    def reset(self) -> None:
        """It then makes one conversion with its default settings, and stops."""
        self.registers = [0, 0, 0, 0]
        self._reading, self._continuous = 0, False
        self._deaf_until = self._clock.nanos + _RESET_NANOS
        self._drive("drdy", True)
        self._schedule()

    def _schedule(self) -> None:
        cycles = _CYCLES[self.registers[1] >> 3 & 3][self.registers[1] >> 5]
        self._conversion.schedule(cycles / 4.096e-3 / self.oscillator)

    def _convert(self) -> None:
        reference = {0: 2.048, 1: self.excitation, 3: self.supply}[self.registers[2] >> 6]
        readings = self._sample([reference / (1 << (self.registers[0] >> 1 & 7))] * 2)
        self._reading = readings[_INPUTS[self.registers[0] >> 4]]
        if self._continuous:
            self._schedule()
        self._drive("drdy", True)
        self._signal_ready("drdy")

    def _select(self, high: bool) -> None:
        self._bit = self._in = self._out = self._sending = 0
        self._writing: deque[int] = deque()
        self._bytes: deque[int] = deque()
        if high:
            self._drive("dout", None)
        else:
            self._bytes.extend((self._reading & 0xFFFFFF).to_bytes(3))

    def _clock_edge(self, high: bool) -> None:
        if self._levels["cs"]:
            return
        if high:
            if not self._bit:
                self._out = self._bytes.popleft() if self._bytes else 0
            self._bit += 1
            self._drive("drdy", True)
            self._drive("dout", bool(self._out >> 8 - self._bit & 1))
            return
        self._in = (self._in << 1 | self._levels["din"]) & 0xFF
        if self._bit == 8:
            self._bit = 0
            self._take(self._in)

    def _take(self, byte: int) -> None:
        first = byte >> 2 & 3
        registers = range(first, min(first + (byte & 3) + 1, 4))
        if self._sending:  # It decodes no command while it answers one.
            self._sending -= 1
        elif self._writing:
            self.registers[self._writing.popleft()] = byte
            self._continuous &= bool(self.registers[1] & 4)
            self._schedule()
        elif self._clock.nanos < self._deaf_until:
            return
        elif byte & 0xFE == 0x06:
            self.reset()
        elif byte & 0xFE == 0x08:
            self._continuous = bool(self.registers[1] & 4)
            self._schedule()
        elif byte & 0xF0 == 0x20:
            # What was left of the reading is lost.
            self._bytes = deque(self.registers[at] for at in registers)
            self._sending = len(self._bytes)
        elif byte & 0xF0 == 0x40:
            self._writing.extend(registers)
