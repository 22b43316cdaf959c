"""The damage of one channel, with how it was counted and all that must be said of it."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from rainwire.basics.arrays import Floats, Ints
from rainwire.counting.channels import ChannelCount
from rainwire.counting.classes import Limits
from rainwire.life import doubts
from rainwire.life.design import DesignCheck, Service, check_design
from rainwire.life.documents import curve_document, finite, life_document, sum_document
from rainwire.life.miner import Damage
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.life.spectrum import load_spectrum, residue_values
from rainwire.life.summation import Summation, Summed

_CLIPPED = (
    "clipped loads count as smaller than they were, even at the worst edges; "
    "only a count in wider limits settles it"
)


@dataclass(frozen=True)
class Counting:
    """What was in force. With no `classes`, each cycle has its own value."""

    gate: float | None = None
    classes: int | None = None
    limits: Limits | None = None
    table: bool = False

    @property
    def words(self) -> str:
        if self.table:
            return "as listed"
        gate = "gate unknown" if self.gate is None else f"gate {self.gate:.4g}"
        if self.classes is None or self.limits is None:
            return f"own values, {gate}"
        return f"{self.classes} classes from {self.limits[0]:.6g} to {self.limits[1]:.6g}, {gate}"


@dataclass(frozen=True, eq=False)
class ChannelDamage:
    """`seconds` and `km` are those of the valid samples. Loads were multiplied by `scale`."""

    name: str
    unit: str
    seconds: float | None
    caveats: list[str]
    summed: Summed
    counting: Counting
    scale: float = 1.0
    km: float | None = None
    design: DesignCheck | None = None

    @property
    def damage(self) -> Damage:
        return self.summed.damage

    @property
    def by_span(self) -> Floats | None:
        return self.summed.by_span

    @property
    def life_km(self) -> float | None:
        repeats = self.damage.repeats
        return None if repeats is None or self.km is None else repeats * self.km

    def document(self) -> dict[str, Any]:
        result, worst = self.damage, self.summed.worst
        edges = worst and life_document(worst.repeats, worst.hours(self.seconds))
        return {
            "name": self.name,
            "unit": self.unit,
            "scale": self.scale,
            "classes": self.counting.classes,
            "limits": self.counting.limits,
            "gate": self.counting.gate,
            **sum_document(result, self.seconds),
            "life_km": finite(self.life_km),
            "breaks": result.breaks,
            "worst_edges": {"damage": worst.total, **edges} if worst and edges else None,
            "design": self.design and asdict(self.design),
            "equivalent_amplitude": result.equivalent_amplitude,
            "equivalent_range": result.equivalent_range,
            "equivalent_cycles": result.equivalent_cycles,
            "notes": self.caveats,
        }

    def noting(self, *notes: str, after: str = "") -> "ChannelDamage":
        """Add notes, next to the first one that has the words `after`, or else at the end."""
        places = (at for at, note in enumerate(self.caveats, 1) if after and after in note)
        at = next(places, len(self.caveats))
        return replace(self, caveats=[*self.caveats[:at], *notes, *self.caveats[at:]])


@dataclass(frozen=True, eq=False)
class Assessor:
    """How damage is summed. With `sketch`, results keep their spectrum; see `Summation`.

    `edges` are by channel.
    """

    curve: Curve
    rules: DamageRules = field(default_factory=DamageRules)
    service: Service = field(default_factory=Service)
    sketch: bool = False
    edges: dict[str, Ints] = field(default_factory=dict)

    def __post_init__(self) -> None:
        flags = [*self.service.given, *["--miner-sum"] * (self.rules.miner_sum != 1)]
        if flags and self.curve.pseudo:
            raise ValueError(
                f"{flags[0]} needs a life, and a slope alone gives none; "
                "give --curve, or --cycles at an --amplitude or a --range"
            )

    @property
    def plain(self) -> "Assessor":
        """The same, for no more than the damage."""
        return Assessor(self.curve, self.rules)

    def document(self) -> dict[str, Any]:
        return {
            "curve": curve_document(self.curve),
            "mean_stress": {"goodman": self.rules.goodman, "fkm": self.rules.fkm},
            "scale": self.rules.scale,
            "miner_sum": self.rules.miner_sum,
            **asdict(self.service),
        }

    def summation(self, name: str, unit: str, width: float | None = None) -> Summation:
        """Return the sum for a channel. Cycles that are counted already have no time."""
        rules, _ = self.rules.for_unit(self.curve, unit)
        sketch = self.sketch or bool(self.service.design_life)
        edges = None if width else self.edges.get(name)
        return Summation(self.curve, rules, sketch=sketch, edges=edges, width=width)

    def of_count(self, count: ChannelCount) -> ChannelDamage:
        rainflow = count.rainflow
        summation = self.summation(count.name, count.unit, rainflow.width)
        summation.add_cycles(load_spectrum(rainflow, "none"))
        summed = summation.finish(residue_values(rainflow))
        counting = Counting(rainflow.gate, rainflow.classes, rainflow.limits)
        notes = count.caveats + [_CLIPPED] * bool(rainflow.clipped)
        found = ChannelDamage(count.name, count.unit, count.valid_seconds, notes, summed, counting)
        return self.completed(found, count.valid_share)

    def under_the_gate(self, channel: ChannelDamage, samples: int | None) -> float:
        """Return the damage if every sample made a swing of the gate's size, at the worst mean."""
        gate, peak, rules = channel.counting.gate, channel.summed.peak, self.rules
        if not gate or not samples:
            return 0.0
        room, size = max(samples / 2 - channel.damage.cycles, 0), gate * abs(channel.scale)
        # These loads are in the curve's unit. Goodman's line ends where the part breaks.
        if rules.mean_stress and -math.inf < peak < (rules.goodman or math.inf):
            rules, ends = replace(rules, scale=1.0), ([peak - size], [peak])
        else:
            rules, ends = DamageRules(), ([0.0], [size])
        return room * float(rules.cycle_damage(self.curve, *ends)[0])

    def completed(self, channel: ChannelDamage, valid_share: float = 1.0) -> ChannelDamage:
        """Add what follows from a channel's sum alone: its design check, and notes."""
        rules, unit_notes = self.rules.for_unit(self.curve, channel.unit)
        summed, result, service = channel.summed, channel.damage, self.service
        km = service.distance * valid_share if service.distance else None
        repeats = service.repeats(channel.seconds, km)
        notes = [
            *doubts.strength_notes(summed.trough, summed.peak, rules),
            *unit_notes,
            *channel.caveats,
            *["nothing was counted"] * (summed.peak < summed.trough),
            *doubts.gap_notes(result, valid_share),
            *doubts.residue_notes(result, summed.repeated),
        ]
        design = None if repeats is None else check_design(summed, self.curve, rules, repeats)
        return replace(channel, caveats=notes, scale=rules.scale, km=km, design=design)
