"""`rainwire monitor`."""

import math
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import click
from rich.console import Console, Group
from rich.live import Live
from rich.text import Text

from rainwire.basics.spelling import one_line
from rainwire.cli import terminal
from rainwire.cli.link_options import baud_option, seconds_option, timeout_option
from rainwire.cli.options import json_option
from rainwire.cli.output import print_json
from rainwire.cli.strip_chart import range_bar, strip_chart
from rainwire.workflows.monitor import INTERVAL_SECONDS, LiveChannel, LiveView, monitor

_LOG_SECONDS = 1.0
_TALLEST_CHART = 6
_BAR_WIDTH = 16
# A chart is never magnified to fewer codes than this, where one code's flicker would fill it.
_LEAST_CODES = 8


@click.command("monitor")
@click.argument("port")
@seconds_option(None, "Stop after this long. Default: at Ctrl-C.")
@baud_option
@timeout_option
@json_option
def command(port: str, seconds: float | None, baud: int, timeout: float, as_json: bool) -> None:
    """Show each channel of the board on PORT live, while it goes on logging.

    Noise is the standard deviation over the last second. The bar spans the channel's limits, and
    marks what has been seen of them. Away from a terminal, it prints lines once a second.
    """
    with suppress(ValueError):  # Only the main thread may handle signals.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    if as_json:
        print_json(monitor(port, baud, timeout, seconds, lambda view: None).summary())
        return
    with _charts() if sys.stdout.isatty() else _lines() as show:
        view = monitor(port, baud, timeout, seconds, show)
    if not sys.stdout.isatty():
        _print_lines(view)


@contextmanager
def _charts() -> Iterator[Callable[[LiveView], None]]:
    console = terminal.console()
    with Live(
        console=console, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
    ) as live:
        yield _every(
            INTERVAL_SECONDS, lambda view: live.update(_screen(view, console), refresh=True)
        )


@contextmanager
def _lines() -> Iterator[Callable[[LiveView], None]]:
    yield _every(_LOG_SECONDS, _print_lines)


def _every(seconds: float, show: Callable[[LiveView], None]) -> Callable[[LiveView], None]:
    shown_at = time.monotonic()

    def when_due(view: LiveView) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at >= seconds:
            shown_at = time.monotonic()
            show(view)

    return when_due


def _print_lines(view: LiveView) -> None:
    click.echo(f"{view.seconds:.1f} s | {_heading(view).plain}")
    for channel in view.channels:
        click.echo(f"  {_figures(channel, _name_width(view)).plain}")


def _name_width(view: LiveView) -> int:
    return max(Text(one_line(channel.settings.name)).cell_len for channel in view.channels)


def _screen(view: LiveView, console: Console) -> Group:
    lines = [_heading(view)]
    figures = [_figures(c, min(_name_width(view), console.width // 4)) for c in view.channels]
    taken = sum(len(line.wrap(console, console.width)) for line in (*lines, *figures))
    height = min((console.height - 1 - taken) // max(len(figures), 1), _TALLEST_CHART)
    for channel, line in zip(view.channels, figures, strict=True):
        lines.append(line)
        if height > 0:
            lines += _chart(channel, console, height)
    return Group(*lines)


def _heading(view: LiveView) -> Text:
    text = Text(one_line(view.state), "bold green" if view.state == "logging" else "bold yellow")
    parts = [Text(f"{view.samples:,} samples")] if view.samples is not None else []
    parts += [Text("card ready")] if view.card_ready else []
    parts += [Text(trouble, "bold red") for trouble in view.troubles]
    return Text(" | ").join([text, *parts])


def _figures(channel: LiveChannel, name_width: int) -> Text:
    settings, value, noise = channel.settings, channel.value, channel.noise
    name = Text(one_line(settings.name), "bold")
    name.pad_right(max(name_width - name.cell_len, 0))
    parts = [name]
    if value is None or not channel.seen:
        parts.append(Text("no samples yet"))
    else:
        width = max(len(_number(limit, channel)) for limit in settings.limits)
        shown = f"{_number(value, channel):>{width}} {one_line(settings.unit)}".rstrip()
        bar = range_bar((channel.seen.low, channel.seen.high), value, settings.limits, _BAR_WIDTH)
        parts += [
            Text(shown, "bold cyan"),
            Text(f"noise {'' if noise is None else _number(noise, channel):<{width - 1}}"),
            Text(f"range {bar} {channel.range_used:4.0%}"),
        ]
    return Text("  ").join(parts + [Text(text, "bold red") for text in channel.warnings])


def _chart(channel: LiveChannel, console: Console, height: int) -> list[Text]:
    if not channel.history:
        return [Text()] * height
    margin = 2 + max(len(_number(limit, channel)) for limit in channel.settings.limits)
    spans = [(reading.low, reading.high) for _, reading in channel.history]
    least = _LEAST_CODES * abs(channel.settings.scale)
    braille = console.encoding.startswith("utf")
    rows, (low, high) = strip_chart(
        spans, max(console.width - margin - 3, 1), height, least, braille
    )
    labels = [""] * height
    if height > 1:
        labels[0], labels[-1] = _number(high, channel), _number(low, channel)
    return [
        Text.assemble((f"{label:>{margin}} |", "dim"), (row, "cyan"), no_wrap=True)
        for label, row in zip(labels, rows, strict=True)
    ]


def _number(value: float, channel: LiveChannel) -> str:
    """Give about five figures of the channel's span, and so never fewer than its codes have."""
    low, high = channel.settings.limits
    places = 4 - math.floor(math.log10(high - low))
    return f"{value:z.{max(places, 0)}f}" if -6 < places < 10 else f"{value:.5g}"
