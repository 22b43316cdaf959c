"""`rainwire report`."""

from pathlib import Path

import click

from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import print_json
from rainwire.life.miner import DEFAULT_SLOPE
from rainwire.sources.selection import Selection
from rainwire.workflows.report import report_sources


@click.command("report")
@click.argument("sources", nargs=-1, required=True, type=FILE, metavar="SOURCE...")
@click.option(
    "-o",
    "--output",
    type=FILE,
    metavar="OUT",
    help="The HTML file. Default: NAME-report.html here, or report.html for several sources.",
)
@click.option(
    "--slope",
    type=float,
    default=DEFAULT_SLOPE,
    metavar="K",
    help=f"The S-N slope of the pseudo-damage. Default: {DEFAULT_SLOPE:g}.",
)
@click.option("--title", metavar="TEXT", help="The heading. Default: the source's name.")
@click.option("--against", type=FILE, help="The raw recording to check the archive against.")
@selection_options()
@json_option
def command(
    sources: tuple[Path, ...],
    output: Path | None,
    slope: float,
    title: str | None,
    against: Path | None,
    selection: Selection,
    as_json: bool,
) -> int:
    """Write one HTML file, which needs no network, on recordings, archives or saved counts.

    Channels of the same name and unit are compared on shared axes. Archives are verified afresh:
    after a mismatch the report is still written, and the exit status is 1.
    """
    report, output = report_sources(sources, selection, output, slope, title, against)
    if as_json:
        print_json({"output": str(output), "bytes": output.stat().st_size, **report.document()})
    for subject in report.subjects:
        if subject.verification and not as_json:
            click.echo(f"{subject.path}, run {subject.run}: {subject.verification.state}")
        notes = [(channel.count.name, channel.count.caveats) for channel in subject.channels]
        print_notes(notes, f"{subject.path}: " if sources[1:] else "")
    if not as_json:
        click.echo(f"Wrote {output} ({output.stat().st_size / 1000:,.0f} kB)")
    return int(report.failed)
