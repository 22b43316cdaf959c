"""The options that pick trips or dates of an archive's run."""

import click

PERIOD_OPTIONS = {
    "trips": click.option(
        "--trip",
        "trips",
        multiple=True,
        metavar="N",
        help="Only these trips of an archive's run, such as 3, 5-8 or 2,7; see `runs --trips`.",
    ),
    "since": click.option(
        "--since", metavar="DATE", help="Only what was logged from this day or time on, in UTC."
    ),
    "until": click.option(
        "--until", metavar="DATE", help="Only what was logged up to this time, or this day's end."
    ),
}
