"""The options that commands share."""

import functools
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click

from rainwire.archive.period import Period
from rainwire.cli.output import progress
from rainwire.cli.period_options import PERIOD_OPTIONS
from rainwire.conditioning.steps import Conditioning
from rainwire.files import ReadOptions
from rainwire.files.progress import watching
from rainwire.sources.selection import Selection

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

FILE = click.Path(path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")

count_output_option = click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="OUT",
    help="Save the count: .json, which is a SOURCE, or .csv, .tsv, .npz or .parquet.",
)


def plot_option(what: str) -> Decorator:
    return click.option(
        "--plot", type=FILE, metavar="PICTURE", help=f"Draw {what}: .png, .svg, .pdf or .jpg."
    )


def grouped(argument: str, make: Callable[..., object], *options: Decorator) -> Decorator:
    """Add options that reach the command as one `argument`: what `make` makes of their values."""

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def command(**arguments: Any) -> Any:
            values = {name: arguments.pop(name) for name in names}
            return function(**{argument: make(**values)}, **arguments)

        parameters = vars(command).setdefault("__click_params__", [])
        earlier = len(parameters)
        for option in reversed(options):
            option(command)
        names = [parameter.name for parameter in parameters[earlier:]]
        return command

    return decorate


_SELECTION = {
    "channels": click.option(
        "--channel",
        "channels",
        multiple=True,
        metavar="NAME",
        help="A channel to use; repeatable. Default: all but clocks and counters.",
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

_FOR_EVERY_CYCLE = {
    "classes": click.option(
        "--classes", type=int, metavar="N", help="Classes. Default: 64, where classes are used."
    ),
    "gate": click.option(
        "--gate",
        type=float,
        metavar="G",
        help="Swings of at most this range go. Default: none, but one class width with --classes "
        "or --limits.",
    ),
}


def _reading(name: str, metavar: str | None, text: str, **kind: Any) -> tuple[str, Command]:
    flag = f"--{name.replace('_', '-')}"
    return name, click.option(flag, f"read_{name}", metavar=metavar, help=text, **kind)


_READING = dict(
    [
        _reading("sample_rate", "HZ", "The source's rate, in place of its own.", type=float),
        _reading("time_column", "NAME", "The column of time, by name or number, or 'none'."),
        _reading("delimiter", "MARK", "comma, semicolon, tab, space, or the character."),
        _reading("decimal", "MARK", "The decimal mark: point or comma."),
        _reading("encoding", "NAME", "The text's code page, such as cp1251."),
        _reading("header_line", "N", "The line that names the columns; 0 for none.", type=int),
        _reading("data_line", "N", "The first line of data.", type=int),
        _reading("date_order", "ORDER", "dmy, mdy or ymd, for dates such as 01/02/03."),
        _reading("missing", "TEXT", "What marks a lost sample; repeatable.", multiple=True),
        _reading("skip_bad_rows", None, "Leave out rows that cannot be read.", is_flag=True),
        _reading("sheet", "NAME", "The sheet of a workbook, by name or number."),
    ]
)

_CONDITIONING = {
    "between": click.option(
        "--between",
        type=(float, float),
        metavar="START STOP",
        help="Use only this stretch, in seconds on the source's own clock.",
    ),
    "despike": click.option(
        "--despike", is_flag=True, help="Put a straight line in place of each spike."
    ),
    "zero": click.option(
        "--zero", metavar="first|mean|VALUE", help="Subtract the first sample, the mean, or this."
    ),
    "high_pass": click.option(
        "--high-pass", type=float, metavar="HZ", help="Take out offset, drift and all below this."
    ),
    "low_pass": click.option(
        "--low-pass", type=float, metavar="HZ", help="Take out all above this, shifting no phase."
    ),
}

_SECONDS_BEFORE_A_BAR = 0.4


def selection_options(*without: str, every_cycle: bool = False, own_run: bool = False) -> Decorator:
    """Add the counting, conditioning and reading options as one argument `selection`.

    `without` names counting options to leave out, or "conditioning" for all of those.
    `every_cycle` is for a command that neither gates nor classes unless it is asked to.
    Trips and dates go with "run", but stay for a command that has its `own_run` option.
    While the command runs, a slow pass over a recording shows a progress bar.
    """
    known = _SELECTION | _FOR_EVERY_CYCLE if every_cycle else _SELECTION
    counting = [option for name, option in known.items() if name not in without]
    conditioning = [] if "conditioning" in without else _CONDITIONING.values()
    counting += PERIOD_OPTIONS.values() if own_run or "run" not in without else []
    select = grouped("selection", _selection, *counting, *conditioning, *_READING.values())

    def decorate(function: Command) -> Command:
        return select(watching(_bar_if_slow)(function))

    return decorate


def _selection(**values: Any) -> Selection:
    reading = ReadOptions(**{name: values.pop(f"read_{name}") for name in _READING})
    steps = Conditioning(**{name: values.pop(name) for name in _CONDITIONING if name in values})
    period = Period.parse(**{name: values.pop(name) for name in PERIOD_OPTIONS if name in values})
    return Selection(**values, reading=reading, conditioning=steps, period=period)


@contextmanager
def _bar_if_slow(label: str, at_once: bool) -> Iterator[Callable[[float], None]]:
    began = time.monotonic()
    with ExitStack() as stack:
        shown = [stack.enter_context(progress(label))] if at_once else []

        def advance(fraction: float) -> None:
            if not shown and time.monotonic() - began > _SECONDS_BEFORE_A_BAR:
                shown.append(stack.enter_context(progress(label)))
            if shown:
                shown[0](fraction)

        yield advance
