"""The serial link to a board: frames, messages, and the host's side of the protocol."""
