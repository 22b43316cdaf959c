"""Logging to a memory card. docs/card.md has the format. A board with no card loads none of it."""
