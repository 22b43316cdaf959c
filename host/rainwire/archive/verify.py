"""Recounting an archive from its stored points, trusting nothing that was judged on storing."""

from collections.abc import Iterator

import numpy as np

from rainwire.archive.events import POINTS_DROPPED
from rainwire.archive.points import StoredPoints
from rainwire.archive.recount import State, Verdict, judge
from rainwire.archive.run import Run
from rainwire.archive.stretches import Judged, Stretch, conflicts, placed, unconfirmed
from rainwire.archive.track import EMPTY, Track
from rainwire.archive.trips import Piece

_NO_PATH = "the group's path is missing here"


def verify_run(run: Run) -> list[Stretch]:
    """Return every stretch of a run, judged afresh."""
    stretches = [
        stretch
        for place, name in enumerate(run.names)
        for piece in run.pieces
        for stretch in placed(name, piece, _verify_track(piece.segment.tracks[place], piece))
    ]
    return verify_groups(run) + stretches + run.missing_stretches()


def verify_groups(run: Run) -> list[Stretch]:
    """Return the stretches where a group's samples are missing or changed.

    There is no count to hold the others against; only the raw recording can verify them.
    """
    stretches: list[Stretch] = []
    for place, name in enumerate(run.groups):
        for piece in run.pieces:
            segment = piece.segment
            is_over = segment is not run.segments[-1] or run.ended
            track = segment.groups[place]
            try:
                holes = list(_group_holes(track, segment.samples if is_over else None))
            except ValueError as error:
                holes = [(0, segment.samples, Verdict(State.MISMATCH, detail=str(error)))]
            stretches += placed(name, piece, [*holes, *conflicts(track)])
    return stretches


def _group_holes(track: StoredPoints, length: int | None) -> Iterator[Judged]:
    number, sample, missing = 0, -1, 0
    for block in track.blocks():
        first, samples = block.first, block.samples
        if (np.diff(samples, prepend=sample) <= 0).any():
            raise ValueError("the group's sample numbers are out of order")
        # A board that resumes from a checkpoint numbers its samples anew.
        if first > number or (not first and samples[0]):
            yield sample + 1, int(samples[0]), Verdict(State.COUNTS_ONLY, first - number, _NO_PATH)
        missing += first - number
        number, sample = block.stop, int(samples[-1])
    (told,) = track.select("total(amount)", "events", f"AND kind = '{POINTS_DROPPED}'").fetchone()
    if missing > told:
        raise ValueError(f"{missing - told:,.0f} samples that were recorded are gone")
    if length is not None and sample + 1 < length:
        yield sample + 1, length, Verdict(State.COUNTS_ONLY, detail=_NO_PATH)


def _verify_track(track: Track, piece: Piece) -> Iterator[Judged]:
    before, end = EMPTY, piece.segment.reaches[track.channel]
    rows, last = track.select("count(*), coalesce(max(number), 0)", "snapshots").fetchone()
    if rows != last:
        yield 0, end, Verdict(State.MISMATCH, detail="a snapshot has been removed")
    for row in track.rows():
        try:
            after = track.snapshot(row)
            if row.progress != after.progress or after.channel != track.channel:
                raise ValueError("a snapshot's row has been changed")
        except ValueError as error:
            yield before.samples, row.samples, Verdict(State.MISMATCH, detail=str(error))
            continue
        if piece.touches(before.samples, after.samples):
            verdict = judge(track, before, after)
            if verdict.missing > row.missing:
                detail = f"{verdict.missing - row.missing:,} points that were recorded are gone"
                verdict = Verdict(State.MISMATCH, verdict.missing, detail)
            yield before.samples, after.samples, verdict
        before = after
    try:
        for _ in track.blocks(before.points):
            pass  # Reading them checks their sums.
    except ValueError as error:
        yield before.samples, end, Verdict(State.MISMATCH, detail=str(error))
    else:
        yield from unconfirmed(piece.segment, track, before.samples, before.points)
    yield from conflicts(track)
