"""Adding one archive's runs to another, as if their boards had sent them there too."""

from collections.abc import Callable, Iterator
from itertools import islice

from rainwire.archive.events import POINTS_DROPPED
from rainwire.archive.intake import Segment
from rainwire.archive.points import NO_END, Damaged, Skip, StoredPoints
from rainwire.archive.recount import State
from rainwire.archive.run import Run
from rainwire.archive.segment import StoredSegment
from rainwire.archive.track import Track
from rainwire.archive.writer import Writer
from rainwire.link.messages import Identity

# A step is a block of points or a snapshot. A recorder that shares the archive waits for so many.
_STEPS_PER_COMMIT = 64


def merge_run(run: Run, writer: Writer, skip: Skip, progress: Callable[[int], object]) -> None:
    """Add all that is whole, and judge it afresh. `progress` hears of each block's points."""
    steps = _steps(run, writer, skip)
    while True:
        with writer.storing():
            done = list(islice(steps, _STEPS_PER_COMMIT))
        progress(sum(done))
        if len(done) < _STEPS_PER_COMMIT:
            return


def _steps(run: Run, writer: Writer, skip: Skip) -> Iterator[int]:
    # The writer parts what a failed flash has forked by its session, as it did the first time.
    uid, _, fork = run.uid.partition("-")
    for stored in run.segments:
        own = run.uid if fork and stored.session is None else uid
        identity = Identity(own.partition("+")[0], stored.number)
        segment = writer.open(identity, run.description.encode(), run.first_heard, stored.session)
        _add_events(stored, segment)
        for name, track in zip(run.names, stored.tracks, strict=True):
            yield from _add_track(track, segment, _naming(skip, run, name))
        for name, group in zip(run.groups, stored.groups, strict=True):
            yield from _add_points(group, segment, 0, NO_END, _naming(skip, run, name))


def _add_events(stored: StoredSegment, segment: Segment) -> None:
    segment.add_facts(sealed=stored.sealed, earlier=stored.earlier, logged_ms=stored.logged_ms)
    columns = "channel, sample, kind, amount"
    for event in stored.rows(columns, "events", "AND kind != ?", POINTS_DROPPED):
        segment.add_event(*event)
    for total in stored.rows("channel, kind, times, amount, first, last", "totals"):
        segment.add_total(*total)


def _add_track(track: Track, segment: Segment, skip: Skip) -> Iterator[int]:
    done = 0
    for row in track.rows():
        yield from _add_points(track, segment, done, row.points, skip)
        done = max(done, row.points)
        try:
            body = track.body(row)
        except Damaged as damage:
            skip(damage)
        else:
            segment.add_snapshot(body, suspect=row.state == State.MISMATCH)
        yield 0
    yield from _add_points(track, segment, done, NO_END, skip)


def _add_points(
    track: StoredPoints, segment: Segment, start: int, stop: int, skip: Skip
) -> Iterator[int]:
    for block in track.blocks(start, stop, skip):
        segment.add_points(block)
        yield len(block.samples)


def _naming(skip: Skip, run: Run, name: str) -> Skip:
    return lambda damage: skip(Damaged(f"run {run.number}, channel {name!r}: {damage}"))
