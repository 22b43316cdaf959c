"""One channel, from samples to a rainflow count."""

from rainwire_core.classing import Classes
from rainwire_core.compat import ptr16
from rainwire_core.fourpoint import FourPoint
from rainwire_core.racetrack import Racetrack
from rainwire_core.wide import Wide


class Channel:
    """Gates, classes and counts unsigned 16-bit samples, in blocks of at most `block`.

    `edges` are the class edges (see `even_edges`). Channels that are fed in turn may share their
    working buffers: pass the first as `scratch` to the others.
    """

    def __init__(
        self, edges: list[int], gate: int, block: int, scratch: "Channel | None" = None
    ) -> None:
        self.classes = Classes(edges)
        self.count = FourPoint(self.classes.count)
        self.racetrack: Racetrack = Racetrack(gate, block, scratch.racetrack if scratch else None)
        self.points = Wide()
        self.cycles = Wide()
        self.clipped = Wide()
        self._block = block
        self._levels: bytearray = scratch._levels if scratch else bytearray(block + 1)

    def clear(self) -> None:
        """Start a new count."""
        self.racetrack.clear()
        self.count.clear()
        self.points.set(0)
        self.cycles.set(0)
        self.clipped.set(0)

    def feed(self, samples: ptr16, length: int, lane: int = 0, lanes: int = 1) -> int:
        """Count `length` samples; return how many turning points they settled.

        Where `samples` interleaves several channels, this one is number `lane` of `lanes`.
        """
        if length > self._block:
            raise ValueError("more samples than the channel's block size")
        return self._count(self.racetrack.feed(samples, length, lane, lanes))

    def finish(self) -> int:
        """End the signal: count its pending extreme and last sample, and return how many."""
        return self._count(self.racetrack.finish())

    def _count(self, found: int) -> int:
        if found:
            self.points.add(found)
            if clipped := self.classes.sort(self.racetrack.values, found, self._levels):
                self.clipped.add(clipped)
            self.cycles.add(self.count.feed(self._levels, found))
        return found
