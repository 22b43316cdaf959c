"""`rainwire replay`."""

from contextlib import ExitStack, closing
from pathlib import Path

import click

from rainwire.archive.reader import open_archive
from rainwire.archive.writer import Writer
from rainwire.board.replay import replay_over_link, replay_virtually
from rainwire.board.scaling import group_all, reading_notes, scale_channels
from rainwire.cli.link_options import archive_option, baud_option, group_gate_option, weight_option
from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.status import show_status
from rainwire.cli.verify import verify_and_print
from rainwire.files import open_recording
from rainwire.link.port import Port
from rainwire.sources import Selection


@click.command("replay")
@click.argument("file", type=FILE)
@archive_option
@click.option("--port", metavar="PORT", help="A deployed board. Default: a virtual one.")
@baud_option
@group_gate_option
@weight_option
@selection_options("run")
@json_option
def command(
    file: Path,
    archive: Path,
    port: str | None,
    baud: int,
    group_gate: float | None,
    weights: tuple[float, ...],
    selection: Selection,
    as_json: bool,
) -> int:
    """Send FILE through a board into an archive, and compare with the host's own count.

    Floats are scaled to the board's 16 bits. Exits with 1 if the counts differ.
    """
    recording = open_recording(file, selection.reading)
    channels = scale_channels(recording, selection)
    print_notes([(channel.name, reading_notes(recording, channel)) for channel in channels])
    groups = group_all(channels, group_gate, weights)
    with ExitStack() as stack:
        link = stack.enter_context(Port(port, baud)) if port else None
        writer = stack.enter_context(closing(Writer(archive)))
        watch = stack.enter_context(show_status(log=False))
        if link:
            replay_over_link(recording, channels, writer, watch, groups, link)
        else:
            runtime = replay_virtually(recording, channels, writer, watch, groups)
            click.echo(f"The virtual board ran on {runtime}.", err=True)
    with open_archive(archive) as opened:
        return verify_and_print(opened, writer.runs[-1:], recording, as_json)
