"""A report's numbers, for JSON."""

from dataclasses import asdict
from typing import Any

from rainwire.report.comparison import Comparison, Entry
from rainwire.report.subject import Subject


def results_document(subjects: list[Subject], comparisons: list[Comparison]) -> dict[str, Any]:
    return {
        "sources": [_subject_document(subject) for subject in subjects],
        "channels": [
            _entry_document(subjects[entry.place], comparison, entry)
            for comparison in comparisons
            for entry in comparison.entries
        ],
    }


def _subject_document(subject: Subject) -> dict[str, Any]:
    verification = subject.verification
    return {
        "source": str(subject.path),
        "kind": subject.kind.name.lower(),
        "run": subject.run,
        "state": verification.state if verification else None,
        "findings": [asdict(s) for s in verification.findings] if verification else [],
        "events": [asdict(event) for event in verification.events] if verification else [],
        "shares": verification.shares if verification else None,
        **(subject.trips.document() if subject.trips else {}),
        "samples": subject.samples,
        "points": subject.points,
        "reduction": subject.reduction,
        "cycles": subject.cycles,
    }


def _entry_document(subject: Subject, comparison: Comparison, entry: Entry) -> dict[str, Any]:
    count, trace = entry.channel.count, entry.channel.trace
    return {
        "source": str(subject.path),
        **entry.assessed.document(),
        "samples": count.rainflow.samples,
        "points": trace.points if trace else None,
        "reduction": entry.channel.reduction,
        "cycles": entry.cycles,
        "extremes": entry.extremes,
        "largest_range": entry.largest_range,
        "pseudo_damage": entry.pseudo_damage,
        "relative_damage": comparison.relative_damage(entry),
        "relative_in_classes": comparison.by_classes(entry),
        "notes": comparison.notes(entry),
    }
