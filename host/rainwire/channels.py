"""What is known of one channel of a SOURCE, wherever it came from."""

from dataclasses import dataclass

from rainwire.arrays import Floats, Ints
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


def plain_name(name: str) -> str:
    """Return what is left of a name when its case and spacing do not matter."""
    return " ".join(name.split()).casefold()


def pick_channels(wanted: tuple[str, ...], names: list[str], where: str) -> list[int]:
    """Return where each wanted channel stands, once each; with none wanted, all of them."""
    return list(dict.fromkeys(match_names(wanted, names, where) or range(len(names))))


def match_names(wanted: tuple[str, ...], names: list[str], where: str) -> list[int]:
    """Return where each wanted name stands in `names`, whatever its case and spacing."""
    places = []
    for name in wanted:
        found = [at for at, known in enumerate(names) if known == name] or [
            at for at, known in enumerate(names) if plain_name(known) == plain_name(name)
        ]
        if len(found) != 1:
            problem = "more than one channel like" if found else "no channel"
            raise ValueError(
                f"{where} has {problem} {name!r}; its channels are {', '.join(map(repr, names))}"
            )
        places.append(found[0])
    return places
