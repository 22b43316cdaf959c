"""The cycles that a history has yet to place, listed as the generator meets them.

Each occupied cell has S cycles and P positions, the branches that can hold them. A level has two
lists of the cells that start from it: those that turn below it, and those that turn above. A list
runs from the shortest span up, and ends in an entry whose span is the number of classes.

An entry takes 10 bytes and an empty cell none. The matrix is only read, and only while loading,
so a player can take the upload into the very matrix with which it then counts what it plays.
"""

from rainwire_core.classing import MAX_CLASSES
from rainwire_core.compat import const, micropython, ptr8, ptr32, zeros

# Slots of `fault`: why a count was refused, and the cell or (in the first) the residue point.
_REASON = const(0)
_FROM = const(1)
_TO = const(2)
_FAULT_SLOTS = const(3)

# Reasons.
BAD_RESIDUE = const(1)
NO_POSITION = const(2)
TOO_MANY_CYCLES = const(3)
TOO_MANY_CELLS = const(4)


@micropython.viper
def check_residue(at: int, residue: ptr8, length: int, classes: int) -> int:
    """Return the first point from `at` on that counting cannot have left, or else `length`."""
    leg = 0
    shrinking = 0
    while at < length:
        if residue[at] >= classes:
            break
        if at:
            before = leg
            leg = residue[at] - residue[at - 1]
            if leg == 0 or leg * before > 0:
                break
            # Once a range has failed to grow, any that fails to shrink closes a cycle.
            if shrinking and leg * leg >= before * before:
                break
            if leg * leg <= before * before:
                shrinking = 1
        at += 1
    return at


@micropython.viper
def count_positions(
    level: int,
    step: int,
    classes: int,
    matrix: ptr32,
    residue: ptr8,
    length: int,
    full: int,
    enclosing: ptr32,
    positions: ptr32,
) -> int:
    """Write P of each cell `level -> turn` to `positions[turn]`, for the turns on side `step`.

    Call it for every level in the direction of `step`, 1 or -1. Invariant: `enclosing[turn]`
    counts the cycles between `turn` and the levels done so far. Sums stop at `full`.
    """
    turn = 0
    while turn < classes:
        positions[turn] = 0
        turn += 1

    # Mark the farthest turn that each branch of the residue serves on its way to `level`.
    at = 0
    while at < length - 1:
        turn = residue[at]
        if (turn - level) * step > 0 and (level - residue[at + 1]) * step >= 0:
            if at and (level - residue[at - 1]) * step >= 0:
                turn -= step
            positions[turn] = positions[turn] + 1
        at += 1

    turn = 0
    if step > 0:
        turn = classes - 1
    first = level == classes - 1 - turn
    room = full
    while turn != level:
        room -= positions[turn]
        if room < 0:
            room = 0
        positions[turn] = full - room
        spare = full - matrix[level * classes + turn]
        if not first:
            spare -= enclosing[turn]
        if spare > 0:
            spare -= matrix[turn * classes + level]
        if spare < 0:
            spare = 0
        enclosing[turn] = full - spare
        room -= full - spare
        if room < 0:
            room = 0
        turn -= step
    return 0


@micropython.viper
def list_cells(
    entry: int,
    level: int,
    step: int,
    classes: int,
    matrix: ptr32,
    symmetric: int,
    positions: ptr32,
    full: int,
    spans: ptr8,
    cycles: ptr32,
    totals: ptr32,
    waits: ptr8,
    last: int,
    twins: ptr32,
    fault: ptr32,
) -> int:
    """Write the list of `level` on side `step` from `entry` on; return the entry after its end.

    No cell takes entry `last` or a later one. A refusal is written to `fault`, and returns 0.

    In a symmetric count, a cell has an entry at both its levels. All lists that turn below come
    first and hold the numbers; the others, taken from level 0 up, meet their twins from the end
    of those lists back, which `twins` follows.
    """
    turn = level + step
    while turn >= 0 and turn < classes:
        count = matrix[level * classes + turn]
        back = 0
        if symmetric:
            back = matrix[turn * classes + level]
        if count | back:
            fault[_FROM] = level
            fault[_TO] = turn
            if entry >= last:
                fault[_REASON] = TOO_MANY_CELLS
                return 0
            if (count | back) < 0 or count > full - back:
                fault[_REASON] = TOO_MANY_CYCLES
                return 0
            count += back
            cell = entry
            total = count - 1
            if symmetric and step > 0:
                cell = twins[turn] - 1
                twins[turn] = totals[entry] = cell
                total = totals[cell]
            if positions[turn] >= full - total:
                fault[_REASON] = TOO_MANY_CYCLES
                return 0
            total += positions[turn]
            if total < count and (step > 0 or not symmetric):
                fault[_REASON] = NO_POSITION
                return 0
            spans[entry] = (turn - level) * step
            cycles[cell] = count
            totals[cell] = total
            waits[cell] = 0
            entry += 1
        turn += step
    if step < 0:
        twins[level] = entry
    spans[entry] = classes
    return entry + 1


class Placement:
    """The lists for a count of `classes` classes with at most `cells` occupied cells.

    `cells` defaults to all of them; a cell of a symmetric count takes two. The list of a level
    begins at `starts[2 * level]` for turns below it, and at the next slot for turns above.
    An entry has its `spans`, its `cycles` S, and its `totals` S + P - 1. In a symmetric count,
    an entry that turns above has the number of its twin in `totals` instead. `waits` start at 0,
    for the generator to note what it has drawn ahead.
    """

    # The host puts its own limits, arrays and compiled kernels in these places.
    _max_classes = MAX_CLASSES
    _full = 0x3FFFFFFF
    _bytes = bytearray
    _zeros = staticmethod(zeros)
    _check_residue = staticmethod(check_residue)
    _count_positions = staticmethod(count_positions)
    _list_cells = staticmethod(list_cells)

    def __init__(self, classes: int, cells: int | None = None) -> None:
        if not 2 <= classes <= self._max_classes:
            raise ValueError("a board plays 2 to 128 classes")
        self.classes = classes
        self.cells = classes * (classes - 1) if cells is None else cells
        self.symmetric = 0
        entries = self.cells + 2 * classes
        self.cycles = self._zeros("I", entries)
        self.totals = self._zeros("I", entries)
        self.spans = self._bytes(entries)
        self.waits = self._bytes(entries)
        self.starts = self._zeros("I", 2 * classes)
        self._enclosing = self._zeros("I", classes)
        self._positions = self._zeros("I", classes)
        self._twins = self._zeros("I", classes)
        self._fault = self._zeros("I", _FAULT_SLOTS)

    def load(self, matrix: ptr32, residue: ptr8, length: int, symmetric: bool) -> int:
        """List `matrix[from * classes + to]`; return 0, or the reason why it is refused."""
        classes, fault = self.classes, self._fault
        self.symmetric = 1 if symmetric else 0
        fault[_REASON] = 0
        fault[_FROM] = self._check_residue(0, residue, length, classes)
        if fault[_FROM] < length:
            fault[_REASON] = BAD_RESIDUE
            return BAD_RESIDUE
        for level in range(classes):
            if matrix[level * classes + level]:
                fault[_REASON] = NO_POSITION
                fault[_FROM] = fault[_TO] = level
                return NO_POSITION
        entry = 0
        for done in range(2 * classes):
            above = done // classes
            level = done - classes if above else classes - 1 - done
            step = 2 * above - 1
            self.starts[2 * level + above] = entry
            self._count_positions(
                level,
                step,
                classes,
                matrix,
                residue,
                length,
                self._full,
                self._enclosing,
                self._positions,
            )
            entry = self._list_cells(
                entry,
                level,
                step,
                classes,
                matrix,
                self.symmetric,
                self._positions,
                self._full,
                self.spans,
                self.cycles,
                self.totals,
                self.waits,
                self.cells + done,
                self._twins,
                fault,
            )
            if not entry:
                break
        return fault[_REASON]

    def refusal(self) -> str:
        """Say why the last count was refused, or return "". This allocates."""
        reason, start, turn = self._fault
        if self.symmetric and reason != BAD_RESIDUE and start > turn:
            start, turn = turn, start
        if reason == BAD_RESIDUE:
            return f"no history has this count: counting cannot leave residue point {start}"
        if reason == NO_POSITION:
            return f"no history has this count: no branch can hold cell [{start}, {turn}]"
        if reason == TOO_MANY_CYCLES:
            return f"cycles and positions of cell [{start}, {turn}] reach 2**30, a board's limit"
        if reason == TOO_MANY_CELLS:
            return f"the count occupies more than the {self.cells} cells that were set aside"
        return ""
