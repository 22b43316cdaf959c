"""Reading an archive: its runs, their counts, turning points, stretches and events."""

import os
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate, chain
from pathlib import Path
from typing import Self

import numpy as np

from rainwire.archive import schema
from rainwire.archive.points import Damaged, StoredPoints
from rainwire.archive.recount import State, Verdict
from rainwire.archive.track import Track
from rainwire.basics.arrays import Floats, Ints
from rainwire.basics.matching import match_names
from rainwire.counting.channels import ChannelPoints
from rainwire.counting.joining import join
from rainwire.counting.rainflow import Rainflow
from rainwire.link.description import Description


@dataclass(frozen=True)
class Stretch:
    """Samples `start` up to `stop` of a channel. `missing` is how many of its points are absent."""

    channel: str
    start: int
    stop: int
    state: State
    missing: int = 0
    detail: str = ""


@dataclass(frozen=True)
class Event:
    """Something that happened at or shortly before `sample`; to all channels if none is named."""

    sample: int
    kind: str
    amount: int
    channel: str | None


@dataclass(frozen=True, eq=False)
class GroupPath:
    """A group's kept samples: their sample numbers, and a row of `values` for each."""

    names: list[str]
    units: list[str]
    index: Ints
    values: Floats


class Run:
    """One run of one board. Sample numbers count what was logged, and go on across restarts."""

    def __init__(self, database: sqlite3.Connection, path: Path, number: int) -> None:
        self.number = number
        self._database, self._where = database, f"run {number} of {path}"
        self.uid, self.started, text, crc = database.execute(
            "SELECT uid, started, description, crc FROM runs WHERE id = ?", (number,)
        ).fetchone()
        if schema.checksum(text) != crc:
            raise Damaged(f"the description of {self._where} has been changed")
        description = Description.read(text)
        self.board, self.platform = description.board, description.platform
        self.firmware, self.settings = description.firmware, description.settings
        self.rate = self.settings.rate
        self.names = [channel.name for channel in self.settings.channels]
        self.units = [channel.unit for channel in self.settings.channels]
        self.groups = [group.name for group in self.settings.groups]
        rows = database.execute("SELECT id FROM segments WHERE run = ? ORDER BY number", (number,))
        self._segments: list[int] = [segment for (segment,) in rows]
        if not self._segments:
            raise Damaged(f"{self._where} is damaged: its segments are gone")

    @property
    def samples(self) -> int:
        return self._starts[-1]

    @property
    def ended(self) -> bool:
        return all(
            self._track(self._segments[-1], channel).select("max(final)", "snapshots").fetchone()[0]
            for channel in range(len(self.names))
        )

    @property
    def state(self) -> State:
        """The state of the worst stretch, as it was judged on recording."""
        return State.worst([stretch.state for stretch in self.stretches()])

    def count(self, channel: str) -> Rainflow:
        """Return a channel's count: its segments joined, as if the signal ended with the last."""
        with self._naming(channel):
            counts = [track.count() for _, track in self.tracks(channel)]
        return reduce(join, counts)

    def points(self, channel: str) -> ChannelPoints:
        """Return the turning points that the archive has; `notes` tell if some were dropped."""
        parts = [(np.zeros(0, np.int64), np.zeros(0)), *self.batches(channel)]
        index, values = (np.concatenate(part) for part in zip(*parts, strict=True))
        own, notes = self.settings.channels[self._place(channel)], self.notes(channel)
        return ChannelPoints(
            own.name, own.unit, index, values, self.samples, own.gate, self.rate, notes
        )

    def batches(self, channel: str) -> Iterator[tuple[Ints, Floats]]:
        """Yield the sample numbers and values of `points`, in fixed memory. No batch is empty."""
        with self._naming(channel):
            for start, track in self.tracks(channel):
                for samples, codes in chain(track.points(), [track.ending(track.last_snapshot())]):
                    if len(samples):
                        yield start + samples, track.settings.physical(codes)

    def dropped(self, channel: str) -> int:
        """Return how many turning points the board found that `points` lacks."""
        name = self.names[self._place(channel)]
        return sum(stretch.missing for stretch in self.stretches() if stretch.channel == name)

    def group(self, name: str) -> GroupPath:
        """Return the samples that a group's filter kept, all of its channels together."""
        tracks = self.group_tracks(name)
        width = tracks[0][1].width
        parts = [(np.zeros(0, np.int64), np.zeros((0, width), np.int64))]
        with self._naming(name):
            parts += [
                (start + at, codes) for start, track in tracks for at, codes in track.points()
            ]
        index, codes = (np.concatenate(part) for part in zip(*parts, strict=True))
        group = self.settings.groups[tracks[0][1].channel - len(self.names)]
        channels = [self.settings.channels[number] for number in group.channels]
        values = np.column_stack([c.physical(codes[:, at]) for at, c in enumerate(channels)])
        return GroupPath([c.name for c in channels], [c.unit for c in channels], index, values)

    def stored_points(self) -> int:
        """Return how many turning points are stored, of all channels."""
        return sum(
            track.select("coalesce(sum(count), 0)", "points").fetchone()[0]
            for name in self.names
            for _, track in self.tracks(name)
        )

    def stretches(self) -> list[Stretch]:
        """Return each channel's stretches as they were judged on recording."""
        return [
            Stretch(name, start + begin, start + end, *verdict)
            for name in self.names
            for start, track in self.tracks(name)
            for begin, end, verdict in _recorded_verdicts(track)
        ]

    def events(self) -> list[Event]:
        query = "SELECT sample, kind, amount, channel FROM events WHERE segment = ? ORDER BY sample"
        names = {schema.ALL_CHANNELS: None, **dict(enumerate([*self.names, *self.groups]))}
        try:
            return [
                Event(start + sample, kind, amount, names[channel])
                for segment, start in zip(self._segments, self._starts, strict=False)
                for sample, kind, amount, channel in self._database.execute(query, (segment,))
            ]
        except KeyError as error:
            raise Damaged(f"{self._where} is damaged: an event is of no channel") from error

    def notes(self, channel: str) -> tuple[str, ...]:
        """Return what a reader of this channel's results should know, in a line each."""
        name = self.names[self._place(channel)]
        totals: Counter[str] = Counter()
        for event in self.events():
            totals[event.kind] += event.amount if event.channel in (None, name) else 0
        stretches = [stretch for stretch in self.stretches() if stretch.channel == name]
        wrong = sum(stretch.state is State.MISMATCH for stretch in stretches)
        uncounted = sum(s.missing for s in stretches if s.state is State.UNCONFIRMED)
        interval = self.settings.checkpoint_ms / 1000
        lines = [
            (wrong, "stretches that FAILED verification (see `rainwire verify`)"),
            (totals["points dropped"], "turning points dropped, though their cycles are counted"),
            (uncounted, "turning points dropped whose cycles no snapshot has"),
            (totals["overrun"], "samples lost in overruns"),
            (self.settings.channels[self._place(name)].held, "NaN or infinite samples skipped"),
            (totals["restart"], f"restarts, each losing at most {interval:g} s of logging"),
            (totals["cell full"], "cycles missing from the matrix, as their cell was full"),
            (
                totals["checkpoint lost"],
                "lost checkpoints, so another run has some of these cycles",
            ),
        ]
        return tuple(f"{text}: {amount:,}" for amount, text in lines if amount)

    def tracks(self, channel: str) -> list[tuple[int, Track]]:
        """Return the channel in each segment, with the run's sample number where that starts."""
        place = self._place(channel)
        return [
            (start, self._track(segment, place))
            for segment, start in zip(self._segments, self._starts, strict=False)
        ]

    def group_tracks(self, group: str) -> list[tuple[int, StoredPoints]]:
        """As `tracks`, for the kept samples of a group."""
        place = match_names((group,), self.groups, f"{self._where}, among its groups,")[0]
        number, width = len(self.names) + place, len(self.settings.groups[place].channels)
        return [
            (start, StoredPoints(self._database, segment, number, width=width))
            for segment, start in zip(self._segments, self._starts, strict=False)
        ]

    @cached_property
    def _starts(self) -> list[int]:
        lengths = (
            max(self._track(segment, place).samples() for place in range(len(self.names)))
            for segment in self._segments
        )
        return list(accumulate(lengths, initial=0))

    def _track(self, segment: int, place: int) -> Track:
        return Track(self._database, segment, place, self.settings.channels[place])

    def _place(self, channel: str) -> int:
        return match_names((channel,), self.names, self._where)[0]

    @contextmanager
    def _naming(self, channel: str) -> Iterator[None]:
        try:
            yield
        except Damaged as error:
            raise Damaged(f"{self._where}, channel {channel!r}: {error}") from error


def _recorded_verdicts(track: Track) -> Iterator[tuple[int, int, Verdict]]:
    done = counted = 0
    columns = "samples, points, state, missing, detail"
    for samples, points, state, *more in track.select(columns, "snapshots", "ORDER BY number"):
        yield done, samples, Verdict(State(state), *more)
        done, counted = samples, points
    if (samples := track.samples()) > done:
        yield done, samples, Verdict(State.UNCONFIRMED, track.missing_after(counted))


class Archive:
    """An archive as it stood when it was opened. Use it in a `with` block, or `close` it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._database = schema.open_for_reading(path)
        with schema.explained(path):
            rows = self._database.execute("SELECT id FROM runs ORDER BY id")
            self.numbers: list[int] = [number for (number,) in rows]

    @property
    def runs(self) -> list[Run]:
        return [self.run(number) for number in self.numbers]

    def run(self, number: int | None = None) -> Run:
        """Return the run of that number, or the latest."""
        if not self.numbers:
            raise ValueError(f"{self.path} holds no run yet")
        if number is not None and number not in self.numbers:
            raise ValueError(
                f"{self.path} has no run {number}; its runs are {self.numbers[0]} to "
                f"{self.numbers[-1]}"
            )
        return Run(self._database, self.path, number or self.numbers[-1])

    def damage(self) -> str | None:
        """Return what is wrong with the file as a whole, if anything. This reads all of it."""
        with schema.explained(self.path):
            finding = schema.find_damage(self._database)
        return finding and f"{self.path} is damaged: {finding}"

    def close(self) -> None:
        schema.close(self._database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            # SQLite hands out whatever a damaged row holds. In a sound file, the error is a bug.
            if isinstance(error, TypeError) and (damage := self.damage()):
                raise Damaged(damage) from error
        finally:
            self.close()
        if isinstance(error, sqlite3.Error):
            with schema.explained(self.path):
                raise error


def open_archive(file: str | os.PathLike[str]) -> Archive:
    """Open an archive for reading. It may be being recorded."""
    return Archive(Path(file))
