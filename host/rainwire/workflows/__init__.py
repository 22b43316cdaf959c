"""The work of each command, from its inputs to its result. Nothing here parses or prints."""
