"""Recounting an archive from its stored points, trusting nothing that was judged on recording."""

from collections.abc import Iterator

import numpy as np

from rainwire.archive.points import StoredPoints
from rainwire.archive.reader import Run, Stretch
from rainwire.archive.recount import State, Verdict, judge
from rainwire.archive.track import EMPTY, Track


def verify_run(run: Run) -> list[Stretch]:
    """Return every stretch of a run, judged afresh."""
    return verify_groups(run) + [
        Stretch(name, start + begin, start + end, *verdict)
        for name in run.names
        for start, track in run.tracks(name)
        for begin, end, verdict in _verify_track(track)
    ]


def verify_groups(run: Run) -> list[Stretch]:
    """Return the stretches where a group's samples are missing or changed.

    There is no count to hold the others against; only the raw recording can verify them.
    """
    stretches = []
    for name in run.groups:
        tracks = run.group_tracks(name)
        ends = [*(start for start, _ in tracks[1:]), run.samples]
        for (start, track), end in zip(tracks, ends, strict=True):
            is_over = run.ended or end < run.samples
            try:
                holes = _group_holes(track, end - start if is_over else None)
                stretches += [Stretch(name, start + a, start + b, *why) for a, b, why in holes]
            except ValueError as error:
                stretches.append(Stretch(name, start, end, State.MISMATCH, detail=str(error)))
    return stretches


def _group_holes(track: StoredPoints, length: int | None) -> Iterator[tuple[int, int, Verdict]]:
    number, sample, missing = 0, -1, 0
    for first, count in track.select("first, count", "points", "ORDER BY first"):
        for samples, _ in track.points(first, first + count):
            if (np.diff(samples, prepend=sample) <= 0).any():
                raise ValueError("the group's sample numbers are out of order")
            # A board that resumes from a checkpoint numbers its samples anew.
            if first > number or (not first and samples[0]):
                yield sample + 1, int(samples[0]), Verdict(State.COUNTS_ONLY, first - number)
            missing += first - number
            number, sample = first + count, int(samples[-1])
    (told,) = track.select("total(amount)", "events", "AND kind = 'points dropped'").fetchone()
    if missing > told:
        raise ValueError(f"{missing - told:,.0f} samples that were recorded are gone")
    if length is not None and sample + 1 < length:
        yield sample + 1, length, Verdict(State.COUNTS_ONLY)


def _verify_track(track: Track) -> Iterator[tuple[int, int, Verdict]]:
    before, expected = EMPTY, 1
    columns = "number, samples, points, final, missing, data, crc"
    for number, *progress, missing, data, crc in track.select(
        columns, "snapshots", "ORDER BY number"
    ):
        follows, expected = number == expected, number + 1
        try:
            after = track.snapshot(data, crc)
            if not follows or tuple(progress) != after.progress or after.channel != track.channel:
                raise ValueError("a snapshot has been removed, or its row changed")
        except ValueError as error:
            yield before.samples, progress[0], Verdict(State.MISMATCH, detail=str(error))
            continue
        verdict = judge(track, before, after)
        if verdict.missing > missing:
            detail = f"{verdict.missing - missing:,} points that were recorded are gone"
            verdict = Verdict(State.MISMATCH, verdict.missing, detail)
        yield before.samples, after.samples, verdict
        before = after

    end = track.samples()
    try:
        if sum(len(codes) for _, codes in track.points(before.points)):
            yield (
                before.samples,
                end,
                Verdict(State.UNCONFIRMED, track.missing_after(before.points)),
            )
    except ValueError as error:
        yield before.samples, end, Verdict(State.MISMATCH, detail=str(error))
