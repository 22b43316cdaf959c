"""The player: making it of an uploaded job, and its loop."""
