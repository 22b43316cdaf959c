"""The options of commands that talk to a board."""

import click

from rainwire.cli.options import FILE
from rainwire.link.port import DEFAULT_BAUD

baud_option = click.option(
    "--baud",
    type=click.IntRange(300),
    default=DEFAULT_BAUD,
    show_default=True,
    metavar="RATE",
    help="The speed of a UART link. USB ignores it.",
)
archive_option = click.option(
    "--archive", required=True, type=FILE, metavar="FILE", help="The archive to make or add to."
)
timeout_option = click.option(
    "--timeout",
    type=click.FloatRange(0, min_open=True),
    default=20.0,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for the board to answer.",
)
