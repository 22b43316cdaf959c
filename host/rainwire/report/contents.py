"""A report's contents: its sources, and their channels matched up for comparison."""

import math
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.archive.recount import State
from rainwire.basics.matching import names_by_note
from rainwire.counting.classes import Limits
from rainwire.counting.rainflow import Rainflow
from rainwire.files import ReadOptions
from rainwire.files.names import distinct
from rainwire.life.miner import DEFAULT_SLOPE
from rainwire.life.sn_curve import SNCurve
from rainwire.report.comparison import Comparison, Entry
from rainwire.report.document import results_document
from rainwire.report.from_archive import read_archive
from rainwire.report.from_recording import Surveyed
from rainwire.report.plotting import LARGEST_DRAWN
from rainwire.report.run_extras import with_extras
from rainwire.report.shared_classes import Classing, share_classes
from rainwire.report.subject import Subject, SubjectChannel
from rainwire.sources.assessed import Assessor, ChannelDamage
from rainwire.sources.assessment import assess_signals
from rainwire.sources.loading import load_counts
from rainwire.sources.selection import Kind, Selection, kind_of

# A channel takes about a second to draw, and 80 kB of the page.
MOST_CHANNELS = 256
_SPANS = 300

# A name, a unit, and which of a source's channels of those it is.
_Key = tuple[str, str, int]


@dataclass(frozen=True)
class Report:
    """`labels` name the `subjects` by no more of their paths than tells them apart."""

    subjects: list[Subject]
    labels: list[str]
    comparisons: list[Comparison]
    assessor: Assessor

    @property
    def slope(self) -> float:
        return self.assessor.curve.slope

    @property
    def failed(self) -> bool:
        return any(s.verification and s.verification.state is State.MISMATCH for s in self.subjects)

    @property
    def inputs(self) -> list[Path]:
        raw = [subject.verification.against for subject in self.subjects if subject.verification]
        return [subject.path for subject in self.subjects] + [path for path in raw if path]

    @property
    def shortest(self) -> Entry | None:
        """The entry with the shortest life: in hours if all have them, and else in repeats."""
        lives = [e for c in self.comparisons for e in c.entries if e.fits and not e.damage.pseudo]
        timed = all(entry.hours is not None for entry in lives)
        return min(lives, key=lambda e: (e.hours if timed else e.damage.repeats) or 0, default=None)

    def document(self) -> dict[str, Any]:
        """Return the report's numbers, for JSON."""
        head = {"ok": not self.failed, "slope": self.slope, **self.assessor.document()}
        return head | results_document(self.subjects, self.comparisons)

    def notes_of(self, place: int) -> list[tuple[str, list[str]]]:
        """Return the name and the notes of each channel of a source."""
        return [
            (entry.channel.count.name, comparison.notes(entry))
            for comparison in self.comparisons
            for entry in comparison.entries
            if entry.place == place
        ]

    @property
    def warnings(self) -> list[tuple[str, str]]:
        """Whom each warning is about, and its words. One that channels share comes once."""
        found = []
        for place, subject in enumerate(self.subjects):
            source = [self.labels[place]] * (len(self.subjects) > 1)
            if subject.verification and subject.verification.state is not State.VERIFIED:
                words = f"not verified: its state is “{subject.verification.state}”"
                found.append((self.labels[place], words))
            for note, names in names_by_note(channels := self.notes_of(place)).items():
                who = "every channel" if 1 < len(names) == len(channels) else ", ".join(names)
                found.append((": ".join([*source, who]), note))
        return found


def build_report(
    paths: Sequence[Path],
    selection: Selection,
    assessor: Assessor | None = None,
    against: Path | None = None,
) -> Report:
    """Read, verify and count the sources. `against` is the raw recording of the one archive."""
    assessor = assessor or Assessor(SNCurve(DEFAULT_SLOPE))
    kinds = [kind_of(path, selection) for path in paths]
    if against and kinds.count(Kind.ARCHIVE) != 1:
        raise ValueError(
            f"--against checks one archive, but the sources include {kinds.count(Kind.ARCHIVE)}"
        )
    slope = assessor.curve.slope
    opened = [_open(*pair, selection, against, slope) for pair in zip(paths, kinds, strict=True)]
    subjects, labels = _in_shared_classes(opened, selection), _labels(paths)
    matched: dict[_Key, Comparison] = {}
    for place, subject in enumerate(subjects):
        counts = [channel.count for channel in subject.channels]
        keys = _keys((count.name, count.unit) for count in counts)
        found = _assessed(subject, selection, assessor)
        for key, channel, assessed in zip(keys, subject.channels, found, strict=True):
            count = channel.count
            rules, notes = assessor.rules.for_unit(assessor.curve, count.unit)
            in_classes = assessor.plain.of_count(count).damage
            fits = not notes or rules != assessor.rules
            own = matched.setdefault(key, Comparison(count.name, count.unit, []))
            own.entries.append(Entry(place, labels[place], channel, assessed, in_classes, fits))
    return Report(subjects, labels, list(matched.values()), assessor)


def _open(
    path: Path, kind: Kind, selection: Selection, against: Path | None, slope: float
) -> Subject | Surveyed:
    if kind is Kind.RECORDING:
        return Surveyed(path, selection)
    if kind is Kind.ARCHIVE:
        return with_extras(read_archive(path, selection, against, slope), selection)
    return Subject(path, kind, [SubjectChannel(count) for count in load_counts(path, selection)])


def _in_shared_classes(opened: list[Subject | Surveyed], selection: Selection) -> list[Subject]:
    """Count the recordings, each channel in the classes of those that it is compared with."""
    stored: dict[_Key, Rainflow] = {}
    spans: dict[_Key, dict[tuple[int, str], Limits]] = defaultdict(dict)
    for place, each in enumerate(opened):
        if isinstance(each, Surveyed):
            limits = each.limits
            for key, name in zip(
                _keys((n, each.recording.unit(n)) for n in limits), limits, strict=True
            ):
                spans[key][place, name] = limits[name]
        else:
            counts = [channel.count for channel in each.channels]
            limits = {count.name: count.rainflow.limits for count in counts}
            for key, count in zip(_keys((c.name, c.unit) for c in counts), counts, strict=True):
                stored.setdefault(key, count.rainflow)
        _check_drawable(each.path, limits)
    classings: dict[int, dict[str, Classing]] = defaultdict(dict)
    for key, own in spans.items():
        shared = share_classes(list(own.values()), stored.get(key), selection)
        for (place, name), classing in zip(own, shared, strict=True):
            classings[place][name] = classing
    return [
        each.read(classings[place]) if isinstance(each, Surveyed) else each
        for place, each in enumerate(opened)
    ]


def _check_drawable(path: Path, limits: dict[str, Limits]) -> None:
    if len(limits) > MOST_CHANNELS:
        raise ValueError(
            f"{path} has {len(limits):,} channels, and a report draws at most {MOST_CHANNELS}; "
            "pick some with --channel"
        )
    for name, own in limits.items():
        if max(map(abs, own)) > LARGEST_DRAWN:
            raise ValueError(
                f"channel {name!r} of {path} passes {LARGEST_DRAWN:g}, "
                "which is too large to draw; scale it down"
            )


def _assessed(subject: Subject, selection: Selection, assessor: Assessor) -> list[ChannelDamage]:
    """Return the damage of each channel as `rainwire damage` gives it, and over time."""
    if not subject.channels:
        return []
    edges = {}
    for channel in subject.channels:
        if (trace := channel.trace) is not None:
            # An archive's points keep the run's sample numbers where it is cut.
            first = trace.start * (subject.rate or 0) if subject.kind is Kind.ARCHIVE else 0
            ends = np.linspace(0, trace.samples, min(_SPANS, trace.samples or 1) + 1)
            edges[channel.count.name] = np.ceil(ends + math.floor(first + 0.5)).astype(np.int64)
    if subject.kind is Kind.ARCHIVE:
        selection = replace(selection, channels=tuple(edges), run=subject.run)
    if subject.verification and subject.verification.against:
        selection = replace(selection, reading=ReadOptions(selection.reading.sample_rate))
    found = assess_signals(subject.path, selection, replace(assessor, sketch=True, edges=edges))
    if subject.kind is Kind.SAVED_COUNT:
        return found
    by_name = {channel.name: channel for channel in found}
    return [by_name[channel.count.name] for channel in subject.channels]


def _keys(channels: Iterable[tuple[str, str]]) -> list[_Key]:
    seen: Counter[tuple[str, str]] = Counter()
    keys = []
    for name, unit in channels:
        key = _plain(name).casefold(), _plain(unit)
        seen[key] += 1
        keys.append((*key, seen[key]))
    return keys


def _plain(text: str) -> str:
    """Even out spacing, and signs that look alike, such as the two Unicode has for micro."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def _labels(paths: Sequence[Path]) -> list[str]:
    parts = [path.absolute().parts for path in paths]

    def shortest(own: tuple[str, ...]) -> str:
        depth = 1
        while any(other != own and other[-depth:] == own[-depth:] for other in parts):
            depth += 1
        return Path(*own[-depth:]).as_posix()

    return distinct([shortest(own) for own in parts])
