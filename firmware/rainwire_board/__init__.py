"""The rainwire firmware: sample sources, the logger, its link and its checkpoints."""
