"""The options that commands share."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from rainwire.files import ReadOptions
from rainwire.sources import Selection

Command = Callable[..., Any]

FILE = click.Path(path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")

_SELECTION = {
    "channels": click.option(
        "--channel",
        "channels",
        multiple=True,
        metavar="NAME",
        help="A channel to use; repeatable. Default: every numeric channel but time.",
    ),
    "classes": click.option("--classes", type=int, metavar="N", help="Classes. Default: 64."),
    "limits": click.option(
        "--limits",
        type=(float, float),
        metavar="LO HI",
        help="Outer class edges. Default: the data's extremes.",
    ),
    "gate": click.option(
        "--gate",
        type=float,
        metavar="G",
        help="Swings of at most this range go. Default: one class width.",
    ),
    "run": click.option(
        "--run", type=int, metavar="N", help="The run of an archive. Default: its latest."
    ),
}
_READING = {
    "rate": click.option(
        "--sample-rate", "read_rate", type=float, metavar="HZ", help="The recording's sample rate."
    ),
}


def selection_options(*without: str) -> Callable[[Command], Command]:
    """Add the counting and reading options, less those named, as one argument `selection`."""
    chosen = {name: option for name, option in _SELECTION.items() if name not in without}

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def command(**arguments: Any) -> Any:
            reading = ReadOptions(**{name: arguments.pop(f"read_{name}") for name in _READING})
            selection = Selection(**{name: arguments.pop(name) for name in chosen}, reading=reading)
            return function(selection=selection, **arguments)

        decorated: Command = command
        for option in reversed([*chosen.values(), *_READING.values()]):
            decorated = option(decorated)
        return decorated

    return decorate
