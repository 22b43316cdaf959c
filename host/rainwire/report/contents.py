"""A report's contents: its sources, and their channels matched up for comparison."""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rainwire.archive.recount import State
from rainwire.files.names import distinct
from rainwire.life.miner import DEFAULT_SLOPE, Damage, damage
from rainwire.life.sn_curve import SNCurve
from rainwire.life.spectrum import class_spectrum
from rainwire.report.from_archive import read_archive
from rainwire.report.from_recording import read_recording
from rainwire.report.subject import Subject, SubjectChannel, closed_cycles
from rainwire.sources.loading import load_counts
from rainwire.sources.selection import Kind, Selection, kind_of

# Axes need room for their margins and ticks below the largest float.
_LARGEST_DRAWN = 1e300


@dataclass(frozen=True)
class Entry:
    """A channel of the report's source number `place`, which is called `label`."""

    place: int
    label: str
    channel: SubjectChannel
    damage: Damage

    @property
    def cycles(self) -> int:
        return closed_cycles(self.channel.count)

    @property
    def extremes(self) -> tuple[float, float] | None:
        """The lowest and highest turning point, where the source has its points."""
        trace = self.channel.trace
        if trace is None or not trace.points:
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

    def relative_damage(self, entry: Entry) -> float | None:
        """Return an entry's pseudo-damage over the first one's, if that has any."""
        first = self.entries[0].damage.total
        return ratio if first and math.isfinite(ratio := entry.damage.total / first) else None


@dataclass(frozen=True)
class Report:
    """`labels` name the `subjects` by no more of their paths than tells them apart."""

    subjects: list[Subject]
    labels: list[str]
    comparisons: list[Comparison]
    slope: float

    @property
    def failed(self) -> bool:
        return any(s.verification and s.verification.state is State.MISMATCH for s in self.subjects)

    @property
    def inputs(self) -> list[Path]:
        raw = [subject.verification.against for subject in self.subjects if subject.verification]
        return [subject.path for subject in self.subjects] + [path for path in raw if path]

    def document(self) -> dict[str, Any]:
        """Return the report's numbers, for JSON."""
        return {
            "ok": not self.failed,
            "slope": self.slope,
            "sources": [_subject_document(subject) for subject in self.subjects],
            "channels": [
                _entry_document(self.subjects[entry.place], comparison, entry)
                for comparison in self.comparisons
                for entry in comparison.entries
            ],
        }


def build_report(
    paths: Sequence[Path],
    selection: Selection,
    slope: float = DEFAULT_SLOPE,
    against: Path | None = None,
) -> Report:
    """Read, verify and count the sources. `against` is the raw recording of the one archive."""
    curve = SNCurve(slope)
    kinds = [kind_of(path, selection) for path in paths]
    if against and kinds.count(Kind.ARCHIVE) != 1:
        raise ValueError(
            f"--against checks one archive, but the sources include {kinds.count(Kind.ARCHIVE)}"
        )
    subjects = [_read(*pair, selection, against) for pair in zip(paths, kinds, strict=True)]
    labels = _labels(paths)
    matched: dict[tuple[str, str, int], Comparison] = {}
    for place, subject in enumerate(subjects):
        seen: Counter[tuple[str, str]] = Counter()
        for channel in subject.channels:
            count = channel.count
            if max(map(abs, count.rainflow.limits)) > _LARGEST_DRAWN:
                raise ValueError(
                    f"channel {count.name!r} of {subject.path} passes {_LARGEST_DRAWN:g}, "
                    "which is too large to draw; scale it down"
                )
            key = _plain(count.name).casefold(), _plain(count.unit)
            seen[key] += 1
            own = matched.setdefault((*key, seen[key]), Comparison(count.name, count.unit, []))
            own.entries.append(Entry(place, labels[place], channel, damage(count.rainflow, curve)))
    return Report(subjects, labels, list(matched.values()), curve.slope)


def _read(path: Path, kind: Kind, selection: Selection, against: Path | None) -> Subject:
    if kind is Kind.ARCHIVE:
        return read_archive(path, selection, against)
    if kind is Kind.RECORDING:
        return read_recording(path, selection)
    return Subject(path, kind, [SubjectChannel(count) for count in load_counts(path, selection)])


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


def _subject_document(subject: Subject) -> dict[str, Any]:
    verification = subject.verification
    return {
        "source": str(subject.path),
        "kind": subject.kind.name.lower(),
        "run": subject.run,
        "state": verification.state if verification else None,
        "findings": [asdict(s) for s in verification.findings] if verification else [],
        "events": [asdict(event) for event in verification.events] if verification else [],
        "samples": subject.samples,
        "points": subject.points,
        "reduction": subject.reduction,
        "cycles": subject.cycles,
    }


def _entry_document(subject: Subject, comparison: Comparison, entry: Entry) -> dict[str, Any]:
    count, trace = entry.channel.count, entry.channel.trace
    return {
        "source": str(subject.path),
        "name": count.name,
        "unit": count.unit,
        "samples": count.rainflow.samples,
        "points": trace.points if trace else None,
        "reduction": entry.channel.reduction,
        "cycles": entry.cycles,
        "extremes": entry.extremes,
        "largest_range": entry.largest_range,
        "pseudo_damage": entry.damage.total,
        "relative_damage": comparison.relative_damage(entry),
        "equivalent_amplitude": entry.damage.equivalent_amplitude,
        "notes": count.caveats,
    }
