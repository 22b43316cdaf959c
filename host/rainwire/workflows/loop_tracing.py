"""From a SOURCE's turning points to each channel's loops, with all that could move its life."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rainwire.basics import units
from rainwire.basics.arrays import Floats
from rainwire.conditioning.inspection import Suspect, held_share
from rainwire.counting.channels import ChannelPoints
from rainwire.life import doubts
from rainwire.life.channel_loops import ChannelLoops
from rainwire.life.loops import Model, StressStrainLoops, notch_loops, stress_strain_loops
from rainwire.life.miner import MinerSum
from rainwire.life.neuber import as_kt, notch_strain
from rainwire.life.spectrum import ResidueRule
from rainwire.material import Material
from rainwire.sources.loading import stream_points
from rainwire.sources.selection import Kind, Selection, kind_of
from rainwire.sources.streams import Collector
from rainwire.sources.what_if import Remedies, is_zeroing

# The default gate stays only where it cannot cost this share of the damage.
_GATE_MAY_COST = 0.01


@dataclass(frozen=True)
class LoopOptions:
    """Each field is the command-line flag of its name."""

    strain_unit: str | None = None
    model: Model = "swt"
    residue: ResidueRule = "half"
    kt: float | None = None
    stress_unit: str | None = None

    def __post_init__(self) -> None:
        if self.kt is not None:
            as_kt(self.kt)
        elif self.stress_unit:
            raise ValueError("--stress-unit needs --kt: without it the channel is a local strain")
        if self.stress_unit and self.strain_unit:
            raise ValueError("give --stress-unit or --strain-unit, not both")


@dataclass(frozen=True)
class Tracer:
    source: Path
    material: Material
    options: LoopOptions

    def channels(self, selection: Selection) -> tuple[list[ChannelLoops], list[str]]:
        """Return the loops, and the names of the channels whose unit left them out."""
        found, others = self._points(selection), list[str]()
        if not selection.channels:
            fitting = [each for each in found if self._fits(each[0].unit)] or found
            others = [each[0].name for each in found if all(each is not own for own in fitting)]
            found = fitting
        channels, remedies = dict[str, ChannelLoops](), Remedies(selection)
        for points, suspects in found:
            channels[points.name] = self._with_doubts(self._traced(points), selection, suspects)
            remedies.for_suspects(points.name, suspects, points.rate)
            if points.values[0]:
                remedies.for_offset(points.name)

        def again(other: Selection, names: tuple[str, ...]) -> dict[str, MinerSum]:
            own = (points for points, _ in self._points(replace(other, channels=names)))
            return {p.name: self._ungated(self._traced(p), other).loops.miner for p in own}

        for option, name, other in remedies.tried(again):
            channel = channels[name]
            notes = _remedy_notes(channel, option, other)
            channels[name] = replace(channel, doubts=(*channel.doubts, *notes))
        return list(channels.values()), others

    def _fits(self, unit: str) -> bool:
        return units.is_strain(unit) or (self.options.kt is not None and units.is_stress(unit))

    def _points(self, selection: Selection) -> list[tuple[ChannelPoints, list[Suspect]]]:
        streamed = stream_points(self.source, selection, Collector)
        return [(each.sink.into(each.channel), each.suspects) for each in streamed]

    def _with_doubts(
        self, channel: ChannelLoops, selection: Selection, suspects: list[Suspect]
    ) -> ChannelLoops:
        channel, notes = self._ungated(channel, selection), list[str]()
        miner, points, at_most = channel.loops.miner, channel.points, self._gated_at_most(channel)
        stored = kind_of(self.source, selection) is Kind.ARCHIVE
        if stored and selection.gate is None:
            notes += doubts.stored_gate_notes(miner, points.gate, at_most)
        elif doubts.shortens(miner.total, miner.total + at_most):
            finest = self._at_gate(channel, selection, None if stored else 0)
            if doubts.moves(miner.total, finest.loops.miner.total):
                option = "without --gate" if stored else "with --gate 0"
                notes.append(f"{option} {doubts.figure(finest.loops.miner)}")
            if stored:
                facts = finest.loops.miner, finest.points.gate, self._gated_at_most(finest)
                notes += doubts.stored_gate_notes(*facts)
        idle = [flag for flag in selection.counting_flags if flag != "--gate"]
        if idle and (stored or selection.gate is not None):
            notes.append(f"{' and '.join(idle)}: only for the memory's matrix in --json")
        notes += doubts.gap_notes(miner, points.valid_share)
        notes += doubts.dropout_notes(miner, held_share(suspects, points.samples))
        if self.options.residue != "repeated":
            repeated = self._loops(points.values, channel.unit, "repeated").miner
            notes += doubts.residue_notes(miner, repeated)
        return replace(channel, doubts=tuple(notes))

    def _ungated(self, channel: ChannelLoops, selection: Selection) -> ChannelLoops:
        """Return the loops with no gate, if it is only a default and could cost damage."""
        if selection.counting_flags or kind_of(self.source, selection) is not Kind.RECORDING:
            return channel
        if self._gated_at_most(channel) <= _GATE_MAY_COST * channel.loops.miner.total:
            return channel
        return self._at_gate(channel, selection, 0)

    def _at_gate(
        self, channel: ChannelLoops, selection: Selection, gate: float | None
    ) -> ChannelLoops:
        alone = replace(selection, channels=(channel.points.name,), gate=gate)
        ((points, _),) = self._points(alone)
        return self._traced(points)

    def _gated_at_most(self, channel: ChannelLoops) -> float:
        """Return the damage if every sample made a loop of the gate's size at the top stress."""
        points = channel.points
        top = float(np.abs(points.values).max())
        hanging = np.array([top, top - min(points.gate, 2 * top), top])
        return self._loops(hanging, channel.unit, "none").miner.total * points.samples / 2

    def _traced(self, points: ChannelPoints) -> ChannelLoops:
        options = self.options
        try:
            if not len(points.values):
                raise ValueError("it has no finite sample")
            unit = self._unit(points)
            loops = self._loops(points.values, unit, options.residue)
            passes = np.tile(points.values, 2 if options.residue == "repeated" else 1)
            if options.kt is None:
                strain = passes / unit.per_base
            else:
                strain = notch_strain(self._nominal(passes, unit), self.material, options.kt)
        except ValueError as error:
            raise ValueError(f"channel {points.name!r}: {error}") from error
        loops = replace(
            loops,
            opening_index=points.index[loops.opening_index],
            turning_index=points.index[loops.turning_index],
        )
        shown = unit if units.is_strain(unit.name) else units.strain_unit("microstrain", "", 0)
        return ChannelLoops(points, unit, shown, strain, loops)

    def _unit(self, points: ChannelPoints) -> units.Unit:
        options, largest = self.options, float(np.abs(points.values).max())
        nominal = options.kt is not None and not options.strain_unit
        if options.stress_unit or (nominal and units.looks_like_stress(points.unit, largest)):
            return units.stress_unit(options.stress_unit, points.unit)
        if units.is_stress(points.unit) and not options.strain_unit:
            raise ValueError(
                f"{points.unit!r} is no unit of strain; for a nominal stress, give --kt"
            )
        return units.strain_unit(options.strain_unit, points.unit, largest)

    def _nominal(self, values: Floats, unit: units.Unit) -> Floats:
        """Return the nominal stress in MPa."""
        modulus = self.material.youngs_modulus if units.is_strain(unit.name) else 1.0
        with np.errstate(over="ignore"):
            stress = values * (modulus / unit.per_base)
        if not np.isfinite(stress).all():
            raise ValueError("the nominal stress overflows; is the unit right?")
        return stress

    def _loops(self, values: Floats, unit: units.Unit, residue: ResidueRule) -> StressStrainLoops:
        material, model, kt = self.material, self.options.model, self.options.kt
        if kt is None:
            strain = values / unit.per_base
            return stress_strain_loops(strain, material, model=model, residue=residue)
        return notch_loops(self._nominal(values, unit), material, kt, model=model, residue=residue)


def _remedy_notes(channel: ChannelLoops, option: str, other: MinerSum) -> list[str]:
    total, values = channel.loops.miner.total, channel.points.values
    told = f"with {option} {doubts.figure(other)}"
    if not is_zeroing(option):
        return [told] * doubts.moves(total, other.total)
    # A history may well start at a peak. One that never comes near 0 is suspect either way.
    apart = values.min() > 0 or values.max() < 0
    if not (doubts.moves if apart else doubts.shortens)(total, other.total):
        return []
    return [
        f"it starts at {values[0]:.6g} {channel.unit.name}, which counts as load; "
        f"if that is the gauge's offset, {told}"
    ]
