"""What is known of one channel, wherever it came from: its count, or its turning points."""

from dataclasses import dataclass

from rainwire.basics.arrays import Floats, Ints
from rainwire.counting.rainflow import Rainflow


@dataclass(frozen=True)
class ChannelCount:
    """A channel's count. `notes` tell of gaps, restarts and unverified stretches in its run.

    `lost` samples were never measured, besides those that the count skipped.
    """

    name: str
    unit: str
    rainflow: Rainflow
    rate: float | None = None
    notes: tuple[str, ...] = ()
    lost: int = 0

    @property
    def seconds(self) -> float | None:
        """How long the counted signal lasted, where that is known."""
        samples = self.rainflow.samples
        return samples / self.rate if samples and self.rate else None

    @property
    def valid_share(self) -> float:
        """The share of the samples that were measured. Only they did the damage that is seen."""
        return _valid_share(self.rainflow.samples, self.rainflow.skipped + self.lost)

    @property
    def valid_seconds(self) -> float | None:
        return (self.seconds or 0) * self.valid_share or None

    @property
    def caveats(self) -> list[str]:
        """All that should be said beside a result from this count."""
        caveats = list(self.notes)
        if self.rainflow.clipped:
            caveats.append(f"{self.rainflow.clipped:,} turning points clipped at the limits")
        if self.rainflow.skipped:
            caveats.append(f"{self.rainflow.skipped:,} NaN or infinite samples skipped")
        return caveats


@dataclass(frozen=True, eq=False)
class ChannelPoints:
    """A channel's turning points: their sample numbers, and their values in its unit.

    Of its `samples`, `lost` were NaN or never measured.
    """

    name: str
    unit: str
    index: Ints
    values: Floats
    samples: int
    gate: float
    rate: float | None = None
    notes: tuple[str, ...] = ()
    lost: int = 0

    @property
    def seconds(self) -> float | None:
        return self.samples / self.rate if self.samples and self.rate else None

    @property
    def valid_share(self) -> float:
        return _valid_share(self.samples, self.lost)

    @property
    def valid_seconds(self) -> float | None:
        return (self.seconds or 0) * self.valid_share or None


def _valid_share(samples: int | None, lost: int) -> float:
    return max(samples - lost, 0) / samples if samples else 1.0
