"""The ADS131M02, M04 and M08, from the M04's datasheet (SBAS890B)."""

from binascii import crc_hqx
from collections import deque

from converters.model import Model
from pico import CYCLES_PER_MICROSECOND, Pico

_STATUS, _MODE, _CLOCK, _GAIN = 1, 2, 3, 4
_LOCK, _REG_MAP, _REG_CRC_EN = 0x8000, 0x2000, 0x2000
_FUNCTION_PWM, _PWM_CSR = 4, 0
_CLOCK_POLL_NANOS = 1e6


class Ads131Model(Model):
    """`clock_hz` is that of a crystal; without it, the clock is read off the PWM on `clkin`.

    `flips` are bits of the next frames that arrive inverted, one for each, or None for a good one.
    """

    def __init__(
        self, pico: Pico, wires: dict[str, int], channels: int, clock_hz: float | None = None
    ) -> None:
        super().__init__(pico, wires, channels)
        self.clock_hz = clock_hz
        self.flips: deque[int | None] = deque()
        self.resets = 0
        # Registers that a fault keeps from being written.
        self.deaf: set[int] = set()
        self._channels, self._frame_bits = channels, 24 * (channels + 2)
        self._bit = self._out = self._in = 0
        self._fresh = self._pwm_runs = False
        self._listen("cs", self._select, idle=True)
        self._listen("sclk", self._clock_edge)
        self._listen("din", lambda level: None)
        if "clkin" in wires:
            self._take_over_pwm(wires["clkin"])
        self.reset()

    def reset(self) -> None:
        enabled = ((1 << self._channels) - 1) << 8
        self.registers = {0: 0x2003 | self._channels << 8, _MODE: 0x0510, _CLOCK: enabled | 0x0E}
        self.registers |= {_GAIN: 0, _GAIN + 1: 0}
        self.resets += 1
        self._flags, self._reply = 0, 0xFF20 | self._channels
        self._queue: deque[list[int]] = deque(maxlen=2)
        self._last, self._unsettled, self._fresh = [0] * self._channels, 0, False
        self._drive("dout", None)
        self._drive("drdy", True)
        self._schedule()

    def upset(self, register: int, value: int) -> None:
        """Change a register, as a write does, or a stray particle."""
        if self.registers[register] != value:
            self.registers[register] = value
            self._flags |= _REG_MAP if self.registers[_MODE] & _REG_CRC_EN else 0
            # It does not hold back data while its filter settles.
            self._unsettled = 3 if register != _MODE else self._unsettled

    def _take_over_pwm(self, pin: int) -> None:
        """Keep the emulator from making each edge of the clock, at two alarms in 120 ns."""
        self._slice = pwm = self._pico.mcu.pwm.channels[pin >> 1 & 7]
        write = pwm.write_register

        def write_register(offset: int, value: int) -> None:
            if offset == _PWM_CSR:
                self._pwm_runs, value = bool(value & 1), value & ~1
            write(offset, value)

        pwm.write_register = write_register  # type: ignore[method-assign]

    def _hertz(self) -> float:
        """Return the clock's frequency, or 0 if there is none that the datasheet allows."""
        if "clkin" not in self._pins:
            return self.clock_hz or 0
        pin, pwm = self._pins["clkin"], self._slice
        if "clkin" in self._cut or pin.function_select != _FUNCTION_PWM or not self._pwm_runs:
            return 0
        nanos = 1000 / CYCLES_PER_MICROSECOND * pwm.div / 16
        high, period = nanos * (pwm.cc >> 16 * (pin.index & 1) & 0xFFFF), nanos * (pwm.top + 1)
        allowed = 0.4 <= high / period <= 0.6 and min(high, period - high) >= 49
        return float(1e9 / period) if allowed and 0.3e6 <= 1e9 / period <= 8.4e6 else 0

    def _schedule(self) -> float:
        hertz, osr = self._hertz(), 128 << (self.registers[_CLOCK] >> 2 & 7)
        self._conversion.schedule(2e9 * osr / hertz if hertz else _CLOCK_POLL_NANOS)
        return hertz

    def _convert(self) -> None:
        if not self._schedule():
            return
        gains = self.registers[_GAIN] | self.registers[_GAIN + 1] << 16
        readings = self._sample(
            [1.2 / (1 << (gains >> 4 * at & 7)) for at in range(self._channels)]
        )
        if self._unsettled:
            self._unsettled -= 1
            readings = [0x654321] * self._channels
        enabled = self.registers[_CLOCK] >> 8
        self._queue.append([value * (enabled >> at & 1) for at, value in enumerate(readings)])
        self._drive("drdy", True)
        self._signal_ready("drdy")

    def _select(self, high: bool) -> None:
        self._bit = 0
        if high:
            self._drive("dout", None)

    def _clock_edge(self, high: bool) -> None:
        if self._levels["cs"]:
            return
        if high:
            if not self._bit:
                self._begin_frame()
            self._bit += 1
            level = bool(self._out >> self._frame_bits - self._bit & 1)
            if level is not self._driven["dout"]:
                self._drive("dout", level)
            return
        self._in = self._in << 1 | self._levels["din"]
        if self._bit == self._frame_bits - 24 and self._fresh and self._queue:
            self._queue.popleft()
            self._drive("drdy", not self._queue)
        elif self._bit == self._frame_bits:
            self._bit = 0
            words = self._in >> self._frame_bits - 48
            self._obey(words >> 32, words >> 8 & 0xFFFF)

    def _begin_frame(self) -> None:
        self._fresh = bool(self._queue)
        self._last = self._queue[0] if self._fresh else self._last
        reply = self._read(_STATUS) if self._reply < 0 else self._reply
        words = [reply << 8, *(reading & 0xFFFFFF for reading in self._last)]
        frame = b"".join(word.to_bytes(3) for word in words)
        self._out, self._in = int.from_bytes(frame) << 24 | crc_hqx(frame, 0xFFFF) << 8, 0
        if self.flips and (flip := self.flips.popleft()) is not None:
            self._out ^= 1 << self._frame_bits - 1 - flip

    def _read(self, register: int) -> int:
        if register != _STATUS:
            return self.registers.get(register, 0)
        ready = self.registers[_CLOCK] >> 8 if self._queue else 0
        status = self._flags | self.registers[_MODE] & 0x0F00 | ready
        self._flags &= ~_REG_MAP
        return status

    def _obey(self, command: int, value: int) -> None:
        """Act on a frame's command, and leave the reply for the next: -1 stands for the status."""
        self._reply, address = -1, command >> 7 & 0x3F
        if command == 0x0655:
            self._flags, self._reply = self._flags & ~_LOCK, command
        elif command & 0xE07F == 0xA000:
            self._reply = self._read(address)
        elif self._flags & _LOCK:
            return
        elif command == 0x0555:
            self._flags, self._reply = self._flags | _LOCK, command
        elif command == 0x0011:
            self.reset()
        elif command & 0xE07F == 0x6000:
            if address == _MODE and value & 0x1B0F != 0x0100:
                raise NotImplementedError(f"the model lacks the mode {value:04X}")
            if address >= _MODE and address in self.registers.keys() - self.deaf:
                self.upset(address, value)
            self._reply = command ^ 0x2000
