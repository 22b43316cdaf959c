"""What `shorten` is asked for, and what it gives."""

from dataclasses import dataclass, field

from rainwire.basics.arrays import as_finite, as_positive
from rainwire.counting.rainflow import Rainflow
from rainwire.reconstruction.ramps import Ramps
from rainwire.reconstruction.shortening.in_time import Cuts


@dataclass(frozen=True)
class Shortening:
    """What to keep, and how. Each field is the command-line flag of its name."""

    keep: float
    in_time: bool = False
    window: float | None = None
    rate: float | None = None
    frequency: float | None = None

    def __post_init__(self) -> None:
        if not 0 < as_finite(self.keep, "--keep") <= 1:
            raise ValueError(
                f"--keep is a share, above 0 and at most 1, such as 0.95; not {self.keep:g}"
            )
        if self.window is not None and not self.in_time:
            raise ValueError("--window is for --in-time")
        if self.window is not None:
            as_positive(self.window, "--window")
        if self.in_time and self.paced:
            raise ValueError("--in-time keeps the measured pace, so drop --rate and --frequency")

    @property
    def paced(self) -> bool:
        return self.rate is not None or self.frequency is not None


@dataclass(frozen=True)
class ShorterChannel:
    """A channel `before` and `after`, in classes. It has no `share` if it does no damage."""

    name: str
    unit: str
    before: Rainflow
    after: Rainflow
    points: tuple[int, int]
    share: float | None
    notes: list[str]


@dataclass(frozen=True)
class Shortened:
    """`rows` and `seconds` are those before and after, where the output is a history and in time.

    `ramps` join the kept rows, or else `cuts` tell what went.
    """

    channels: list[ShorterChannel]
    rows: tuple[int, int] | None = None
    seconds: tuple[float, float] | None = None
    ramps: Ramps | None = None
    cuts: Cuts | None = None
    notes: list[str] = field(default_factory=list)
