"""The link to a board: frames, messages, a run's description, and the host's side of it."""
