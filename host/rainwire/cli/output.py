"""What commands print: results on standard output, notes and progress on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import click

from rainwire.basics.json_text import json_pieces
from rainwire.basics.spelling import columns, one_line
from rainwire.cli import terminal


def print_json(document: object) -> None:
    sys.stdout.writelines(json_pieces(document))
    click.echo()


def note(text: str) -> None:
    click.echo(f"note: {one_line(text)}", err=True)


def tell(text: str) -> None:
    """Say what a command is doing."""
    click.echo(text, err=True)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print aligned columns. No cell is cut or read as markup."""
    lines = [[one_line(cell) for cell in line] for line in (headings, *rows)]
    widths = [max(map(columns, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, strict=True)
        text = "  ".join(cell + " " * (width - columns(cell)) for cell, width in cells)
        terminal.secho(text.rstrip(), bold=line is lines[0] or None)


@contextmanager
def progress(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar in a terminal, and give the function that sets its fraction."""
    if not sys.stderr.isatty():
        yield lambda fraction: None
        return
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=terminal.console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
