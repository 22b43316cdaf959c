"""The options that make a multiaxial group of a recording's channels on a board."""

import click

from rainwire.cli.options import grouped
from rainwire.workflows.sampling import Grouping

group_options = grouped(
    "grouping",
    Grouping,
    click.option(
        "--group-gate",
        type=float,
        metavar="G",
        help="Also filter the channels together, as a group with this gate.",
    ),
    click.option(
        "--weight",
        "weights",
        type=float,
        multiple=True,
        metavar="W",
        help="A channel's weight in the group; once for each, in order. Default: 1.",
    ),
)
