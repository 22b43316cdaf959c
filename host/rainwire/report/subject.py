"""A subject of the report: what it knows of one SOURCE and of its channels."""

from dataclasses import dataclass, field
from pathlib import Path

from rainwire.archive.reader import Event, Stretch
from rainwire.archive.recount import State
from rainwire.archive.stretches import shares, worst_first
from rainwire.archive.trip_damage import Breakdown
from rainwire.basics.arrays import Floats
from rainwire.counting.channels import ChannelCount
from rainwire.report.trace import Trace
from rainwire.sources.selection import Kind


@dataclass(frozen=True)
class SubjectChannel:
    """A saved count has no `trace`. Only an archive has a `calibration`: scale and offset.

    A recording is `classed` if it turns on the centres of its classes alone.
    """

    count: ChannelCount
    trace: Trace | None = None
    calibration: tuple[float, float] | None = None
    classed: bool = False

    @property
    def reduction(self) -> float | None:
        return _reduction([self])


@dataclass(frozen=True)
class Verification:
    """A run, judged afresh. `compared` is the outcome of a check `against` a raw recording."""

    stretches: list[Stretch]
    events: list[Event] = field(default_factory=list)
    against: Path | None = None
    compared: list[Stretch] = field(default_factory=list)
    # The names among the stretches that are multiaxial groups, which have no count.
    groups: list[str] = field(default_factory=list)

    @property
    def state(self) -> State:
        return State.worst([stretch.state for stretch in self.stretches + self.compared])

    @property
    def findings(self) -> list[Stretch]:
        """The stretches that are not verified, the worst first."""
        return worst_first(self.stretches + self.compared)

    @property
    def shares(self) -> dict[State, float | None]:
        """The share of the channels' samples in each state."""
        return shares(self.stretches, list({s.channel for s in self.stretches} - {*self.groups}))


@dataclass(frozen=True, eq=False)
class PathView:
    """A group's path of so many `rows`, seen along two `channels`, each a name and a unit.

    `cells` tell how often it passes each part of `extent`. `line` is its widest stretch.
    """

    channels: list[tuple[str, str]]
    cells: Floats
    extent: tuple[float, float, float, float]
    line: Floats
    rows: int


@dataclass(frozen=True)
class Subject:
    """`settings` are named texts. Only an archive has a `run`, and the fields after its `rate`."""

    path: Path
    kind: Kind
    channels: list[SubjectChannel]
    settings: dict[str, str] = field(default_factory=dict)
    run: int | None = None
    rate: float | None = None
    verification: Verification | None = None
    paths: dict[str, list[PathView]] = field(default_factory=dict, kw_only=True)
    trips: Breakdown | None = field(default=None, kw_only=True)

    @property
    def samples(self) -> int | None:
        """The samples of all channels together, if each channel knows its own."""
        each = [channel.count.rainflow.samples for channel in self.channels]
        return None if None in each else sum(filter(None, each))

    @property
    def points(self) -> int | None:
        traces = [channel.trace for channel in self.channels if channel.trace]
        return sum(trace.points for trace in traces) if traces else None

    @property
    def reduction(self) -> float | None:
        return _reduction(self.channels)

    @property
    def cycles(self) -> int:
        return sum(closed_cycles(channel.count) for channel in self.channels)

    @property
    def seconds(self) -> float | None:
        return max(filter(None, (c.count.seconds for c in self.channels)), default=None)


def closed_cycles(count: ChannelCount) -> int:
    """Add up a matrix in Python's integers, which cannot wrap."""
    matrix = count.rainflow.matrix
    return sum(matrix[matrix > 0].tolist())


def _reduction(channels: list[SubjectChannel]) -> float | None:
    """Return the samples for each turning point. Losing points is no reduction, so those count."""
    traces = [channel.trace for channel in channels if channel.trace]
    points = sum(trace.points + trace.missing for trace in traces)
    return sum(trace.samples for trace in traces) / points if points else None
