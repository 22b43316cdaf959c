"""Turning points that are handed on as they are found, so that none need be kept."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from rainwire.basics.arrays import Floats, Ints
from rainwire.conditioning.inspection import Suspect
from rainwire.counting.channels import ChannelPoints


class PointSink(Protocol):
    def add(self, index: Ints, values: Floats) -> None:
        """Take a channel's next points, which alternate. The arrays are used again afterwards."""


Sink = TypeVar("Sink", bound=PointSink)

# Makes the sink of a channel, from its name and its unit.
SinkMaker = Callable[[str, str], Sink]

NO_POINTS = np.zeros(0, np.int64), np.zeros(0)


@dataclass(frozen=True, eq=False)
class Streamed(Generic[Sink]):
    """A `channel` without its `points`, which went to the `sink`, and what is suspect in it."""

    channel: ChannelPoints
    sink: Sink
    points: int
    suspects: list[Suspect] = field(default_factory=list)


class Collector:
    """The sink that keeps every point."""

    def __init__(self, name: str = "", unit: str = "") -> None:
        self._parts = [NO_POINTS]

    def add(self, index: Ints, values: Floats) -> None:
        self._parts.append((index.copy(), values.copy()))

    def into(self, channel: ChannelPoints) -> ChannelPoints:
        index, values = (np.concatenate(part) for part in zip(*self._parts, strict=True))
        return replace(channel, index=index, values=values)
