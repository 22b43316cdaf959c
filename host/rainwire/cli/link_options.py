"""The options of commands that talk to a board."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import click

from rainwire.cli.options import FILE
from rainwire.link.port import DEFAULT_BAUD

_Command = TypeVar("_Command", bound=Callable[..., Any])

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


def seconds_option(default: float | None, text: str) -> Callable[[_Command], _Command]:
    return click.option(
        "--seconds",
        type=click.FloatRange(0, min_open=True),
        callback=_finite,
        default=default,
        show_default=default is not None,
        metavar="SECONDS",
        help=text,
    )


def _finite(context: click.Context, option: click.Parameter, value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise click.BadParameter(f"{value} is not a length of time")
    return value
