"""What the models share: wires to the emulated Pico, and the volts at their inputs."""

from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from pico import Pico

FULL_SCALE = 1 << 23

_LOW = 0
_HELD_NANOS = 2000


class Model:
    """A chip whose pins are wired to the GPIOs that `wires` names. `cut` takes one wire off.

    Each conversion takes the next row of `play`, in volts, or the last row again, and adds
    Gaussian `noise`. `given` has each conversion's signed readings, and `times` its seconds.
    """

    def __init__(self, pico: Pico, wires: dict[str, int], inputs: int) -> None:
        self.volts = [0.0] * inputs
        self.noise = 0.0
        self.powered = True
        self.given: list[list[int]] = []
        self.times: list[float] = []
        self._pico, self._clock = pico, pico.mcu.clock
        self._pins = {name: pico.mcu.gpio[number] for name, number in wires.items()}
        self._levels: dict[str, bool] = {}
        self._driven: dict[str, bool | None] = {}
        self._cut: set[str] = set()
        self._rows: deque[list[float]] = deque()
        self._random = np.random.default_rng(0)
        self._conversion = self._clock.create_alarm(self._convert)
        self._stepper = self._clock.create_alarm(self._step_machine)

    def play(self, volts: ArrayLike) -> None:
        """Queue rows of volts. Inputs beyond a row's width stay at 0."""
        rows = np.asarray(volts, float)
        rows = rows.reshape(len(rows), -1)
        self._rows.extend(np.pad(rows, ((0, 0), (0, len(self.volts) - rows.shape[1]))).tolist())

    def done(self) -> bool:
        return not self._rows

    def cut(self, wire: str) -> None:
        self._cut.add(wire)
        if wire in self._driven:
            self._pins[wire].release_input()

    def mend(self) -> None:
        """Put every wire back."""
        self._cut.clear()
        for wire, level in self._driven.items():
            self._drive(wire, level)

    def power(self, on: bool) -> None:
        """With no power, its outputs are pulled low through their protection diodes."""
        self.powered = on
        if on:
            self.reset()
            return
        self._conversion.cancel()
        for wire in self._driven:
            self._drive(wire, False)

    def reset(self) -> None:
        """Go to the state after power-on, as a dip in the supply makes it."""
        raise NotImplementedError

    def _convert(self) -> None:
        raise NotImplementedError

    def _sample(self, full_scales: list[float]) -> list[int]:
        if self._rows:
            self.volts = self._rows.popleft()
        volts = self.volts
        if self.noise:
            volts = (self._random.normal(volts, self.noise)).tolist()
        readings = [
            max(-FULL_SCALE, min(round(FULL_SCALE * value / full_scale), FULL_SCALE - 1))
            for value, full_scale in zip(volts, full_scales, strict=True)
        ]
        self.given.append(readings)
        self.times.append(self._pico.seconds)
        return readings

    def _listen(self, wire: str, changed: Callable[[bool], None], idle: bool = False) -> None:
        """Follow an input of the chip, which is `idle` while the Pico does not drive it."""
        levels = self._levels
        levels[wire] = idle

        def listener(state: int, _: int) -> None:
            level = state != _LOW if state < 2 else idle
            if level != levels[wire] and wire not in self._cut:
                levels[wire] = level
                if self.powered:
                    changed(level)

        self._pins[wire].add_listener(listener)

    def _drive(self, wire: str, level: bool | None) -> None:
        """Drive an output of the chip, or with None let it float."""
        self._driven[wire] = level
        if level is None or wire in self._cut:
            self._pins[wire].release_input()
        else:
            self._pins[wire].set_input_value(level)

    def _signal_ready(self, wire: str) -> None:
        self._drive(wire, False)
        self._step_machine()

    def _step_machine(self) -> None:
        """While the processor sleeps, the emulator's PIO takes only one step for each alarm."""
        machine = self._pico.mcu.pio[0].machines[0]
        if machine.enabled and not machine.waiting:
            self._stepper.schedule(
                _HELD_NANOS if self._pico.held else 8 * -(-machine.div_fp // 256)
            )
