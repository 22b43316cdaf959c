"""A channel's whole state as of one turning point, in the payloads of SNAPSHOT frames.

The host checks its recount against a snapshot, and the board resumes from one after a restart.
"""

from rainwire_core import fourpoint, racetrack
from rainwire_core.channel import Channel
from rainwire_core.compat import const, micropython, ptr8, ptr16, ptr32, zeros
from rainwire_core.payload import Payload, Reader
from rainwire_core.wide import Wide
from rainwire_core.wire import HEADER, MAX_PAYLOAD, SEQUENCE_MASK

# Slots of the cursor: the next cell to look at, the one after the last written, the frame's end.
_NEXT = const(0)
_WRITTEN = const(1)
_END = const(2)

# Up to this rate a snapshot has 16 s before a narrow copy of the matrix can go stale.
NARROW_RATE = const(8200)

# A cell takes at most three bytes for its place and five for its count.
_FULL = HEADER + MAX_PAYLOAD - 8


class Incidents:
    """What has befallen all channels alike."""

    def __init__(self) -> None:
        self.overruns = Wide()
        self.lost_samples = Wide()
        self.restarts = Wide()

    def clear(self) -> None:
        self.overruns.set(0)
        self.lost_samples.set(0)
        self.restarts.set(0)


@micropython.viper
def _copy_cells(at: int, target: ptr32, source: ptr32, halves: ptr16, narrow: int) -> int:
    while narrow and at:
        at -= 1
        halves[at] = source[at] & 0xFFFF
    while at:
        at -= 1
        target[at] = source[at]
    return 0


@micropython.viper
def _pack_cells(
    cell: int,
    live: ptr32,
    total: int,
    frame: ptr8,
    full: int,
    cursor: ptr32,
    cells: ptr32,
    halves: ptr16,
    narrow: int,
) -> int:
    """Append (empty cells passed, count) for each frozen cell that has one; return the next cell.

    Counts only grow, so a cell that is empty now was empty then.
    """
    end = cursor[_END]
    while cell < total:
        count = live[cell]
        if count:
            count = count - ((count - halves[cell]) & 0xFFFF) if narrow else cells[cell]
        if count:
            if end > full:
                break
            passed = cell - cursor[_WRITTEN]
            cursor[_WRITTEN] = cell + 1
            while passed > 0x7F:
                frame[end] = (passed & 0x7F) | 0x80
                end += 1
                passed >>= 7
            frame[end] = passed
            end += 1
            while count > 0x7F:
                frame[end] = (count & 0x7F) | 0x80
                end += 1
                count >>= 7
            frame[end] = count
            end += 1
        cell += 1
    cursor[_END] = end
    return cell


class SnapshotWriter:
    """Freezes a channel, and gives the copy out part by part while counting goes on.

    A part is a byte that is 1 in the last part, the snapshot's serial number, the part's number,
    and the next stretch of the body. The body's fixed fields take at most 100 bytes and its
    residue 255, so the first part always has room for them.

    A `narrow` copy takes half the heap. It has each cell's low 16 bits, which with the live cell
    give the rest until 65,536 more cycles have closed. The snapshot is then `stale`, and must be
    given up. So this is for channels that are slow enough for that to take many seconds.
    """

    def __init__(self, most_classes: int, narrow: bool = False) -> None:
        self.payload = Payload()
        self.active = False
        self._cells = zeros("H" if narrow else "I", most_classes * most_classes)
        self._narrow = int(narrow)
        self._live = self._cells
        self._cycles = self._frozen_cycles = Wide()
        self._cursor = zeros("I", 3)
        self._total = self._serial = self._part = 0

    def freeze(self, number: int, channel: Channel, incidents: Incidents, final: bool) -> None:
        self.active = True
        self._serial = (self._serial + 1) & SEQUENCE_MASK
        self._part = self._cursor[_NEXT] = self._cursor[_WRITTEN] = 0
        self._total = len(channel.count.matrix)
        self._live, self._cycles = channel.count.matrix, channel.cycles
        self._frozen_cycles.copy(channel.cycles)
        _copy_cells(self._total, self._cells, self._live, self._cells, self._narrow)
        self._begin_part()
        payload, gate = self.payload, channel.racetrack
        payload.put(number)
        payload.put(int(final))
        payload.put_wide(gate.samples)
        payload.put_wide(channel.points)
        payload.put_wide(channel.cycles)
        payload.put_wide(channel.clipped)
        payload.put_wide(incidents.overruns)
        payload.put_wide(incidents.lost_samples)
        payload.put_wide(incidents.restarts)
        payload.put(gate.state[racetrack.PHASE])
        for slot in range(racetrack.LEVEL_SLOTS):
            payload.put(gate.levels[slot])
        payload.put_wide(gate.low_sample)
        payload.put_wide(gate.high_sample)
        depth = channel.count.state[fourpoint.DEPTH]
        payload.put(depth)
        payload.put_bytes(channel.count.stack, 0, depth)

    def stale(self) -> bool:
        return (
            bool(self._narrow) and self.active and self._cycles.since(self._frozen_cycles) > 0xFFFF
        )

    def next_part(self) -> Payload:
        """Return the next part. `active` is false once that is the last."""
        payload, cursor = self.payload, self._cursor
        if self._part:
            self._begin_part()
        self._part += 1
        cursor[_END] = payload.end
        cell = _pack_cells(
            cursor[_NEXT],
            self._live,
            self._total,
            payload.frame,
            _FULL,
            cursor,
            self._cells,
            self._cells,
            self._narrow,
        )
        cursor[_NEXT] = cell
        payload.end = cursor[_END]
        self.active = cell < self._total
        payload.frame[HEADER] = 0 if self.active else 1
        return payload

    def _begin_part(self) -> None:
        self.payload.clear()
        self.payload.put(0)
        self.payload.put(self._serial)
        self.payload.put(self._part)


class SnapshotHead:
    """The fields of a snapshot's body that come before its cells. This allocates."""

    def __init__(self, body: Reader) -> None:
        self.channel = body.number()
        self.final = bool(body.number())
        self.samples = body.number()
        self.points = body.number()
        self.cycles = body.number()
        self.clipped = body.number()
        self.overruns = body.number()
        self.lost_samples = body.number()
        self.restarts = body.number()
        self.phase = body.number()
        self.levels = [body.number() for _ in range(racetrack.LEVEL_SLOTS)]
        self.low_sample = body.number()
        self.high_sample = body.number()
        self.residue = body.take(body.number())

    def restore(self, channel: Channel, incidents: Incidents) -> None:
        """Put all but the matrix back into a channel."""
        gate = channel.racetrack
        gate.samples.set(self.samples)
        channel.points.set(self.points)
        channel.cycles.set(self.cycles)
        channel.clipped.set(self.clipped)
        incidents.overruns.set(self.overruns)
        incidents.lost_samples.set(self.lost_samples)
        incidents.restarts.set(self.restarts)
        gate.state[racetrack.PHASE] = self.phase
        for slot, level in enumerate(self.levels):
            gate.levels[slot] = level
        gate.low_sample.set(self.low_sample)
        gate.high_sample.set(self.high_sample)
        channel.count.state[fourpoint.DEPTH] = len(self.residue)
        channel.count.stack[: len(self.residue)] = self.residue


def read_cells(body: Reader, cell: int, matrix: ptr32) -> int:
    """Read cells into a flat matrix, going on from `cell`; return where the next part goes on."""
    while body.more():
        cell += body.number()
        matrix[cell] = body.number()
        cell += 1
    return cell
