"""Combining the runs of several SOURCEs, channel by channel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

from rainwire.archive.reader import open_archive
from rainwire.basics.matching import match_names
from rainwire.counting.channels import ChannelCount
from rainwire.counting.classes import DEFAULT_CLASSES, Limits, default_limits
from rainwire.counting.consistency import check_consistent
from rainwire.counting.counter import Counter
from rainwire.counting.joining import check_same_classes, combine, lined_up
from rainwire.files.recording import Recording
from rainwire.files.saved import check_counts_path, write_counts
from rainwire.sources.loading import load_counts, open_history
from rainwire.sources.recorded import count_recording, find_spans, no_samples, with_notes
from rainwire.sources.selection import Kind, Selection, kind_of


@dataclass(frozen=True)
class Leg:
    """One stretch of a duty cycle: a SOURCE, the run if it is an archive, and its repeats."""

    path: Path
    run: int | None = None
    repeats: int = 1

    def __str__(self) -> str:
        return str(self.path) if self.run is None else f"run {self.run} of {self.path}"


def combine_sources(
    sources: Sequence[Path],
    selection: Selection,
    runs: Sequence[int] = (),
    repeats: Sequence[int] = (),
    output: Path | None = None,
) -> list[ChannelCount]:
    """Return the duty cycle's counts, and save them if there is an `output`."""
    if output:
        check_counts_path(output, sources)
    legs = plan_legs(sources, runs, repeats)
    _refuse_copies(legs, selection)
    counts = combine_legs(legs, selection)
    if output:
        write_counts(output, counts, inputs=sources)
    return counts


def plan_legs(sources: Sequence[Path], runs: Sequence[int], repeats: Sequence[int]) -> list[Leg]:
    """Pair sources with run numbers and repeats, each in their order."""
    legs = [Leg(path) for path in sources]
    if runs:
        if len(legs) == 1:
            legs *= len(runs)
        kinds = [kind_of(leg.path, Selection()) for leg in legs]
        archives = [at for at, kind in enumerate(kinds) if kind is Kind.ARCHIVE]
        if len(archives) != len(runs):
            raise ValueError(
                f"give one --run for each archive: there are {len(runs)} for {len(archives)}"
            )
        for at, run in zip(archives, runs, strict=True):
            legs[at] = replace(legs[at], run=run)
    if repeats and len(repeats) != len(legs):
        raise ValueError(
            f"give one --repeat for each run, in order: there are {len(repeats)} for {len(legs)}"
        )
    return [replace(leg, repeats=repeats[at]) if repeats else leg for at, leg in enumerate(legs)]


def _refuse_copies(legs: Sequence[Leg], selection: Selection) -> None:
    """Refuse one run from two archives. Naming one file's run twice is a repeat, and meant."""
    holders: dict[str, Leg] = {}
    for leg in dict.fromkeys(legs):
        if kind_of(leg.path, Selection()) is Kind.ARCHIVE:
            with open_archive(leg.path) as archive:
                other = holders.setdefault(archive.run(leg.run, selection.period).uid, leg)
            if not other.path.samefile(leg.path):
                raise ValueError(
                    f"{other} and {leg} are copies of one run, so cycles would be counted twice; "
                    f"merge them with `rainwire collect {other.path} {leg.path} --archive FILE`"
                )


def combine_legs(legs: Sequence[Leg], selection: Selection) -> list[ChannelCount]:
    """Return the count of each channel over the whole duty cycle.

    A recording has no classes of its own. It takes those of the first saved count or archive
    among the legs, or else limits that span all the recordings.
    """
    counted: dict[Leg, list[ChannelCount]] = {}
    recordings: dict[Leg, tuple[Recording, list[str]]] = {}
    wanted: list[str] = []
    notes: tuple[str, ...] = ()
    for leg in dict.fromkeys(legs):
        if kind_of(leg.path, Selection()) is Kind.RECORDING:
            recording: Recording = open_history(leg.path, replace(selection, run=None))
            names = list(dict.fromkeys(recording.select(selection.channels)))
            wanted = wanted or names
            recordings[leg] = recording, [names[at] for at in _places(wanted, names, legs[0], leg)]
        else:
            counts = load_counts(leg.path, replace(selection, run=leg.run))
            names = [count.name for count in counts]
            wanted = wanted or names
            counted[leg] = [counts[at] for at in _places(wanted, names, legs[0], leg)]
    if counted:
        models = [count.rainflow for count in next(iter(counted.values()))]
        settings = [(model.classes, model.limits, model.gate) for model in models]
    else:
        spans = [selection.limits] * len(wanted) if selection.limits else _spans(recordings)
        if not selection.channels and any(spans):
            notes = tuple(no_samples(n) for n, span in zip(wanted, spans, strict=True) if not span)
            for names in (wanted, *(names for _, names in recordings.values())):
                names[:] = compress(names, spans)
            spans = list(filter(None, spans))
        limits = [default_limits(s, f"channel {n!r}") for n, s in zip(wanted, spans, strict=True)]
        settings = [(selection.classes or DEFAULT_CLASSES, x, selection.gate) for x in limits]
    for leg, (recording, names) in recordings.items():
        counters = {name: Counter(*each) for name, each in zip(names, settings, strict=True)}
        counted[leg] = [with_notes(c, recording) for c in count_recording(recording, counters)]
    by_channel = zip(*(counted[leg] for leg in legs), strict=True)
    combined = [_combine_channel(legs, counts) for counts in by_channel]
    return [replace(count, notes=(*count.notes, *notes)) for count in combined]


def _places(wanted: list[str], names: list[str], first: Leg, leg: Leg) -> list[int]:
    """Return where a leg has the first leg's channels. Lone channels match by any name."""
    if len(names) != len(wanted):
        raise ValueError(
            f"{first} has the channels {wanted}, but {leg} has {names}; pick with --channel"
        )
    return [0] if len(names) == 1 else match_names(tuple(wanted), names, str(leg))


def _spans(recordings: dict[Leg, tuple[Recording, list[str]]]) -> list[Limits | None]:
    """Return each channel's extremes over all the recordings; None if it has no sample."""
    _, first_names = next(iter(recordings.values()))
    seen: list[list[float]] = [[] for _ in first_names]
    for recording, names in recordings.values():
        spans = find_spans(recording, names)
        for values, name in zip(seen, names, strict=True):
            values.extend(spans[name] or ())
    return [(min(values), max(values)) if values else None for values in seen]


def _combine_channel(legs: Sequence[Leg], counts: Sequence[ChannelCount]) -> ChannelCount:
    first = counts[0]
    unit = next((count.unit for count in counts if count.unit), "")
    notes, rainflows = [], lined_up([count.rainflow for count in counts])
    for leg, count, rainflow in zip(legs, counts, rainflows, strict=True):
        name = f"{count.name!r} of {leg}"
        if count.unit not in ("", unit):
            raise ValueError(f"{name} is in {count.unit}, but an earlier run is in {unit}")
        check_same_classes(rainflows[0], rainflow, f"{first.name!r} of {legs[0]}", str(leg))
        try:
            check_consistent(count.rainflow)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
        short = replace(leg, path=Path(leg.path.name))
        notes += [f"{short}: {note}" for note in count.notes]
        if count.name != first.name:
            notes.append(f"{short}: the channel is called {count.name!r}")
    rainflow = combine([count.rainflow for count in counts], [leg.repeats for leg in legs])
    if len({count.rainflow.gate for count in counts} - {None}) > 1:
        notes.append("the runs were counted with different gates")
    lost = sum(count.lost * leg.repeats for leg, count in zip(legs, counts, strict=True))
    rate = first.rate
    if any(count.rate != rate for count in counts):
        rate = _mean_rate(legs, counts, rainflow.samples)
        if rate and any(abs((count.rate or rate) / rate - 1) > 1e-3 for count in counts):
            notes.append("the runs have different sample rates; the count's rate is their mean")
    return ChannelCount(first.name, unit, rainflow, rate, tuple(dict.fromkeys(notes)), lost)


def _mean_rate(
    legs: Sequence[Leg], counts: Sequence[ChannelCount], samples: int | None
) -> float | None:
    """Return the rate at which all the samples last as long as the duty cycle does."""
    seconds = 0.0
    for leg, count in zip(legs, counts, strict=True):
        if count.seconds is None:
            return None
        seconds += count.seconds * leg.repeats
    return samples / seconds if samples else None
