"""`rainwire info`."""

from pathlib import Path
from typing import Any

import click

from rainwire.basics.spelling import one_line
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import print_json, print_table
from rainwire.sources.selection import Selection
from rainwire.workflows.info import ChannelFacts, FileFacts, describe_file


@click.command("info")
@click.argument("file", type=FILE)
@selection_options("classes", "limits", "gate", "run", "conditioning")
@json_option
def command(file: Path, selection: Selection, as_json: bool) -> None:
    """Show what a recording holds, and every assumption made in reading it.

    Run this first on a strange file. The options that settle a doubt here do so in every command.
    """
    facts = describe_file(file, selection)
    if as_json:
        print_json(_document(file, facts))
        return
    count = len(facts.channels)
    click.echo(one_line(f"{file}: {facts.format}, {count:,} channel{'s' * (count != 1)}"))
    for title, channels in (("channel", facts.channels), ("clock or counter", facts.aside)):
        if channels:
            click.echo()
            print_table(
                [title, "unit", "rate (Hz)", "samples", "seconds", "min", "max", "missing"],
                map(_row, channels),
            )
    if facts.assumptions or facts.notes:
        click.echo()
    for label, texts in (("assumed", facts.assumptions), ("note", facts.notes)):
        for text in texts:
            click.echo(f"{label}: {one_line(text)}")


def _row(channel: ChannelFacts) -> list[str]:
    def figure(value: float | None) -> str:
        return "-" if value is None else f"{value:.6g}"

    return [
        channel.name,
        channel.unit or "-",
        figure(channel.rate),
        f"{channel.samples:,}",
        *map(figure, (channel.seconds, channel.lowest, channel.highest)),
        f"{channel.missing:,}",
    ]


def _document(file: Path, facts: FileFacts) -> dict[str, Any]:
    def entry(channel: ChannelFacts) -> dict[str, Any]:
        return {
            "name": channel.name,
            "unit": channel.unit,
            "rate": channel.rate,
            "samples": channel.samples,
            "seconds": channel.seconds,
            "min": channel.lowest,
            "max": channel.highest,
            "missing": channel.missing,
        }

    return {
        "source": str(file),
        "format": facts.format,
        "channels": list(map(entry, facts.channels)),
        "aside": list(map(entry, facts.aside)),
        "assumptions": facts.assumptions,
        "notes": facts.notes,
    }
