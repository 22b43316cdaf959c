"""The benchmark: every speed and memory figure, measured against its target."""
