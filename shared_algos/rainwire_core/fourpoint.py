r"""Four-point rainflow counting of classed turning points.

         d
   b    /
  / \  /      b -> c lies within a .. d, so it is a cycle;
 /   c        a and d stay on the stack
a
"""

from rainwire_core.compat import const, micropython, ptr8, ptr32, zeros

# Slots of `state`.
DEPTH = const(0)
STATE_SLOTS = const(1)

CELL_FULL = const(0x3FFFFFFF)


@micropython.viper
def count_cycles(
    top: int,
    level: int,
    stack: ptr8,
    count: int,
    levels: ptr8,
    classes: int,
    matrix: ptr32,
    full: int,
    state: ptr32,
) -> int:
    """Count `levels[:count]` into `matrix[from * classes + to]`; return the cycles closed.

    Invariant: `stack[:state[DEPTH]]` is the residue. It alternates and holds no cycle, so its
    ranges first grow and then shrink strictly, and it never passes `2 * classes - 1` points.
    A level equal to the top is skipped, and one in line with the last leg replaces the top.

    A cell stays at `full` once it gets there. The cycle still counts in the number returned,
    so the caller can tell how many the matrix lacks. `top` and `level` are arguments only to get
    registers.
    """
    if count == 0:
        return 0
    top = state[DEPTH] - 1
    if top < 0:
        top = 0
        stack[0] = levels[0]
    last = stack[top]
    last_rise = last - stack[top - 1] if top else 0
    closed = 0
    at = 0
    while count - at:
        level = levels[at]
        at += 1
        rise = level - last
        if rise * last_rise >= 0:
            if rise == 0:
                continue
            if top:
                top -= 1
        # While there are three points below it, and `level` reaches the start of the last leg.
        while top >> 1 and (level - stack[top - 1]) * rise >= 0:
            turn = stack[top]
            if (turn - stack[top - 2]) * rise < 0:
                break
            cell = stack[top - 1] * classes + turn
            cycles = matrix[cell]
            if full - cycles:
                matrix[cell] = cycles + 1
            closed += 1
            top -= 2
        top += 1
        stack[top] = level
        last = level
        last_rise = rise
    state[DEPTH] = top + 1
    return closed


@micropython.viper
def _clear(at: int, cells: ptr32) -> int:
    while at:
        at -= 1
        cells[at] = 0
    return 0


class FourPoint:
    """A from-to matrix, as `matrix[from * classes + to]`, and its residue."""

    def __init__(self, classes: int) -> None:
        self.classes = classes
        self.matrix = zeros("I", classes * classes)
        self.stack = bytearray(2 * classes)
        self.state = zeros("I", STATE_SLOTS)

    def clear(self) -> None:
        _clear(len(self.matrix), self.matrix)
        self.state[DEPTH] = 0

    def feed(self, levels: ptr8, count: int) -> int:
        """Count the first `count` levels; return the number of cycles that they closed."""
        return count_cycles(
            0, 0, self.stack, count, levels, self.classes, self.matrix, CELL_FULL, self.state
        )

    def residue(self) -> list[int]:
        """Return the residue as class numbers. This allocates."""
        return list(self.stack[: self.state[DEPTH]])
