"""What a load for a rig lacks of its SOURCE's damage, by its classes and its gates."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rainwire.counting.channels import ChannelCount
from rainwire.life.doubts import shortens
from rainwire.sources.assessed import Assessor
from rainwire.sources.assessment import Draft, finest_drafts
from rainwire.sources.selection import Kind, Selection, kind_of

_STORED_GATE = "swings up to the stored gate"


def with_losses(
    counts: list[ChannelCount], path: Path, selection: Selection, assessors: Sequence[Assessor]
) -> list[ChannelCount]:
    """Return the counts with all that their points tell, and their worst losses on these curves."""
    by_curve = [[(0.0, list[str]()) for _ in counts]]
    for assessor in assessors:
        # What cannot be summed is refused by the caller, which names the channel.
        with suppress(ValueError):
            by_curve.append(list(_losses(counts, path, selection, assessor)))
    return [
        replace(count, notes=tuple(dict.fromkeys([*count.notes, *max(losses)[1]])))
        for count, *losses in zip(counts, *by_curve, strict=True)
    ]


def gate_notes(
    kept: dict[str, float], path: Path, selection: Selection, assessor: Assessor
) -> dict[str, list[str]]:
    """Return notes on what the gates took from channels that are left with the damage `kept`."""
    stored, notes = kind_of(path, selection) is Kind.ARCHIVE, dict[str, list[str]]()
    if stored or selection.gate:
        drafts = finest_drafts(path, replace(selection, channels=tuple(kept)), assessor)
        for name, fine in drafts.items():
            notes[name] = _stored_gate_notes(fine, assessor) * stored
            if shortens(kept[name], whole := fine.channel.damage.total):
                notes[name].append(
                    f"--gate leaves only {kept[name] / whole:.0%} of the damage at slope "
                    f"{assessor.curve.slope:g}, and the share is of that; leave it out"
                )
    return notes


def _losses(
    counts: list[ChannelCount], path: Path, selection: Selection, assessor: Assessor
) -> Iterator[tuple[float, list[str]]]:
    """Yield the most that each count may lack, as a share of the damage, and the notes on it."""
    kind, finest = kind_of(path, selection), dict[str, Draft]()
    if kind is not Kind.SAVED_COUNT:
        names = tuple(count.name for count in counts)
        finest = finest_drafts(path, replace(selection, channels=names), assessor)
    for count in counts:
        own = Draft(assessor.of_count(count), count.rainflow.samples)
        fine, notes = finest.get(count.name, own), list[str]()
        kept, whole = own.channel.damage.total, fine.channel.damage.total
        if shortens(kept, whole):
            notes.append(
                f"its classes and gate keep only {kept / whole:.0%} of the damage at slope "
                f"{assessor.curve.slope:g}; more --classes and a smaller --gate settle it"
            )
        # A count that was saved by one of these commands has been told already.
        if kind is not Kind.RECORDING and not any(_STORED_GATE in note for note in count.notes):
            notes += [*fine.told, *_stored_gate_notes(fine, assessor)]
            whole += assessor.under_the_gate(fine.channel, fine.samples)
        yield (max(1 - kept / whole, 0.0) if whole else 0.0), notes


def _stored_gate_notes(draft: Draft, assessor: Assessor) -> list[str]:
    total = draft.channel.damage.total
    if not shortens(total, most := total + assessor.under_the_gate(draft.channel, draft.samples)):
        return []
    return [
        f"{_STORED_GATE} of {draft.channel.counting.gate:.4g} are gone, and at slope "
        f"{assessor.curve.slope:g} they may have done up to {1 - total / most:.0%} of the damage; "
        "only a recording, or a run with a smaller gate, settles it"
    ]
