"""Putting the logger on a board, and getting the board's prompt back."""

from collections.abc import Callable
from pathlib import Path

from rainwire.board import console
from rainwire.board.config import load_config, read_config
from rainwire.board.deploy import Deployment, install
from rainwire.board.firmware import compile_file
from rainwire.board.outlook import Outlook, foresee
from rainwire.link.port import Port


def deploy(
    port: str, config: Path, patience: float, tell: Callable[[str], None] = lambda step: None
) -> Deployment:
    """Check the settings file, and install the firmware with it on the board at `port`."""
    settings, own_source = load_config(config)
    return install(port, settings, own_source, config, patience, tell)


def dry_run(config: Path) -> Outlook:
    """Check the settings file as far as can be done with no board, and say what it will give."""
    checked = read_config(config)
    if source := checked.own_source:
        compile_file(source.name, source.read_bytes(), "armv6m")
    return foresee(checked)


def leave_at_prompt(port: str, patience: float) -> None:
    """Have the board save its counts, stop logging, and go to the REPL."""
    with Port(port) as opened:
        console.reach_prompt(opened, patience)
