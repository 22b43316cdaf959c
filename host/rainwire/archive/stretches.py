"""Stretches, and summing them up: the share of samples in each state."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rainwire.archive.events import CONFLICT
from rainwire.archive.points import StoredPoints
from rainwire.archive.recount import State, Verdict
from rainwire.archive.segment import StoredSegment
from rainwire.archive.track import Track
from rainwire.archive.trips import Piece

# How the line that gives the shares begins.
SHARES = "samples: "
UNCONFIRMED_MEANS = (
    "unconfirmed samples are in the count; only the board's cross-check of them is lacking, "
    "as is usual just before a power cut"
)
STOPS_SHORT = "another channel's count goes further, so this one may lack cycles"

# A verdict on a segment's samples from one number up to another.
Judged = tuple[int, int, Verdict]


@dataclass(frozen=True)
class Stretch:
    """Samples `start` up to `stop` of a channel. `missing` is how many of its points are absent.

    A part of the run that the archive lacks has no sample numbers. It stands between two samples,
    and `lacks` about so many, if the board has told.
    """

    channel: str
    start: int
    stop: int
    state: State
    missing: int = 0
    detail: str = ""
    lacks: int | None = 0

    @property
    def is_absent(self) -> bool:
        return self.state is State.MISSING


def placed(name: str, piece: Piece, verdicts: Iterable[Judged]) -> Iterator[Stretch]:
    """Yield the stretches that bear on a piece, in the run's sample numbers."""
    for begin, end, verdict in verdicts:
        if piece.is_whole or piece.touches(begin, max(begin, end - 1)):
            yield Stretch(name, piece.placed(begin), piece.placed(end), *verdict)


def recorded_verdicts(segment: StoredSegment, track: Track) -> Iterator[Judged]:
    """Yield the verdicts on a track as they were stored."""
    done = counted = 0
    for row in track.rows():
        yield done, row.samples, Verdict(State(row.state), row.missing, row.detail)
        done, counted = row.samples, row.points
    yield from unconfirmed(segment, track, done, counted)
    yield from conflicts(track)


def unconfirmed(segment: StoredSegment, track: Track, done: int, counted: int) -> Iterator[Judged]:
    """Yield what follows a track's last snapshot, which is of so many samples and points.

    Where a channel falls silent and others go on, it may be at rest, or its frames may be lost.
    """
    reach, stop = segment.reaches[track.channel], track.next_point()
    # The channels' snapshots are taken in turn, so those of one round differ a little.
    stops_short = segment.is_well_past(segment.counted, reach)
    end = segment.samples if stops_short or segment.samples > segment.counted else reach
    if end > done or stop > counted:
        detail = STOPS_SHORT if stops_short else ""
        verdict = Verdict(State.UNCONFIRMED, track.missing(counted, stop), detail)
        # A point may be settled after a snapshot, and lie before it.
        yield max(min(done, end - 1), 0), end, verdict


def conflicts(track: StoredPoints) -> Iterator[Judged]:
    detail = "two copies of the run differ here; the one that came first is kept"
    for (sample,) in track.select("sample", "events", f"AND kind = '{CONFLICT}'"):
        yield sample, sample + 1, Verdict(State.MISMATCH, detail=detail)


def shares(stretches: Iterable[Stretch], names: Sequence[str]) -> dict[State, float | None]:
    """Return the share of those channels' samples in each state that occurs, the best first.

    If it is not known how much is missing, that share is None, and the others are of what is held.
    """
    samples: Counter[State] = Counter()
    is_known = True
    for stretch in stretches:
        if stretch.channel in names:
            samples[stretch.state] += stretch.stop - stretch.start + (stretch.lacks or 0)
            is_known &= stretch.lacks is not None
    total = samples.total() or 1
    return {
        state: samples[state] / total if is_known or state is not State.MISSING else None
        for state in State
        if samples[state] or (state in samples and state.rank >= State.MISSING.rank)
    }


def name_shares(parts: dict[State, float | None]) -> str:
    return ", ".join(f"{percent(share)} {state}" for state, share in parts.items())


def percent(share: float | None) -> str:
    """Write a share so that only all is 100%, and a little is not 0%."""
    if share is None:
        return "an unknown share"
    if 0 < share < 0.001:
        return "under 0.1%"
    return "100%" if share == 1 else f"{min(round(share * 1000), 999) / 10:g}%"


def worst_first(stretches: Iterable[Stretch]) -> list[Stretch]:
    """Return those that are not verified: the worst state first, and in it the longest."""
    found = [stretch for stretch in stretches if stretch.state is not State.VERIFIED]
    return sorted(found, key=lambda s: (-s.state.rank, s.start - s.stop, s.start))
