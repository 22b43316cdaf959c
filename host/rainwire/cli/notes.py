"""Printing the notes of many channels without repeating them."""

from collections.abc import Sequence

from rainwire.basics.matching import names_by_note
from rainwire.cli.output import note


def print_notes(notes: Sequence[tuple[str, Sequence[str]]], prefix: str = "") -> None:
    """Print the notes that go with each channel's name. One that all of several have comes once."""
    for text, names in names_by_note(notes).items():
        subject = "" if 1 < len(names) == len(notes) else f"{', '.join(names)}: "
        note(f"{prefix}{subject}{text}")
