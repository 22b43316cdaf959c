"""Checking a run against the recording that it was made from."""

from collections.abc import Iterable

import numpy as np

from rainwire.archive.points import Damaged, StoredPoints
from rainwire.archive.reader import Run, Stretch
from rainwire.archive.recount import State
from rainwire.archive.track import Track
from rainwire.basics.arrays import Ints, Reals
from rainwire.board.scaling import code_blocks
from rainwire.counting.gate import Gate
from rainwire.counting.tally import Tally
from rainwire.files.recording import Recording
from rainwire.link.description import Group
from rainwire.multiaxial.group import group_rows

_Problem = tuple[int, int, str]


def verify_against(run: Run, recording: Recording) -> list[Stretch]:
    """Return a stretch for each channel and group: verified, or where it first leaves the file."""
    channels = run.settings.channels
    if run.period:
        raise ValueError("--against checks a whole run; leave out --trip, --since and --until")
    if run.segments[-1].number:
        raise ValueError(f"run {run.number} has restarts, so no one recording can match it")
    counts = [_OwnCount(run.tracks(name)[0][1]) for name in run.names]
    for block in code_blocks(recording, channels):
        for channel, count in zip(channels, counts, strict=True):
            count.add(count.gate.feed(block[:, channel.lane]))
    problems = [count.conclude(run) for count in counts]
    problems += [_check_group(run, recording, group) for group in run.settings.groups]
    return [
        Stretch(name, *problem[:2], State.MISMATCH, 0, problem[2])
        if problem
        else Stretch(name, 0, run.samples, State.VERIFIED)
        for name, problem in zip([*run.names, *run.groups], problems, strict=True)
    ]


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
        self._settings = track.settings
        self._tally = Tally.empty(track.settings.classes)
        self._comparison = _PointCheck(track)

    def add(self, found: Iterable[tuple[Ints, Reals]]) -> None:
        for samples, values in found:
            codes = values.astype(np.int64)
            self._tally.add(self._settings.levels(codes))
            self._comparison.compare(samples, codes)

    def conclude(self, run: Run) -> _Problem | None:
        self.add([self.gate.tail()])
        samples = self.gate.samples
        if problem := self._comparison.end(samples):
            return problem
        try:
            archived = run.count(self._settings.name)
        except ValueError as error:
            return 0, samples, str(error)
        if archived.samples != samples:
            return 0, samples, f"the file has {samples:,} samples and the run {archived.samples:,}"
        if archived != self._settings.rainflow(self._tally.matrix, self._tally.residue, samples, 0):
            return 0, samples, "the count differs from the file's"
        return None


def _check_group(run: Run, recording: Recording, group: Group) -> _Problem | None:
    channels = run.settings.channels
    lanes = [channels[number].lane for number in group.channels]
    blocks = (block[:, lanes] for block in code_blocks(recording, channels))
    comparison = _PointCheck(run.group_tracks(group.name)[0][1])
    for kept in group_rows(blocks, group.weight_codes, group.gate_codes, group.window):
        comparison.compare(*kept)
    return comparison.end(run.samples)
