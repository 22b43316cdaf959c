"""One channel of one segment in the archive: its points, its snapshots, and their count."""

from dataclasses import dataclass

import numpy as np

from rainwire.archive.points import Damaged, StoredPoints
from rainwire.archive.schema import checksum
from rainwire.basics.arrays import Ints
from rainwire.counting.rainflow import Rainflow
from rainwire.counting.tally import Tally
from rainwire.link.description import ChannelSettings
from rainwire.link.messages import Points, Snapshot

# A channel before its first sample: every number of a snapshot is 0.
EMPTY = Snapshot(bytes(17))


@dataclass(frozen=True)
class Track(StoredPoints):
    settings: ChannelSettings

    def snapshot(self, data: bytes, crc: int) -> Snapshot:
        if checksum(data) != crc:
            raise Damaged("the stored snapshot has been changed")
        return Snapshot(data)

    def last_snapshot(self) -> Snapshot:
        row = self.select("data, crc", "snapshots", "ORDER BY number DESC LIMIT 1").fetchone()
        return self.snapshot(*row) if row else EMPTY

    def samples(self) -> int:
        """Return how far into the segment the archive's knowledge of this channel goes."""
        (samples,) = self.select("max(samples)", "snapshots").fetchone()
        row = self.select("data, crc", "points", "ORDER BY first DESC LIMIT 1").fetchone()
        last = Points.read(row[0]).samples[-1] if row and checksum(row[0]) == row[1] else -1
        return max(samples or 0, int(last) + 1)

    def ending(self, snapshot: Snapshot) -> tuple[Ints, Ints]:
        """Return the points that end the segment if `snapshot` is its last and no points follow."""
        return (EMPTY if self.next_point() > snapshot.points else snapshot).tail()

    def count(self) -> Rainflow:
        """Return the board's last snapshot, carried on with the points stored after it."""
        snapshot, settings = self.last_snapshot(), self.settings
        tally = Tally.empty(settings.classes)
        tally.matrix += snapshot.matrix(settings.classes)
        residue = np.array(list(snapshot.residue), np.int64)
        if (residue >= settings.classes).any():
            raise Damaged("the last snapshot's residue leaves the classes")
        tally.add(residue)
        clipped = snapshot.clipped
        for _, codes in (*self.points(snapshot.points), self.ending(snapshot)):
            tally.add(settings.levels(codes))
            clipped += settings.clipped(codes)
        return settings.rainflow(tally.matrix, tally.residue, self.samples(), clipped)
