r"""On-line rainflow reconstruction: a random history with a given count, point by point.

                  target
                 /
    level  /\   /       The history steps one class at a time toward its next target. At each
          /  \ /        level, each cell that turns between there and the anchor gets its
         /    turn      chance to insert a cycle; the cycle's turn is then the next target.
   anchor

A cell with S cycles and P positions left inserts with probability S / (S + P - 1), which makes
every history equally likely. After Dressler, Hack and Krueger, "Stochastic Reconstruction of
Loading Histories from a Rainflow Matrix".

Most positions stay empty, so a cell does not draw at each. Its S cycles take S of its next
T = S + P - 1 turns, and it looks ahead over a stretch of k turns at once. The first of its cycles
takes turn j with probability S / T, times the probability that the other S - 1 miss the j turns
before. So it proposes a cycle with probability k * S / T, picks j evenly, and checks those turns,
each with a draw. If nothing is proposed, or a check fails, the whole stretch stays empty.
"""

from rainwire_core.compat import const, micropython, ptr8, ptr32, zeros
from rainwire_core.placement import Placement
from rainwire_core.randomness import Random

# Slots of `state`. _ENTRY is 0 unless the random bytes ran low within a list.
_LEVEL = const(0)
_TARGETS = const(1)
_DEPTH = const(2)
_UNREAD = const(3)
_ENTRY = const(4)
_STATE_SLOTS = const(5)

# A look ahead reads at most this many bytes, and one more for each tie of a draw. It starts only
# with a reserve that ties use up with a probability below 2**-700.
_LOOK_BYTES = const(65)
_RESERVE = const(255)


@micropython.viper
def generate_points(
    entry: int,
    waits: ptr8,
    written: int,
    stop: int,
    levels: ptr8,
    pool: ptr8,
    starts: ptr32,
    spans: ptr8,
    cycles: ptr32,
    totals: ptr32,
    symmetric: int,
    targets: ptr8,
    stack: ptr8,
    state: ptr32,
) -> int:
    """Write turning points to `levels[written:stop]`; return where they end.

    It stops early at the end of the history, or when `pool[:state[_UNREAD]]` runs low. `entry`
    is `state[_ENTRY]`, and an argument to get it a register.

    Invariant: `targets[:state[_TARGETS]]`, from the top, are the turning points promised so far:
    the rest of the residue, under fewer than `classes` turns of strictly nested cycles.
    `stack[:state[_DEPTH]]` is the four-point stack of the output, at most `2 * classes - 1` deep.
    `waits[cell]` is twice the turns that the cell is known to pass, plus 1 if it then inserts.
    `cycles` and `totals` are its S and T after those.

    A draw reads bytes as the digits of a fraction U, and comes true if U < chance / total. After a
    digit, the same question is left for the rest of U with 256 * chance - digit * total as the
    chance. That settles it unless it lies between 0 and the total, a tie, once in 256.
    Nothing is rounded, so no total has a bias. The product is taken in two parts, to keep every
    value within the size of the total.

    Differences and shifts stand for comparisons in the busiest places, since viper's cost more.
    """
    level = state[_LEVEL]
    pending = state[_TARGETS]
    top = state[_DEPTH] - 1
    unread = state[_UNREAD]
    if top < 0 and pending and written < stop:
        pending -= 1
        top = 0
        level = targets[pending]
        levels[written] = stack[0] = level
        written += 1

    while pending and written < stop:
        target = targets[pending - 1]
        step = 1
        above = 0
        if target < level:
            step = -1
            above = 1
        mirrored = symmetric & above
        # The longest span that fits grows with each step, and changes otherwise only at `horizon`.
        reach = 0
        horizon = level + step
        span = 0
        while level - target:
            level += step
            reach += 1
            if not level - horizon:
                # Close the cycles that this level completes.
                while top > 1 and level == stack[top - 1]:
                    if (stack[top] - stack[top - 2]) * step < 0:
                        break
                    top -= 2
                reach = (level - stack[top]) * step
                # The anchor can be a turn only once the point before it is passed.
                if top and (stack[top - 1] - level) * step >= 0:
                    reach -= 1
                    horizon = stack[top - 1]
                    if horizon == level:
                        horizon += step
            if not entry:
                entry = starts[level + level + above]
            while spans[entry] <= reach:
                cell = entry
                if mirrored:
                    cell = totals[entry]
                wait = waits[cell]
                if wait >> 1:
                    waits[cell] = wait - 2
                    entry += 1
                    continue
                if wait:
                    waits[cell] = 0
                    span = spans[entry]
                    break
                left = cycles[cell]
                if not left:
                    waits[cell] = 254
                    continue
                if unread < _RESERVE:
                    span = -1
                    break

                # Look ahead. About sqrt(2 * T / S) turns at once take the fewest draws.
                total = totals[cell]
                stretch = 64
                if left > total >> 10:
                    stretch = 16
                    if left > total >> 6:
                        stretch = 4
                        if left > total >> 3:
                            stretch = 1
                wait = stretch + stretch
                chance = left * stretch
                checks = 0
                while True:
                    unread -= 1
                    rest = pool[unread] * (total & 255)
                    chance -= pool[unread] * (total >> 8) + (rest >> 8) + 1
                    if chance >= 0 and chance <= total >> 8:
                        chance = (chance << 8) - (rest & 255)
                        if chance < total - 256 and unread > _LOOK_BYTES:
                            chance += 256
                            continue
                        chance = 0
                    # The draw came true unless `chance` is negative.
                    if wait & 1:
                        if chance >= 0:
                            wait = stretch + stretch
                            break
                        checks -= 1
                    elif chance < 0:
                        break
                    else:
                        unread -= 1
                        checks = pool[unread] & (stretch - 1)
                        wait = checks + checks + 1
                    if not checks:
                        cycles[cell] = left - 1
                        break
                    chance = left - 1
                    total = totals[cell] - checks
                waits[cell] = wait
                totals[cell] = totals[cell] - ((wait + 1) >> 1)
            if span:
                break
            entry = 0

        if span < 0:
            # Short of random bytes: the next call takes this step again, from this entry on.
            level -= step
            break
        if span:
            entry = 0
            targets[pending] = level - span * step
            pending += 1
        else:
            pending -= 1
        top += 1
        levels[written] = stack[top] = level
        written += 1

    state[_LEVEL] = level
    state[_TARGETS] = pending
    state[_DEPTH] = top + 1
    state[_UNREAD] = unread
    state[_ENTRY] = entry
    return written


class Generator:
    """Generates histories of one count after another, without allocating.

    `placement` sets the classes and the room for cells. A history depends on its count and its
    key alone: not on that room, the size of the random pool, or the blocks that are asked for.
    """

    # The host puts its own arrays and compiled kernel in these places.
    _bytes = bytearray
    _zeros = staticmethod(zeros)
    _generate_points = staticmethod(generate_points)

    def __init__(self, placement: Placement, random: Random) -> None:
        self.placement = placement
        self._random = random
        self._targets = self._bytes(3 * placement.classes)
        self._stack = self._bytes(2 * placement.classes)
        self._state = self._zeros("I", _STATE_SLOTS)

    def start(
        self, matrix: ptr32, residue: ptr8, length: int, symmetric: bool, key: bytes | bytearray
    ) -> int:
        """Begin a history of `matrix[from * classes + to]` and `residue[:length]`.

        `key` comes from `seed_key`. No argument is changed, or needed afterwards.

        Return 0, or the reason why the count is refused: raising would allocate. There is then
        nothing to generate, and `placement.refusal()` names the cell or the residue point.
        """
        for slot in range(_STATE_SLOTS):
            self._state[slot] = 0
        reason = self.placement.load(matrix, residue, length, symmetric)
        if not reason:
            self._random.seed(key)
            for at in range(length):
                self._targets[length - 1 - at] = residue[at]
            self._state[_TARGETS] = length
        return reason

    def finished(self) -> bool:
        return not self._state[_TARGETS]

    def generate(self, levels: ptr8, count: int) -> int:
        """Write the next `count` turning points to `levels`; return how many there were."""
        state, placement, random = self._state, self.placement, self._random
        written = 0
        while written < count and state[_TARGETS]:
            if state[_UNREAD] < _RESERVE:
                state[_UNREAD] = random.refill(state[_UNREAD])
            written = self._generate_points(
                state[_ENTRY],
                placement.waits,
                written,
                count,
                levels,
                random.pool,
                placement.starts,
                placement.spans,
                placement.cycles,
                placement.totals,
                placement.symmetric,
                self._targets,
                self._stack,
                state,
            )
        return written
