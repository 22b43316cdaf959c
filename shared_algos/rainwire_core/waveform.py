r"""A generated history as output codes: half-cosine ramps, from a rest level and back to it.

           _       _
          / \     / \_            Every turning point is a sample. The way back is a fade:
rest ___/    \   /    \___        the ramp in hand goes on, and its distance from rest
              \_/                 shrinks to nothing. So a stop has no kink, wherever it falls.
     lead in | history | fade
"""

from rainwire_core.compat import const, micropython, ptr16, ptr32, zeros
from rainwire_core.generator import Generator

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

# Slots of a ramp's `state`. After n of its _STEPS, _PHASE is 2**16 * n // _STEPS and _CARRY the
# remainder. _WHOLE and _PART are the same of one step.
_PHASE = const(0)
_CARRY = const(1)
_WHOLE = const(2)
_PART = const(3)
_STEPS = const(4)
_STATE_SLOTS = const(5)

# Few, since a timer's callback has to wait while the generator's kernel runs.
POINTS_AT_ONCE = const(4)


def _half_cosine() -> ptr16:
    """Return 2**15 * (1 - cos(pi * k / 256)) / 2 for k up to 257, by Chebyshev's recurrence."""
    table = zeros("H", 258)
    one, first = 1 << 40, 1099428836573  # cos(pi / 256), with 40 fraction bits
    before, cosine = first, one
    for k in range(258):
        table[k] = (one - cosine + (1 << 25)) >> 26
        before, cosine = cosine, (first * cosine >> 39) - before
    return table


_HALF_COSINE = _half_cosine()


@micropython.viper
def _hold(at: int, samples: ptr16, stop: int, code: int) -> int:
    while at < stop:
        samples[at] = code
        at += 1
    return 0


@micropython.viper
def _blend(at: int, samples: ptr16, stop: int, goal: int, shape: ptr16, state: ptr32) -> int:
    """Move each of `samples[at:stop]` toward `goal` by the share of the ramp's next step.

    A share is at most 2**15 and a code below 2**16. Their product is taken in two parts, since as
    bytecode it would be a heap object from 2**30 on.
    """
    phase = state[_PHASE]
    carry = state[_CARRY]
    while at < stop:
        phase += state[_WHOLE]
        carry += state[_PART]
        if carry >= state[_STEPS]:
            carry -= state[_STEPS]
            phase += 1
        share = shape[phase >> 8]
        share += ((shape[(phase >> 8) + 1] - share) * (phase & 255) + 128) >> 8
        rise = goal - samples[at]
        rise = rise * (share >> 7) + ((rise * (share & 127)) >> 7)
        samples[at] = samples[at] + ((rise + 128) >> 8)
        at += 1
    state[_PHASE] = phase
    state[_CARRY] = carry
    return 0


class Ramp:
    """A half cosine from `start` to `goal`, of which `left` steps remain. It then stays there."""

    def __init__(self, code: int) -> None:
        self.start = self.goal = code
        self.left = 0
        self._state = zeros("I", _STATE_SLOTS)

    def head_for(self, goal: int, steps: int) -> None:
        """Begin again, from the last goal. `steps` is below 2**29."""
        self.start = self.goal
        self.goal = goal
        self.left = steps
        state = self._state
        state[_PHASE] = state[_CARRY] = 0
        state[_WHOLE] = 65536 // steps
        state[_PART] = 65536 % steps
        state[_STEPS] = steps

    def write(self, samples: ptr16, at: int, stop: int) -> None:
        """Write the next steps to `samples[at:stop]`."""
        _hold(at, samples, stop, self.start)
        self.blend(samples, at, stop)

    def blend(self, samples: ptr16, at: int, stop: int) -> None:
        """Like `write`, but with each sample that is there in place of `start`."""
        end = min(stop, at + self.left)
        self.left -= end - at
        _blend(at, samples, end, self.goal, _HALF_COSINE, self._state)
        if end < stop:
            _hold(end, samples, stop, self.goal)


class Waveform:
    """The samples of a started generator's history, in which class k has the code `codes[k]`.

    A ramp of the history takes `steps` samples; the lead in and the fade take `rest_steps`.
    """

    def __init__(
        self, generator: Generator, codes: list[int], steps: int, rest: int, rest_steps: int
    ) -> None:
        # Of the last block, `samples[begin:end]` belong to the history.
        self.begin = self.end = 0
        self.fading = False
        self._generator, self._codes = generator, codes
        self._steps, self._rest_steps = steps, rest_steps
        self._ramp, self._fade = Ramp(rest), Ramp(rest)
        self._fade.head_for(rest, rest_steps)
        self._levels = bytearray(POINTS_AT_ONCE)
        self._taken = self._found = 0
        self._leading = True
        self._stopping = False

    def stop(self, grace: int) -> None:
        """Fade at the next turning point if that is within `grace` samples, and else at once."""
        self._stopping = True
        self.fading |= self._ramp.left > grace

    def finished(self) -> bool:
        return not self._fade.left

    def fill(self, samples: "array[int]") -> None:
        """Write the next block. Past the end, that is the rest level."""
        ramp, at, size = self._ramp, 0, len(samples)
        self.begin = self.end = 0
        while at < size and not self.fading:
            if not (ramp.left or self._next_ramp()):
                self.fading = True
                break
            stop = min(size, at + ramp.left)
            ramp.write(samples, at, stop)
            at = stop
            if self._leading and not ramp.left:
                self._leading = False
                self.begin = at - 1
            if not self._leading:
                self.end = at
        if at < size:
            ramp.write(samples, at, size)
            self._fade.blend(samples, at, size)

    def _next_ramp(self) -> bool:
        if self._stopping:
            return False
        if self._taken == self._found:
            self._taken = 0
            self._found = self._generator.generate(self._levels, POINTS_AT_ONCE)
            if not self._found:
                return False
        steps = self._rest_steps if self._leading else self._steps
        self._ramp.head_for(self._codes[self._levels[self._taken]], steps)
        self._taken += 1
        return True
