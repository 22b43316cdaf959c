"""A logger's settings, as they go to the board and come back in the description of a run."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from rainwire.basics.arrays import Floats, Ints, Reals
from rainwire.counting.classes import Limits, class_edges, class_width
from rainwire.counting.rainflow import Rainflow
from rainwire_core import classing

CODES = 1 << 16
# A bridge converter's raw reading is offset binary: below this, with no input at the middle.
RAW_CODES = 1 << 24
MAX_BOARD_CLASSES = classing.MAX_CLASSES

# A board goes on with a run only while its description is the same to the byte. So a setting that
# the first release lacked is left out of it, unless it is used.
_OPTIONAL = ("zero", "shunt_factor", "raw_scale", "raw_offset", "rate_tolerance", "stuck_ms")


@dataclass(frozen=True)
class ChannelSettings:
    """One channel. A sample's value in its unit is `offset + scale * code`.

    The board sees only `lane`, `edges` and `gate_codes`. Its class numbers rise with the code, so
    with a negative scale they are the mirror image of the physical ones.
    """

    name: str
    unit: str
    lane: int
    scale: float
    offset: float
    limits: Limits
    gate: float
    edges: tuple[int, ...]
    gate_codes: int
    # How many samples of a replayed recording were NaN or infinite, and held at the one before.
    held: int = 0
    # What `calibrate` found. `scale` and `offset` include both: a value is
    # `shunt_factor * (nominal - zero)`.
    zero: float = 0.0
    shunt_factor: float = 1.0
    # The channel's `bridge` or `load_cell`, `input` and `gain`, where it has them.
    gauge: dict[str, Any] = field(default_factory=dict, hash=False)
    # On a 24-bit converter, the value of a raw reading is `raw_offset + raw_scale * raw`.
    raw_scale: float = 0.0
    raw_offset: float = 0.0

    @classmethod
    def design(
        cls,
        name: str,
        unit: str,
        lane: int,
        calibration: tuple[float, float],
        classes: int,
        limits: Limits,
        gate: float | None,
        rails: tuple[int, int] | None = None,
    ) -> "ChannelSettings":
        """Put the classes and gate into codes, so that the board counts as the host would.

        `rails` are the codes at which a converter saturates: a point there counts as clipped.
        """
        if classes > MAX_BOARD_CLASSES:
            raise ValueError(
                f"a board counts in at most {MAX_BOARD_CLASSES} classes, not {classes}"
            )
        scale, offset = calibration
        gate = class_width(classes, limits) if gate is None else gate
        values = np.sort(offset + scale * np.arange(CODES))
        edges = np.searchsorted(values, class_edges(classes, limits))
        edges[-1] = np.searchsorted(values, limits[1], side="right")
        if scale < 0:
            edges = CODES - edges[::-1]
        if rails:
            edges[0], edges[-1] = max(edges[0], rails[0] + 1), min(edges[-1], rails[1])
        # A gate that is a whole number of codes must not lose one to rounding.
        gate_codes = math.floor(min(gate / abs(scale), CODES) + 1e-9)
        return cls(name, unit, lane, scale, offset, limits, gate, tuple(edges.tolist()), gate_codes)

    @property
    def classes(self) -> int:
        return len(self.edges) - 1

    def physical(self, codes: Reals) -> Floats:
        return self.offset + self.scale * codes.astype(np.float64)

    def nominal(self, value: float) -> float:
        """Return what a value would read with no `zero` and no `shunt_factor`."""
        return value / self.shunt_factor + self.zero

    def nominal_of_raw(self, raw: float) -> float:
        return self.nominal(self.raw_offset + self.raw_scale * raw)

    def codes(self, values: Reals) -> Ints:
        """Return the nearest code to each finite value."""
        nearest = np.rint((values.astype(np.float64) - self.offset) / self.scale)
        codes: Ints = np.clip(nearest, 0, CODES - 1).astype(np.int64)
        return codes

    def levels(self, codes: Ints) -> Ints:
        """Return the board's class number for each code."""
        return np.searchsorted(self.edges[1:-1], codes, side="right")

    def clipped(self, codes: Ints) -> int:
        return int(np.count_nonzero((codes < self.edges[0]) | (codes >= self.edges[-1])))

    def rainflow(self, matrix: Ints, residue: Ints, samples: int, clipped: int) -> Rainflow:
        """Return a count in the board's class numbers as one in the channel's unit."""
        if self.scale < 0:
            matrix, residue = matrix[::-1, ::-1], self.classes - 1 - residue
        return Rainflow(
            matrix, residue, self.limits, gate=self.gate, samples=samples, clipped=clipped
        )


@dataclass(frozen=True)
class Group:
    """Channels, by their numbers, that are filtered together. `gate` is in their weighted units.

    A dropped sample lies within `sqrt(2) * gate + margin` of the path that is kept.
    """

    name: str
    channels: tuple[int, ...]
    weights: tuple[float, ...]
    gate: float
    margin: float
    window: int
    weight_codes: tuple[int, ...]
    gate_codes: int

    @classmethod
    def design(
        cls,
        name: str,
        members: dict[int, ChannelSettings],
        weights: Sequence[float],
        gate: float,
        window: int,
    ) -> "Group":
        from rainwire.multiaxial.group import group_settings

        whole = group_settings(weights, gate, [channel.scale for channel in members.values()])
        return cls(
            name,
            tuple(members),
            tuple(weights),
            gate,
            whole.margin,
            window,
            whole.weights,
            whole.gate,
        )


@dataclass(frozen=True)
class LoggerSettings:
    """`block` is in frames and `outbox` in bytes. `source` is for the source that it names."""

    rate: float | None
    channels: tuple[ChannelSettings, ...]
    source: dict[str, Any]
    block: int
    outbox: int
    groups: tuple[Group, ...] = ()
    snapshot_ms: int = 30_000
    checkpoint_ms: int = 60_000
    watchdog: bool = False
    once: bool = False
    uart: dict[str, int] = field(default_factory=dict)
    # The share by which the converter's own oscillator may be off `rate`.
    rate_tolerance: float = 0.0
    # How long one value makes a gauge stuck: 0 is never, and None the firmware's default.
    stuck_ms: int | None = None
    card: dict[str, Any] = field(default_factory=dict)
    clock: dict[str, Any] = field(default_factory=dict)

    def for_board(self) -> dict[str, Any]:
        return _stated(self) | {"channels": tuple(map(_stated, self.channels))}

    def rate_note(self) -> str | None:
        """Say what an inexact rate does to results, if the rate is so."""
        if not self.rate_tolerance:
            return None
        return (
            f"the {self.source['kind'].upper()} runs on its own oscillator, so its rate may be off "
            f"by {self.rate_tolerance:.0%}, and with it every time and every life in hours "
            f"({1000 * self.rate_tolerance:.0f} hours in 1,000); cycles and damage are not"
        )

    @classmethod
    def from_board(cls, settings: dict[str, Any]) -> "LoggerSettings":
        channels = tuple(
            ChannelSettings(**_known(ChannelSettings, c)) for c in settings["channels"]
        )
        groups = tuple(Group(**_known(Group, group)) for group in settings.get("groups", ()))
        return replace(cls(**_known(cls, settings)), channels=channels, groups=groups)


@dataclass(frozen=True)
class Description:
    """What a run says of itself: two lines of JSON, the board's own and its settings."""

    board: str
    platform: str
    firmware: str
    settings: LoggerSettings

    @classmethod
    def read(cls, text: str | bytes) -> "Description":
        try:
            about, settings = map(json.loads, text.splitlines())
            settings = LoggerSettings.from_board(settings)
            return cls(about["board"], about["platform"], about["firmware"], settings)
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"a run's description cannot be read: {error!r}") from error


def _stated(settings: ChannelSettings | LoggerSettings) -> dict[str, Any]:
    """Return the fields for a board, less those that are empty or optional and at their default."""
    unused = {known.name: known.default for known in fields(settings) if known.name in _OPTIONAL}
    return {
        key: value
        for key, value in asdict(settings).items()
        if value not in ({}, ()) and value != unused.get(key, ())
    }


def _known(kind: Any, values: dict[str, Any]) -> dict[str, Any]:
    """Return the values that a dataclass has fields for, with lists as tuples."""
    names = {known.name for known in fields(kind)}
    return {
        key: tuple(value) if isinstance(value, list) else value
        for key, value in values.items()
        if key in names
    }
