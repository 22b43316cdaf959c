"""`rainwire simulate`."""

import signal
from pathlib import Path

import click

from rainwire.board.virtual import VirtualBoard
from rainwire.cli.group_options import group_options
from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, selection_options
from rainwire.cli.output import tell
from rainwire.sources.selection import Selection
from rainwire.workflows.sampling import Grouping
from rainwire.workflows.simulate import simulate

_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command("simulate")
@click.argument("file", type=FILE)
@click.option(
    "--rate",
    type=float,
    metavar="HZ",
    help="Sample at this pace, host or no host. Default: as fast as a host takes the points.",
)
@click.option(
    "--flash",
    type=_FOLDER,
    metavar="DIR",
    help="Keep checkpoints in this folder. Killing the board and starting it with the same options "
    "is then a power cycle: the run goes on, and FILE starts again as its next trip.",
)
@click.option(
    "--card",
    type=_FOLDER,
    metavar="DIR",
    help="Log to this folder as to a memory card, for `rainwire collect`. No host is needed.",
)
@group_options
@selection_options("run", "conditioning")
def command(
    file: Path,
    rate: float | None,
    flash: Path | None,
    card: Path | None,
    grouping: Grouping,
    selection: Selection,
) -> None:
    """Start a virtual board that samples FILE, and print its port.

    It stays up until a host has acknowledged the end, or with --card until the end is on the card.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    simulate(file, rate, grouping, selection, print_notes, _print_port, flash, card)


def _print_port(board: VirtualBoard) -> None:
    click.echo(board.port)
    tell(f"The firmware runs on {board.runtime}.")
