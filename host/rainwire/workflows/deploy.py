"""Putting the logger on a board, and getting the board's prompt back."""

from collections.abc import Callable
from pathlib import Path

from rainwire.board.config import load_config
from rainwire.board.console import reach_prompt
from rainwire.board.deploy import Deployment, install
from rainwire.link.port import Port


def deploy(
    port: str, config: Path, patience: float, tell: Callable[[str], None] = lambda step: None
) -> Deployment:
    """Check the settings file, and install the firmware with it on the board at `port`."""
    settings, own_source = load_config(config)
    return install(port, settings, own_source, config, patience, tell)


def leave_at_prompt(port: str, patience: float) -> None:
    """Have the board save its counts, stop logging, and go to the REPL."""
    with Port(port) as opened:
        reach_prompt(opened, patience)
