"""Checking a run against the recording that it was made from."""

from collections.abc import Iterable, Iterator

import numpy as np

from rainwire.archive.points import NO_END, Damaged, StoredPoints
from rainwire.archive.reader import Run, Stretch
from rainwire.archive.recount import State
from rainwire.archive.track import Track
from rainwire.archive.trips import Piece
from rainwire.basics.arrays import Ints, Reals
from rainwire.board.scaling import code_blocks
from rainwire.counting.gate import Gate
from rainwire.counting.tally import Tally
from rainwire.files.recording import Recording
from rainwire.multiaxial.group import group_rows

_Problem = tuple[int, int, str]


def verify_against(run: Run, recording: Recording) -> list[Stretch]:
    """Return a stretch for each channel and group: verified, or where it first leaves the file.

    A run of several segments matches a file that holds all their samples, end to end.
    """
    if run.period:
        raise ValueError("--against checks a whole run; leave out --trip, --since and --until")
    channels = run.settings.channels
    if run.segments[-1].number and (
        run.lacks or sum(map(len, code_blocks(recording, channels))) != run.samples
    ):
        raise ValueError(
            f"run {run.number} has restarts, so only a recording of just its {run.samples:,} "
            "samples can match it, and only if no segment is missing"
        )
    problems: dict[str, _Problem] = {}

    def found(name: str, piece: Piece, problem: _Problem | None) -> None:
        if problem:
            start, stop, why = problem
            problems.setdefault(name, (piece.start + start, piece.start + stop, why))

    for piece, blocks in _by_piece(run, recording):
        counts = [_OwnCount(track) for track in piece.segment.tracks]
        for block in blocks:
            for channel, count in zip(channels, counts, strict=True):
                count.add(count.gate.feed(block[:, channel.lane]))
        for name, count in zip(run.names, counts, strict=True):
            found(name, piece, count.conclude())
    for place, group in enumerate(run.settings.groups):
        lanes = [channels[number].lane for number in group.channels]
        for piece, blocks in _by_piece(run, recording):
            comparison = _PointCheck(piece.segment.groups[place])
            rows = (block[:, lanes] for block in blocks)
            for kept in group_rows(rows, group.weight_codes, group.gate_codes, group.window):
                comparison.compare(*kept)
            found(group.name, piece, comparison.end(piece.end))
    return [
        Stretch(name, *problems[name][:2], State.MISMATCH, 0, problems[name][2])
        if name in problems
        else Stretch(name, 0, run.samples, State.VERIFIED)
        for name in [*run.names, *run.groups]
    ]


def _by_piece(run: Run, recording: Recording) -> Iterator[tuple[Piece, Iterator[Ints]]]:
    """Cut the recording's codes where the run's segments meet. The last takes all that is left."""
    blocks, rest = code_blocks(recording, run.settings.channels), list[Ints]()

    def take(frames: int) -> Iterator[Ints]:
        while frames and (block := rest.pop() if rest else next(blocks, None)) is not None:
            if len(block) > frames:
                rest.append(block[frames:])
            yield block[:frames]
            frames -= min(len(block), frames)

    for piece in run.pieces:
        yield piece, take(NO_END if piece is run.pieces[-1] else piece.end)


class _PointCheck:
    """Holds the stored points of a track against the host's own, as those come."""

    def __init__(self, track: StoredPoints) -> None:
        self.problem: _Problem | None = None
        self._track, self._points = track, 0

    def compare(self, samples: Ints, codes: Ints) -> None:
        """Each stored point of these numbers must be one of them; dropped ones may be absent."""
        start, self._points = self._points, self._points + len(samples)
        if self.problem or not len(samples):
            return
        try:
            for stored, stored_codes in self._track.points(start, self._points):
                place = np.searchsorted(samples, stored).clip(max=len(samples) - 1)
                differs = (codes[place] != stored_codes).reshape(len(stored), self._track.width)
                if len(wrong := stored[(samples[place] != stored) | differs.any(axis=1)]):
                    at = int(wrong[0])
                    self.problem = at, at + 1, "the archive has a point that the file has not"
                    return
        except Damaged as error:
            self.problem = int(samples[0]), int(samples[-1]) + 1, str(error)

    def end(self, samples: int) -> _Problem | None:
        if self._track.next_point() > self._points:
            return self.problem or (0, samples, "the archive has more points than the file")
        return self.problem


class _OwnCount:
    """The host's own count of a channel's samples."""

    def __init__(self, track: Track) -> None:
        self.gate = Gate(track.settings.gate_codes)
        self._track, self._settings = track, track.settings
        self._tally = Tally.empty(track.settings.classes)
        self._comparison = _PointCheck(track)

    def add(self, found: Iterable[tuple[Ints, Reals]]) -> None:
        for samples, values in found:
            codes = values.astype(np.int64)
            self._tally.add(self._settings.levels(codes))
            self._comparison.compare(samples, codes)

    def conclude(self) -> _Problem | None:
        self.add([self.gate.tail()])
        samples = self.gate.samples
        if problem := self._comparison.end(samples):
            return problem
        try:
            archived = self._track.count()
        except ValueError as error:
            return 0, samples, str(error)
        if archived.samples != samples:
            return 0, samples, f"the file has {samples:,} samples and the run {archived.samples:,}"
        if archived != self._settings.rainflow(self._tally.matrix, self._tally.residue, samples, 0):
            return 0, samples, "the count differs from the file's"
        return None
