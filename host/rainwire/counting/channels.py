"""What is known of one channel, wherever it came from: its count, or its turning points."""

from dataclasses import dataclass

from rainwire.basics.arrays import Floats, Ints
from rainwire.counting.rainflow import Rainflow


@dataclass(frozen=True)
class ChannelCount:
    """A channel's count. `notes` tell of gaps, restarts and unverified stretches in its run."""

    name: str
    unit: str
    rainflow: Rainflow
    rate: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def seconds(self) -> float | None:
        """How long the counted signal lasted, where that is known."""
        samples = self.rainflow.samples
        return samples / self.rate if samples and self.rate else None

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
    """A channel's turning points: their sample numbers, and their values in its unit."""

    name: str
    unit: str
    index: Ints
    values: Floats
    samples: int
    gate: float
    rate: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def seconds(self) -> float | None:
        return self.samples / self.rate if self.samples and self.rate else None
