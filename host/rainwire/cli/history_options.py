"""The options that `reconstruct` and `play` share."""

import click

seed_option = click.option(
    "--seed", type=int, metavar="N", help="Picks the history. Default: a new one, which is printed."
)

symmetric_option = click.option(
    "--symmetric", is_flag=True, help="Let each cycle run in either direction."
)

matrix_option = click.option(
    "--matrix/--recording",
    default=None,
    help="What a text SOURCE is. Default: a square table of counts is a matrix.",
)
