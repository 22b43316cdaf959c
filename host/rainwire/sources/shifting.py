"""Zeroing a count, which has no samples to change: its classes move."""

from dataclasses import replace

from rainwire.conditioning.steps import Conditioning
from rainwire.counting.channels import ChannelCount
from rainwire.sources import done


def only_shifts(steps: Conditioning) -> bool:
    """Tell whether these steps do no more than subtract a given value."""
    return not isinstance(steps.zero, str) and steps == Conditioning(zero=steps.zero)


def shifted(count: ChannelCount, steps: Conditioning) -> ChannelCount:
    if not isinstance(zero := steps.zero, float):
        return count
    notes = *count.notes, *done.notes(steps, None, zero)
    return replace(count, rainflow=count.rainflow.shifted(-zero), notes=notes)
