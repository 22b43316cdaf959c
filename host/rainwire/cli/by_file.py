"""What the commands that take many files share.

Such a command prints the outcome of each file, and returns `finish(outcomes)`.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar, cast

import click

from rainwire.cli.output import print_table
from rainwire.workflows.fleet import Outcome, results

T = TypeVar("T")

scheduler_option = click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on this Dask cluster, whose workers see the same files. Default: this PC's cores.",
)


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
