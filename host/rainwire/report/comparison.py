"""One channel of the report, as each of its sources has it."""

import math
from dataclasses import dataclass

import numpy as np

from rainwire.life.miner import Damage
from rainwire.life.spectrum import class_spectrum
from rainwire.report.subject import SubjectChannel, closed_cycles
from rainwire.sources.assessed import ChannelDamage


@dataclass(frozen=True)
class Entry:
    """A channel of the report's source number `place`, which is called `label`.

    `in_classes` is the damage of its count. It `fits` the curve unless their units differ.
    """

    place: int
    label: str
    channel: SubjectChannel
    assessed: ChannelDamage
    in_classes: Damage
    fits: bool = True

    @property
    def damage(self) -> Damage:
        return self.assessed.damage

    @property
    def pseudo_damage(self) -> float | None:
        """The sum of amplitude to the power of the curve's first slope."""
        return self.damage.total if self.damage.pseudo else self.assessed.summed.pseudo_damage

    @property
    def hours(self) -> float | None:
        return self.damage.hours(self.assessed.seconds)

    @property
    def classed(self) -> bool:
        """Whether its cycles have no values but those of classes."""
        return self.channel.classed or self.assessed.summed.worst is not None

    @property
    def cycles(self) -> int:
        return closed_cycles(self.channel.count)

    @property
    def extremes(self) -> tuple[float, float] | None:
        """The lowest and highest turning point, where the source has its points."""
        trace = self.channel.trace
        if trace is None or not len(trace.values):
            return None
        return float(trace.values.min()), float(trace.values.max())

    @property
    def largest_range(self) -> float:
        """Between class centres, the residue included."""
        rainflow = self.channel.count.rainflow
        rows = class_spectrum(rainflow, "half")
        return float(np.max(rows.high - rows.low, initial=0) * rainflow.width)


@dataclass(frozen=True)
class Comparison:
    """The channels of one name and unit, in the order of their sources."""

    name: str
    unit: str
    entries: list[Entry]

    @property
    def timed(self) -> list[Entry]:
        """The entries whose damage is known over time, by the clock of the first of them."""
        known = [e for e in self.entries if e.assessed.by_span is not None and e.channel.trace]
        return [e for e in known if bool(e.channel.count.rate) == bool(known[0].channel.count.rate)]

    def by_classes(self, entry: Entry) -> bool:
        """Tell whether an entry and the first can be compared only in their classes."""
        return entry is not self.entries[0] and (entry.classed or self.entries[0].classed)

    def relative_damage(self, entry: Entry) -> float | None:
        """Return an entry's damage over the first one's, if that has any, counted alike."""
        classed = self.by_classes(entry)
        own, first = (
            (e.in_classes if classed else e.damage).total for e in (entry, self.entries[0])
        )
        return ratio if first and math.isfinite(ratio := own / first) else None

    def notes(self, entry: Entry) -> list[str]:
        """Return all that must be said beside an entry's results."""
        notes, first = list(entry.assessed.caveats), self.entries[0]
        notes += [note for note in entry.channel.count.caveats if note not in notes]
        widths = (e.channel.count.rainflow.width for e in (entry, first))
        if self.by_classes(entry) and not math.isclose(*widths, rel_tol=1e-6):
            notes.append(
                f"its classes are not those of {first.label}, and both are stored, so the relative "
                "damage is partly that of the classes"
            )
        return notes
