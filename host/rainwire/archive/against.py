"""Checking a run against the recording that it was made from."""

from collections.abc import Iterable

import numpy as np

from rainwire.archive.reader import Run, Stretch
from rainwire.archive.recount import State
from rainwire.archive.track import Track
from rainwire.arrays import Ints
from rainwire.board.scaling import code_blocks
from rainwire.counting.gate import Gate
from rainwire.counting.tally import Tally
from rainwire.files.recording import Recording


class _Expected:
    """The host's own count of a channel's samples, compared with the archive as it grows."""

    def __init__(self, track: Track) -> None:
        self.track = track
        self.gate = Gate(track.settings.gate_codes)
        self.tally = Tally.empty(track.settings.classes)
        self.problem: tuple[int, int, str] | None = None
        self._points = 0

    def add(self, found: Iterable[tuple[Ints, Ints]]) -> None:
        for samples, values in found:
            codes = values.astype(np.int64)
            self.tally.add(self.track.settings.levels(codes))
            if not self.problem and len(codes):
                self._compare(samples, codes)
            self._points += len(codes)

    def _compare(self, samples: Ints, codes: Ints) -> None:
        """Each stored point of these numbers must be one of them; dropped ones may be absent."""
        for stored, stored_codes in self.track.points(self._points, self._points + len(codes)):
            place = np.searchsorted(samples, stored).clip(max=len(samples) - 1)
            wrong = stored[(samples[place] != stored) | (codes[place] != stored_codes)]
            if len(wrong):
                at = int(wrong[0])
                self.problem = at, at + 1, "the archive has a turning point that the file has not"
                return


def verify_against(run: Run, recording: Recording) -> list[Stretch]:
    """Return a stretch for each channel: verified, or the first that differs from the file."""
    channels = run.settings.channels
    if any(len(run.tracks(name)) > 1 for name in run.names):
        raise ValueError(f"run {run.number} has restarts, so no one recording can match it")
    expected = [_Expected(run.tracks(name)[0][1]) for name in run.names]
    for block in code_blocks(recording, channels):
        for channel, count in zip(channels, expected, strict=True):
            count.add(count.gate.feed(block[:, channel.lane]))

    stretches = []
    for channel, count in zip(channels, expected, strict=True):
        try:
            count.add([count.gate.tail()])
            archived = run.count(channel.name)
        except ValueError as error:
            stretches.append(Stretch(channel.name, 0, run.samples, State.MISMATCH, 0, str(error)))
            continue
        samples, tally = count.gate.samples, count.tally
        if archived.samples != samples:
            text = f"the file has {samples:,} samples and the run {archived.samples:,}"
            count.problem = count.problem or (0, samples, text)
        elif archived != channel.rainflow(tally.matrix, tally.residue, samples, 0):
            count.problem = count.problem or (0, samples, "the count differs from the file's")
        start, stop, detail = count.problem or (0, samples, "")
        state = State.MISMATCH if count.problem else State.VERIFIED
        stretches.append(Stretch(channel.name, start, stop, state, 0, detail))
    return stretches
