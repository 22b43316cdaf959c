"""The logger: its loop, its counts, what it reports, and its checkpoints."""
