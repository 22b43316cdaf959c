"""What the commands that take many files share.

Such a command calls `run_files`, prints what `results` gives, and returns `finish(outcomes)`.
"""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import click

from rainwire.cli.output import print_table, progress
from rainwire.files.progress import watching
from rainwire.fleet import Outcome, run_on_files

T = TypeVar("T")

scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on this Dask cluster, whose workers see the same files. Default: this PC's cores.",
)


def run_files(
    job: Callable[[Path], T], sources: Sequence[Path], scheduler: str | None
) -> list[Outcome[T]]:
    """Run a picklable job on each source. A lone source that fails raises its error."""
    if len(sources) == 1 and scheduler is None:
        return [Outcome(sources[0], job(sources[0]))]
    with progress(f"{len(sources):,} files") as advance, watching(None):
        outcomes = run_on_files(job, sources, scheduler, advance)
    if len(outcomes) == 1 and outcomes[0].error is not None:
        raise ValueError(outcomes[0].error)
    return outcomes


def results(outcomes: Sequence[Outcome[T]]) -> list[tuple[Path, T]]:
    """Return each file that succeeded, with its result."""
    return [(each.path, cast(T, each.result)) for each in outcomes if each.error is None]


def print_by_file(
    outcomes: Sequence[Outcome[T]],
    headings: Sequence[str],
    rows: Callable[[T], Iterable[Sequence[str]]],
) -> None:
    """Print the `rows` of each result. Several files get a column of their names."""
    if len(outcomes) == 1:
        print_table(headings, [row for _, result in results(outcomes) for row in rows(result)])
        return
    failed = [["FAILED", *[""] * (len(headings) - 1)]]
    print_table(
        ["file", *headings],
        [
            [str(each.path), *row]
            for each in outcomes
            for row in (rows(cast(T, each.result)) if each.error is None else failed)
        ],
    )


def files_document(outcomes: Sequence[Outcome[T]]) -> list[dict[str, Any]]:
    """Return the "files" list of a JSON result: each source, and its error or null."""
    return [{"source": str(each.path), "error": each.error} for each in outcomes]


def finish(outcomes: Sequence[Outcome[T]]) -> int:
    """Print a line for each file that failed, and return the exit status."""
    errors = [
        each.error if each.path.name in each.error else f"{each.path}: {each.error}"
        for each in outcomes
        if each.error is not None
    ]
    for error in errors:
        click.echo(f"rainwire: {error}", err=True)
    return 2 if errors else 0
