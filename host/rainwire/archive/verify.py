"""Recounting an archive from its stored points, trusting nothing that was judged on recording."""

from collections.abc import Iterator

from rainwire.archive.reader import Run, Stretch
from rainwire.archive.recount import State, Verdict, judge
from rainwire.archive.track import EMPTY, Track


def verify_run(run: Run) -> list[Stretch]:
    """Return every stretch of a run, judged afresh."""
    return [
        Stretch(name, start + begin, start + end, *verdict)
        for name in run.names
        for start, track in run.tracks(name)
        for begin, end, verdict in _verify_track(track)
    ]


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
            yield before.samples, end, Verdict(State.UNCONFIRMED)
    except ValueError as error:
        yield before.samples, end, Verdict(State.MISMATCH, detail=str(error))
