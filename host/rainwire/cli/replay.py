"""`rainwire replay`."""

from pathlib import Path

import click

from rainwire.cli.group_options import group_options
from rainwire.cli.link_options import archive_option, baud_option
from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, grouped, json_option, selection_options
from rainwire.cli.output import tell
from rainwire.cli.status import show_status
from rainwire.cli.verify import print_verified
from rainwire.sources.selection import Selection
from rainwire.workflows.replay import Route, replay
from rainwire.workflows.sampling import Grouping

_route_options = grouped(
    "route",
    Route,
    archive_option,
    click.option("--port", metavar="PORT", help="A deployed board. Default: a virtual one."),
    baud_option,
)


@click.command("replay")
@click.argument("file", type=FILE)
@_route_options
@group_options
@selection_options("run", "conditioning")
@json_option
def command(
    file: Path, route: Route, grouping: Grouping, selection: Selection, as_json: bool
) -> int:
    """Send FILE through a board into an archive, and compare with the host's own count.

    Floats are scaled to the board's 16 bits. Exits with 1 if the counts differ.
    """
    verified, runtime = replay(
        file, route, grouping, selection, print_notes, show_status(log=False)
    )
    if runtime:
        tell(f"The virtual board ran on {runtime}.")
    print_verified(verified, as_json)
    return int(verified.failed)
