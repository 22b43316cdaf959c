"""`rainwire report`."""

from pathlib import Path

import click

from rainwire.cli.damage_options import curve_options, rule_options, service_options
from rainwire.cli.notes import print_notes
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import print_json
from rainwire.life.design import Service
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.sources.assessed import Assessor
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
@curve_options
@rule_options
@service_options
@click.option("--title", metavar="TEXT", help="The heading. Default: the source's name.")
@click.option("--against", type=FILE, help="The raw recording to check the archive against.")
@selection_options()
@json_option
def command(
    sources: tuple[Path, ...],
    output: Path | None,
    curve: Curve,
    rules: DamageRules,
    service: Service,
    title: str | None,
    against: Path | None,
    selection: Selection,
    as_json: bool,
) -> int:
    """Write one HTML file, which needs no network, on recordings, archives or saved counts.

    It leads with the life, on a curve that is given as for `rainwire damage`.
    Channels of the same name and unit are compared on shared axes. Archives are verified afresh:
    after a mismatch the report is still written, and the exit status is 1.
    """
    assessor = Assessor(curve, rules, service)
    report, output = report_sources(sources, selection, output, assessor, title, against)
    if as_json:
        written = {"output": str(output), "bytes": output.stat().st_size}
        steps = {"conditioning": selection.conditioning.document()}
        print_json(written | steps | report.document())
    for place, subject in enumerate(report.subjects):
        if subject.verification and not as_json:
            click.echo(f"{subject.path}, run {subject.run}: {subject.verification.state}")
        print_notes(report.notes_of(place), f"{subject.path}: " if sources[1:] else "")
    if not as_json:
        click.echo(f"Wrote {output} ({output.stat().st_size / 1000:,.0f} kB)")
    return int(report.failed)
