"""Printing the notes of many channels without repeating them."""

from collections.abc import Sequence

from rainwire.cli.output import note


def print_notes(notes: Sequence[tuple[str, Sequence[str]]], prefix: str = "") -> None:
    """Print the notes that go with each channel's name. One that all of several have comes once."""
    for text in dict.fromkeys(text for _, own in notes for text in own):
        names = [name for name, own in notes if text in own]
        subject = "" if 1 < len(names) == len(notes) else f"{', '.join(names)}: "
        note(f"{prefix}{subject}{text}")
