"""Adding to a channel's snapshots in any order: judging the stretches, and keeping few enough.

A snapshot between two stretches of one state says nothing that the points and the next snapshot
do not. So each is judged as it comes, and then kept only while the channel's snapshots stay
within so many bytes for each second logged. The furthest is always kept, and so is any beside a
mismatch.
"""

from dataclasses import dataclass, field

from rainwire.archive.recount import State, Verdict, judge, judge_counts
from rainwire.archive.schema import checksum
from rainwire.archive.track import EMPTY, SnapshotRow, Track
from rainwire.link.messages import Snapshot
from rainwire.link.points import Points

# Bytes a second: for any snapshot; for one that places an incident, such as clipping; and for one
# between verified and dropped points. Three channels at 3 make 284 MB a year.
_PLAIN, _INCIDENT, _BORDER = 1, 2, 3
# Borders come early in a segment, when its host attaches, so this many more fit at any time.
_FREE_BORDERS = 4
# A short run keeps all of its snapshots. Segment n has this many bytes over n + 1 to start with.
_STARTING_BYTES = 24_000
_RATE_IF_UNKNOWN = 1000.0

_Progress = tuple[int, int, int]


@dataclass
class Ledger:
    """`verdicts` gathers the new ones, for the caller to take. Call `settle` before a commit."""

    track: Track
    segment_number: int
    rate: float | None
    verdicts: list[State] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._starting_bytes = _STARTING_BYTES // (self.segment_number + 1)
        self._has_grown = False
        self._stale: set[_Progress] = set()
        self._last_added: _Progress | None = None
        # The bytes of the snapshots before some progress.
        self._spent: tuple[_Progress, int] = (0, 0, 0), 0

    def points_added(self, points: Points) -> None:
        """Note that the stretches which these new points fall into must be judged again."""
        self._has_grown = True
        for row in self.track.rows((int(points.samples[0]), 0, 0)):
            if row.points > points.first:
                self._stale.add(row.progress)
            if row.points >= points.stop:
                break

    def add(self, after: Snapshot, body: bytes, suspect: bool = False) -> bool:
        """Take a snapshot; tell whether it agrees with any that is stored for the same points.

        One from the past is news only with new points, or if it is `suspect`, or while there is
        room for all. So giving the same again changes nothing.
        """
        if after.progress == EMPTY.progress:
            return True
        following = next(self.track.rows(after.progress), None)
        if following and following.progress == after.progress:
            return self.track.snapshot(following).count == after.count
        if following and not (self._has_grown or suspect or self._has_room(len(body))):
            return True
        rows = self.track.rows_before(after.progress, 2)
        if rows and rows[0].progress in self._stale:
            rows[0] = self._judge_again(rows[0].progress)
        before = self.track.snapshot(rows[0]) if rows else EMPTY
        verdict = judge(self.track, before, after)
        self.verdicts.append(verdict.state)
        is_passing = rows and (not following or rows[0].progress == self._last_added)
        if is_passing and not self._keeps(rows, after, verdict):
            number = rows[0].number
            state = State.worst([State(rows[0].state), verdict.state])
            verdict = Verdict(state, rows[0].missing + verdict.missing)
        else:
            number = (self.track.select("max(number)", "snapshots").fetchone()[0] or 0) + 1
        self.track.database.execute(
            "INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(self.track.segment, self.track.channel, number, *after.progress),
                *(verdict.state.value, verdict.missing, verdict.detail, body, checksum(body)),
            ),
        )
        self._last_added = after.progress
        if following:
            self._stale.add(following.progress)
        if after.progress < self._spent[0]:
            self._spent = (0, 0, 0), 0
        return True

    def settle(self) -> None:
        for progress in sorted(self._stale):
            self._judge_again(progress)

    def _judge_again(self, progress: _Progress) -> SnapshotRow:
        self._stale.discard(progress)
        track = self.track
        row = next(track.rows(progress))
        before, after = track.last_snapshot(progress), track.snapshot(row)
        # A long hole is filled in many steps, and its points are read only after the last.
        if (missing := track.missing(before.points, after.points)) and row.state != State.MISMATCH:
            verdict = judge_counts(track, before, after, missing)
        else:
            verdict = judge(track, before, after)
        if verdict.state != row.state:
            self.verdicts.append(verdict.state)
        track.database.execute(
            "UPDATE snapshots SET state = ?, missing = ?, detail = ? "
            "WHERE segment = ? AND channel = ? AND number = ?",
            (verdict.state.value, *verdict[1:], track.segment, track.channel, row.number),
        )
        return row._replace(state=verdict.state, missing=verdict.missing, detail=verdict.detail)

    def _keeps(self, rows: list[SnapshotRow], after: Snapshot, verdict: Verdict) -> bool:
        """Tell whether the first of `rows` is worth its room, now that `after` follows it."""
        row = rows[0]
        if State.MISMATCH in (row.state, verdict.state):
            return True
        excess = self._bytes_before(row.progress) + row.size - self._starting_bytes
        seconds = row.samples / (self.rate or _RATE_IF_UNKNOWN)
        if row.state != verdict.state:
            return excess <= _BORDER * seconds + _FREE_BORDERS * row.size
        if _PLAIN * seconds < excess <= _INCIDENT * seconds:
            earlier = self.track.snapshot(rows[1]) if rows[1:] else EMPTY
            return _incidents(earlier) != _incidents(after)
        return excess <= _PLAIN * seconds

    def _has_room(self, size: int) -> bool:
        if size > self._starting_bytes:
            return False
        spent = 0
        # The furthest does not count: the next takes its place.
        for row in self.track.rows():
            if spent + size > self._starting_bytes:
                return False
            spent += row.size
        return True

    def _bytes_before(self, stop: _Progress) -> int:
        start, spent = self._spent if self._spent[0] <= stop else ((0, 0, 0), 0)
        for row in self.track.rows(start):
            if row.progress >= stop:
                break
            spent += row.size
        self._spent = stop, spent
        return spent


def _incidents(snapshot: Snapshot) -> tuple[int, int, int]:
    return snapshot.clipped, snapshot.lost_samples, snapshot.restarts
