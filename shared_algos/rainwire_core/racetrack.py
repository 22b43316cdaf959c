r"""The racetrack filter: the turning points of a signal, less the swings of at most `gate`.

        b
       /\    /\  <- a swing within the gate: dropped
      /  \  /  \
     /    \/    \      /
    a            \    /
                  \  /        kept: a, b, c and the last sample
                   c
"""

from rainwire_core.compat import const, micropython, ptr16, ptr32, zeros
from rainwire_core.wide import Wide

# Slots of `state`.
PHASE = const(0)
LOW_AT = const(1)
HIGH_AT = const(2)
STATE_SLOTS = const(3)

# Slots of `levels`, which has the samples' own type.
FIRST = const(0)
LOW = const(1)
HIGH = const(2)
LAST = const(3)
LEVEL_SLOTS = const(4)

# Phases. While OPENING, the signal has not yet spanned more than the gate.
UNSTARTED = const(0)
OPENING = const(1)
RISING = const(2)
FALLING = const(3)

# Positions that stand for "the low (or high) held over from an earlier block".
HELD_LOW = const(0x10000000)
HELD_HIGH = const(0x10000001)


@micropython.viper
def find_turning_points(
    at: int,
    value: int,
    samples: ptr16,
    stop: int,
    step: int,
    gate: int,
    state: ptr32,
    levels: ptr16,
    values: ptr16,
    positions: ptr32,
) -> int:
    """Filter `samples[at:stop:step]`; write the points it settles, and return their number.

    Invariant: while RISING, `high` is the first highest sample since the last point, and no
    sample since lies more than `gate` below it. FALLING mirrors that, and OPENING tracks both.

    A sample settles at most one point, so `values` and `positions` need a slot for each sample.
    Only a block's first point can lie in an earlier block. `stop - at` is a multiple of `step`.
    The argument `value` is only there to get a register.
    """
    if at >= stop:
        return 0
    found = 0
    phase = state[PHASE]
    if phase == UNSTARTED:
        levels[FIRST] = levels[LOW] = levels[HIGH] = values[0] = samples[at]
        state[LOW_AT] = state[HIGH_AT] = positions[0] = at
        found = 1
        phase = OPENING
    low = levels[LOW]
    high = levels[HIGH]
    low_at = state[LOW_AT]
    high_at = state[HIGH_AT]

    while phase == OPENING and at < stop:
        value = samples[at]
        if value > high:
            high = value
            high_at = at
            if high - low > gate:
                phase = RISING
                if low != levels[FIRST]:
                    values[found] = low
                    positions[found] = low_at
                    found += 1
        elif value < low:
            low = value
            low_at = at
            if high - low > gate:
                phase = FALLING
                if high != levels[FIRST]:
                    values[found] = high
                    positions[found] = high_at
                    found += 1
        at += step

    # Under viper, `stop - at` is a cheaper test than `at < stop`. Each inner loop follows one leg.
    rising = phase == RISING
    while phase - OPENING:
        if rising:
            while stop - at:
                value = samples[at]
                if value > high:
                    high = value
                    high_at = at
                elif high - value > gate:
                    break
                at += step
            else:
                phase = RISING
                break
            values[found] = high
            positions[found] = high_at
            found += 1
            low = value
            low_at = at
            at += step
        while stop - at:
            value = samples[at]
            if value < low:
                low = value
                low_at = at
            elif value - low > gate:
                break
            at += step
        else:
            phase = FALLING
            break
        values[found] = low
        positions[found] = low_at
        found += 1
        high = value
        high_at = at
        at += step
        rising = True

    state[PHASE] = phase
    state[LOW_AT] = low_at
    state[HIGH_AT] = high_at
    levels[LOW] = low
    levels[HIGH] = high
    levels[LAST] = samples[at - step]
    return found


def ending(
    phase: int, levels: ptr16, low_sample: int, high_sample: int, last_sample: int
) -> list[tuple[int, int]]:
    """Return the (sample, value) points that follow if the signal ends in this state.

    They are the pending extreme and the last sample. `Racetrack.finish` gives the same without
    allocating.
    """
    points = []
    if phase == RISING:
        points.append((high_sample, levels[HIGH]))
    elif phase == FALLING:
        points.append((low_sample, levels[LOW]))
    if levels[LAST] != (points[0][1] if points else levels[FIRST]):
        points.append((last_sample, levels[LAST]))
    return points


class Racetrack:
    """The filter for one channel of unsigned 16-bit samples, fed in blocks of at most `block`.

    After `feed` or `finish` has returned n, `values[:n]` are the new turning points and `locate`
    gives their sample numbers. Filters that are used in turn may share these buffers: pass the
    first as `scratch` to the others.
    """

    def __init__(self, gate: int, block: int, scratch: "Racetrack | None" = None) -> None:
        self.gate = gate
        self.values: ptr16 = scratch.values if scratch else zeros("H", block + 1)
        self.positions: ptr32 = scratch.positions if scratch else zeros("I", block + 1)
        self.state = zeros("I", STATE_SLOTS)
        self.levels = zeros("H", LEVEL_SLOTS)
        self.samples = Wide()
        self.low_sample = Wide()
        self.high_sample = Wide()
        self._held = Wide()
        self._origin = Wide()
        self._lanes = 1

    def clear(self) -> None:
        self.state[PHASE] = UNSTARTED
        self.samples.set(0)

    def feed(self, samples: ptr16, length: int, lane: int = 0, lanes: int = 1) -> int:
        """Filter `length` samples of one of `lanes` interleaved channels; return the points."""
        state, positions = self.state, self.positions
        state[LOW_AT] = HELD_LOW
        state[HIGH_AT] = HELD_HIGH
        stop = lane + length * lanes
        found = find_turning_points(
            lane, 0, samples, stop, lanes, self.gate, state, self.levels, self.values, positions
        )
        # This runs for each block, and on a board a call costs as much as 50 samples: so few.
        self._lanes = lanes
        origin = self.samples
        self.samples, self._origin = self._origin, origin
        self.samples.set_sum(origin, length)
        if found and positions[0] >= HELD_LOW:
            self._held.copy(self.low_sample if positions[0] == HELD_LOW else self.high_sample)
        if state[LOW_AT] != HELD_LOW:
            self.low_sample.set_sum(origin, state[LOW_AT] // lanes)
        if state[HIGH_AT] != HELD_HIGH:
            self.high_sample.set_sum(origin, state[HIGH_AT] // lanes)
        return found

    def finish(self) -> int:
        """Give the points that would follow if the signal ended here. The state is unchanged."""
        phase = self.state[PHASE]
        if phase == UNSTARTED:
            return 0
        found = 0
        self._origin.set_sum(self.samples, -1)
        pending = self.levels[HIGH if phase == RISING else LOW if phase == FALLING else FIRST]
        if phase != OPENING:
            self._held.copy(self.high_sample if phase == RISING else self.low_sample)
            self.values[0] = pending
            self.positions[0] = HELD_LOW
            found = 1
        if self.levels[LAST] != pending:
            self.values[found] = self.levels[LAST]
            self.positions[found] = 0
            found += 1
        return found

    def locate(self, point: int, sample: Wide) -> None:
        """Set `sample` to the sample number of `values[point]`."""
        position = self.positions[point]
        if position >= HELD_LOW:
            sample.copy(self._held)
        else:
            sample.set_sum(self._origin, position // self._lanes)
