"""The options that `reconstruct` and `play` share, as one argument `choice`."""

import click

from rainwire.cli.options import grouped
from rainwire.workflows.history_choice import HistoryChoice

history_options = grouped(
    "choice",
    HistoryChoice,
    click.option(
        "--seed",
        type=int,
        metavar="N",
        help="Picks the history. Default: a new one, which is printed.",
    ),
    click.option("--symmetric", is_flag=True, help="Let each cycle run in either direction."),
    click.option(
        "--matrix/--recording",
        default=None,
        help="What a text SOURCE is. Default: a square table of counts is a matrix.",
    ),
)
