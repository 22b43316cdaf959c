"""The parts of logger.toml, each checked and put into the numbers that a board needs."""
