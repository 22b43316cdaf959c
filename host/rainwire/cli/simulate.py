"""`rainwire simulate`."""

import signal
from pathlib import Path

import click

from rainwire.board.scaling import group_all, reading_notes, scale_channels
from rainwire.board.virtual import virtual_board
from rainwire.cli.link_options import group_gate_option, weight_option
from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, selection_options
from rainwire.files import open_recording
from rainwire.sources import Selection


@click.command("simulate")
@click.argument("file", type=FILE)
@click.option(
    "--rate",
    type=float,
    metavar="HZ",
    help="Sample at this pace, host or no host. Default: as fast as a host takes the points.",
)
@group_gate_option
@weight_option
@selection_options("run")
def command(
    file: Path,
    rate: float | None,
    group_gate: float | None,
    weights: tuple[float, ...],
    selection: Selection,
) -> int:
    """Start a virtual board that samples FILE, and print its port.

    It stays up until a host has acknowledged the end.
    """
    if rate is not None and not 0.001 <= rate <= 1e9:
        raise ValueError(f"--rate must be from 0.001 to 1e9 samples a second, not {rate:g}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    recording = open_recording(file, selection.reading)
    channels = scale_channels(recording, selection)
    print_notes([(channel.name, reading_notes(recording, channel)) for channel in channels])
    groups = group_all(channels, group_gate, weights)
    with virtual_board(recording, channels, groups, rate) as board:
        click.echo(board.port)
        click.echo(f"The firmware runs on {board.runtime}.", err=True)
        if status := board.process.wait():
            raise ValueError(f"the virtual board ended with status {status}")
    return 0
