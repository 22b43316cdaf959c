"""The rainwire firmware: a logger and a player, their sources and outputs, and their link."""
