"""The damage of any SOURCE, by the finest count that it allows and the options leave."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Floats, Ints
from rainwire.basics.matching import listed
from rainwire.basics.units import plain_unit
from rainwire.conditioning.inspection import Suspect, held_share
from rainwire.conditioning.steps import Conditioning
from rainwire.counting.exact import turning_points
from rainwire.life import doubts
from rainwire.life.spectrum import residue_values
from rainwire.life.summation import Summation
from rainwire.sources import spectra
from rainwire.sources.assessed import Assessor, ChannelDamage, Counting
from rainwire.sources.cycle_columns import ListsCycles
from rainwire.sources.loading import load_counts, stream_every_point
from rainwire.sources.selection import Kind, Selection, kind_of
from rainwire.sources.what_if import Remedies, is_zeroing


@dataclass(frozen=True)
class Draft:
    """A channel's damage, and what its doubts are worked out from.

    `told` are the notes that came with its points. Only a count has the class centre that it
    `starts_at`, since it keeps no first sample.
    """

    channel: ChannelDamage
    samples: int | None
    rate: float | None = None
    suspects: tuple[Suspect, ...] = ()
    told: tuple[str, ...] = ()
    starts_at: float | None = None


def assess(path: Path, selection: Selection, assessor: Assessor) -> list[ChannelDamage]:
    """Return the damage of each selected channel, with notes on all that could move it."""
    kind = kind_of(path, selection)
    if kind is not Kind.RECORDING:
        return assess_signals(path, selection, assessor)
    if table := spectra.own_table(path, selection, assessor.rules.residue):
        return _of_table(path, table, selection, assessor)
    if table := spectra.bare_matrix(path, selection):
        return _of_table(path, table, selection, assessor)
    try:
        return assess_signals(path, selection, assessor)
    except ListsCycles:
        return _of_table(path, spectra.plain_table(path, selection), selection, assessor)


def assess_signals(path: Path, selection: Selection, assessor: Assessor) -> list[ChannelDamage]:
    """As `assess`, for a SOURCE that is no table of cycles."""
    kind = kind_of(path, selection)
    found = finest = _counted(path, selection, assessor)
    if selection.counting_flags and kind is not Kind.SAVED_COUNT:
        finest = finest_drafts(path, selection, assessor)

    channels, remedies = dict[str, ChannelDamage](), Remedies(selection)
    shared = _shared_scale_notes([own.channel for own in found.values()], assessor)
    for name, own in found.items():
        fine = finest.get(name, own)
        notes = [*shared, *(note for note in fine.told if note not in own.channel.caveats)]
        notes += _counting_notes(own.channel, fine.channel, selection, assessor)
        if kind is not Kind.RECORDING:
            lost = assessor.under_the_gate(fine.channel, fine.samples)
            notes += doubts.stored_gate_notes(fine.channel.damage, fine.channel.counting.gate, lost)
        notes += doubts.dropout_notes(own.channel.damage, held_share(fine.suspects, fine.samples))
        channels[name] = own.channel.noting(*notes)
        remedies.for_suspects(name, fine.suspects, fine.rate)
        if assessor.rules.mean_stress and _offset(fine.channel):
            remedies.for_offset(name, fine.starts_at)

    def again(other: Selection, names: tuple[str, ...]) -> dict[str, Draft]:
        return _counted(path, replace(other, channels=names), assessor.plain)

    for option, name, other in remedies.tried(again):
        result, changed = channels[name].damage, other.channel.damage
        told = f"with {option} {doubts.figure(changed)}"
        if not is_zeroing(option):
            notes = [told] * doubts.moves(result.total, changed.total)
            channels[name] = channels[name].noting(*notes, after=option)
        elif doubts.shortens(result.total, changed.total):
            channels[name] = channels[name].noting(
                f"the load is mostly in compression, which may be the gauge's offset; {told}"
            )
    return list(channels.values())


def finest_drafts(path: Path, selection: Selection, assessor: Assessor) -> dict[str, Draft]:
    """Return each channel as it is with no counting option."""
    bare = replace(selection, classes=None, limits=None, gate=None)
    return _counted(path, bare, Assessor(assessor.curve, replace(assessor.rules, exact=False)))


def _shared_scale_notes(channels: list[ChannelDamage], assessor: Assessor) -> list[str]:
    """Tell of unlike channels on one curve, unless the curve's own unit has sorted them out."""
    units = list(dict.fromkeys(plain_unit(channel.unit) for channel in channels if channel.unit))
    if len(units) < 2 or assessor.curve.pseudo or assessor.rules.converts(assessor.curve):
        return []
    return [
        f"the channels are in {listed(units, 5)}, and one curve and --scale serve them all, so "
        "some of these lives mean nothing; pick with --channel"
    ]


def _offset(channel: ChannelDamage) -> bool:
    """Tell whether the load lies so far below 0 that an offset may be flattering its means."""
    return channel.summed.peak < -channel.summed.trough / 2


def _counting_notes(
    channel: ChannelDamage, finest: ChannelDamage, selection: Selection, assessor: Assessor
) -> list[str]:
    notes, flags, result = [], selection.counting_flags, channel.damage
    if (worst := channel.summed.worst) and doubts.shortens(result.total, worst.total):
        finer = "more --classes" if flags else "a recording or a whole archive"
        settles = f"; {finer} would settle it" * (finest.summed.worst is not None)
        notes.append(f"at the classes' worst edges {doubts.figure(worst)}{settles}")
    rough = bool(notes) or doubts.moves(result.total, finest.damage.total)
    if rough and finest is not channel and finest.counting != channel.counting:
        notes.append(f"without {' and '.join(flags)} {doubts.figure(finest.damage)}")
    idle = [flag for flag in flags if flag != "--gate"]
    if assessor.rules.exact and idle:
        effect = "at most set the gate" if selection.gate is None else "change nothing"
        notes.append(f"--exact uses no classes, so {' and '.join(idle)} can {effect}")
    return notes


def _counted(path: Path, selection: Selection, assessor: Assessor) -> dict[str, Draft]:
    kind, exact = kind_of(path, selection), assessor.rules.exact
    if not exact and (selection.counting_flags or kind is Kind.SAVED_COUNT):
        return _in_classes(path, selection, assessor)
    if kind is Kind.ARCHIVE:
        return _of_archive(path, selection, assessor)
    return _at_own_values(path, selection, assessor)


def _of_archive(path: Path, selection: Selection, assessor: Assessor) -> dict[str, Draft]:
    """Use a channel's points if all are there, and else the board's count, which has them all."""
    from rainwire.archive.points import Damaged
    from rainwire.sources.archived import whole_channels

    found: dict[str, Draft] = {}
    for name, whole in whole_channels(path, selection).items():
        alone, exact = replace(selection, channels=(name,)), assessor.rules.exact
        try:
            own = _at_own_values(path, alone, assessor)[name] if whole or exact else None
            reason = "not all points are stored"
        except Damaged:
            if exact:
                raise
            own, reason = None, "stored points are damaged"
        if own is None:
            own = _in_classes(path, alone, assessor)[name]
            own = replace(
                own, channel=own.channel.noting(f"{reason}, so this is the board's count")
            )
        elif not whole:
            bare = replace(alone, classes=None, limits=None, gate=None, conditioning=Conditioning())
            board = _in_classes(path, bare, assessor.plain)[name].channel.damage
            note = f"--exact lacks the dropped points; by the board's count {doubts.figure(board)}"
            own = replace(own, channel=own.channel.noting(note))
        found[name] = own
    return found


def _in_classes(path: Path, selection: Selection, assessor: Assessor) -> dict[str, Draft]:
    found: dict[str, Draft] = {}
    for count in load_counts(path, selection):
        with _naming(count.name, path):
            channel = assessor.of_count(count)
        first = next(iter(residue_values(count.rainflow).tolist()), None)
        own = Draft(channel, count.rainflow.samples, starts_at=first)
        # Channels of a saved count may share a name.
        found[count.name if count.name not in found else f"{count.name}\0{len(found)}"] = own
    return found


class _NamedSum:
    """A sink whose errors name its channel."""

    def __init__(self, path: Path, name: str, summation: Summation) -> None:
        self._path, self._name, self.summation = path, name, summation

    def add(self, index: Ints, values: Floats) -> None:
        with _naming(self._name, self._path):
            self.summation.add(index, values)


def _at_own_values(path: Path, selection: Selection, assessor: Assessor) -> dict[str, Draft]:
    def sink(name: str, unit: str) -> _NamedSum:
        return _NamedSum(path, name, assessor.summation(name, unit))

    found = {}
    for each in stream_every_point(path, selection, sink):
        own = each.channel
        with _naming(own.name, path):
            summed, counting = each.sink.summation.finish(), Counting(own.gate)
            channel = ChannelDamage(
                own.name, own.unit, own.valid_seconds, list(own.notes), summed, counting
            )
            channel = assessor.completed(channel, own.valid_share)
        found[own.name] = Draft(channel, own.samples, own.rate, tuple(each.suspects), own.notes)
    return found


def _of_table(
    path: Path, table: spectra.CycleTable, selection: Selection, assessor: Assessor
) -> list[ChannelDamage]:
    rules = assessor.rules
    if flags := [
        f for f in selection.counting_flags + selection.conditioning.flags if f not in table.took
    ]:
        raise ValueError(f"{path} lists cycles, which {' and '.join(flags)} cannot change")
    notes = [table.note]
    if rules.mean_stress and not table.has_means:
        notes.append("the table has no means, so they are taken as 0, and nothing is corrected")
    if rules.residue != "half" and not table.has_residue:
        notes.append("the table has no residue, so --residue changes nothing")
    if selection.reading.sample_rate:
        notes.append("the table has no samples, so --sample-rate changes nothing")
    sums: dict[tuple[str, str], Summation] = {}
    residues: dict[tuple[str, str], list[Floats]] = {}
    for rows in table.rows:
        if (key := (rows.name, rows.unit)) not in sums:
            sums[key], residues[key] = assessor.summation(*key, rows.width), []
        with _naming(rows.name, path):
            sums[key].add_cycles(rows.cycles)
        residues[key].append(rows.residue)
    if rules.exact and any(summation.width for summation in sums.values()):
        raise ValueError(f"{path} keeps only classes, so --exact cannot be had from it")
    if not sums:
        raise ValueError(f"{path} is a table of cycles, but lists none")
    channels = []
    for key, summation in sums.items():
        ends = np.concatenate(residues[key])
        with _naming(key[0], path):
            summed = summation.finish(ends[turning_points(ends)])
            own = assessor.completed(ChannelDamage(*key, None, notes, summed, Counting(table=True)))
        channels.append(own.noting(*_counting_notes(own, own, selection, assessor)))
    return channels


@contextmanager
def _naming(name: str, path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"channel {name!r} of {path}: {error}") from error
