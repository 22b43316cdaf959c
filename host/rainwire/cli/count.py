"""`rainwire count`."""

import math
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import click
import numpy as np

from rainwire.cli import by_file
from rainwire.cli.notes import print_notes
from rainwire.cli.options import (
    FILE,
    count_output_option,
    json_option,
    plot_option,
    selection_options,
)
from rainwire.cli.output import print_json, print_table
from rainwire.counting.channels import ChannelCount
from rainwire.counting.classes import class_digits
from rainwire.counting.rainflow import Rainflow
from rainwire.files.saved import counts_document
from rainwire.sources.selection import Selection
from rainwire.workflows.count import count_sources
from rainwire.workflows.fleet import results

_HEADINGS = ["channel", "unit", "samples", "seconds", "limits", "gate", "cycles", "largest", "span"]
_MOST_IN_DETAIL = 8
_RANGES_SHOWN = 5


@click.command("count")
@click.argument("sources", nargs=-1, required=True, type=FILE, metavar="SOURCE...")
@count_output_option
@plot_option("the matrices")
@by_file.scheduler_option
@selection_options()
@json_option
def command(
    sources: tuple[Path, ...],
    output: Path | None,
    plot: Path | None,
    scheduler: str | None,
    selection: Selection,
    as_json: bool,
) -> int:
    """Count rainflow cycles in recordings, archives or saved counts.

    The summary gives each channel's closed cycles, the range of the largest, and the span of its
    residue. Ranges run from peak to valley, between class centres.
    """
    counted = count_sources(sources, selection, output, plot, scheduler)
    outcomes, counts, many = counted.outcomes, counted.counts, len(sources) > 1
    if as_json:
        files = {"files": by_file.files_document(outcomes)} if many else {}
        print_json(counts_document(counts, counted.origins) | files)
    else:
        by_file.print_by_file(outcomes, _HEADINGS, lambda own: map(_summary, own))
        if not many:
            _print_details(counts)
    for path, own in results(outcomes):
        print_notes([(count.name, count.caveats) for count in own], f"{path}: " if many else "")
    return by_file.finish(outcomes)


def _summary(count: ChannelCount) -> list[str]:
    rainflow = count.rainflow
    ranges = _closed_ranges(rainflow)
    span = np.ptp(rainflow.residue) if len(rainflow.residue) else 0
    return [
        count.name,
        count.unit,
        "" if rainflow.samples is None else f"{rainflow.samples:,}",
        "" if count.seconds is None else f"{count.seconds:,.{7 if count.seconds < 1e7 else 12}g}",
        " to ".join(_level(limit, rainflow) for limit in rainflow.limits),
        "" if rainflow.gate is None else f"{rainflow.gate:.4g}",
        f"{rainflow.matrix.sum():,}",
        _range(ranges[0][0], rainflow) if ranges else "",
        _range(int(span), rainflow),
    ]


def _print_details(counts: Sequence[ChannelCount]) -> None:
    if len(counts) > _MOST_IN_DETAIL:
        click.echo("\nPick a channel with --channel to see its largest ranges and its residue.")
        return
    for count in counts:
        rainflow = count.rainflow
        unit = f" [{count.unit}]" if count.unit else ""
        click.echo(f"\n{count.name}{unit}, in {rainflow.classes} classes of {rainflow.width:.4g}")
        if ranges := _closed_ranges(rainflow)[:_RANGES_SHOWN]:
            print_table(
                ["  largest ranges", *(_range(steps, rainflow) for steps, _ in ranges)],
                [["  closed cycles", *(f"{cycles:,}" for _, cycles in ranges)]],
            )
        levels = " ".join(_level(value, rainflow) for value in rainflow.centres[rainflow.residue])
        click.echo(click.wrap_text(levels or "none", 100, "  residue         ", " " * 18))


def _closed_ranges(rainflow: Rainflow) -> list[tuple[int, int]]:
    """Return each range, in classes, that has closed cycles, and their number; largest first."""
    starts, turns = np.nonzero(rainflow.matrix)
    totals = np.zeros(rainflow.classes, np.int64)
    np.add.at(totals, np.abs(starts - turns), rainflow.matrix[starts, turns])
    return [(int(steps), int(totals[steps])) for steps in np.flatnonzero(totals)[::-1]]


def _range(steps: int, rainflow: Rainflow) -> str:
    """Write a range, which may be twice the largest float."""
    size = steps * rainflow.width
    return f"{size if math.isfinite(size) else steps * Decimal(rainflow.width):.4g}"


def _level(value: float, rainflow: Rainflow) -> str:
    """Write a value with enough digits to tell the classes apart, however large their offset."""
    return f"{value:.{class_digits(max(map(abs, rainflow.limits)), rainflow.width)}g}"
