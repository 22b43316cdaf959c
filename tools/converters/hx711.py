"""The HX711, from its datasheet."""

from converters.model import Model
from pico import Pico

# A read's pulses choose the next conversion's input and gain.
_CHOICES = {25: (0, 128), 26: (1, 32), 27: (0, 64)}
_POWER_DOWN_NANOS = 60_000
_SETTLING = 4


class Hx711Model(Model):
    """`rate` is what its RATE pin and its oscillator give, and `excitation` its analogue supply."""

    def __init__(
        self, pico: Pico, wires: dict[str, int], rate: float = 80, excitation: float = 3.3
    ) -> None:
        super().__init__(pico, wires, 2)
        self.rate, self.excitation = rate, excitation
        self._asleep = False
        self._power_down = self._clock.create_alarm(self._sleep)
        self._listen("sclk", self._clock_edge)
        self.reset()

    def reset(self) -> None:
        self._choice, self._pulses, self._reading, self._unsettled = _CHOICES[25], 0, 0, 0
        self._drive("dout", True)
        self._conversion.schedule(_SETTLING * 1e9 / self.rate)

    def _convert(self) -> None:
        self._conversion.schedule(1e9 / self.rate)
        if self._pulses and self._pulses not in _CHOICES:
            return  # Out of step, until it is reset.
        if self._pulses and _CHOICES[self._pulses] != self._choice:
            self._choice, self._unsettled = _CHOICES[self._pulses], _SETTLING - 1
        number, gain = self._choice
        self._reading = self._sample([self.excitation / 2 / gain] * 2)[number]
        if self._unsettled:
            self._reading, self._unsettled = 0x654321, self._unsettled - 1
        self._pulses = 0
        self._drive("dout", True)
        self._signal_ready("dout")

    def _clock_edge(self, high: bool) -> None:
        if high:
            self._power_down.schedule(_POWER_DOWN_NANOS)
            self._pulses += 1
            self._drive("dout", self._pulses > 24 or bool(self._reading >> 24 - self._pulses & 1))
            return
        self._power_down.cancel()
        if self._asleep:
            self._asleep = False
            self.reset()

    def _sleep(self) -> None:
        self._asleep = True
        self._conversion.cancel()
        self._drive("dout", True)
