"""The options of the commands that write a load for a rig."""

import click

from rainwire.cli.options import grouped
from rainwire.workflows.drive import DriveOptions

drive_options = grouped(
    "drive",
    DriveOptions,
    click.option(
        "--rest",
        type=float,
        multiple=True,
        metavar="VALUE",
        help="Start and end at this level, with ramps; once, or for each channel. "
        "Default: 0 for a .drv that is reconstructed or shortened, and else no ramps.",
    ),
    click.option(
        "--ramp", type=float, metavar="SECONDS", help="The time from rest, and back. Default: 1."
    ),
    click.option("--int16", is_flag=True, help="Write RPC III as 16-bit integers, not floats."),
)

frequency_option = click.option(
    "--frequency",
    type=float,
    metavar="HZ",
    help="Cycles, of two ramps each, a second. Default: a twentieth of --rate.",
)
