"""`rainwire damage`."""

from pathlib import Path

import click

from rainwire.cli import by_file
from rainwire.cli.damage_options import curve_options, rule_options, service_options
from rainwire.cli.life_output import (
    life_cell,
    print_caveats,
    sum_cells,
    sum_headings,
)
from rainwire.cli.options import FILE, json_option, selection_options
from rainwire.cli.output import print_json
from rainwire.life.design import Service
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.life.wording import rule_words
from rainwire.sources.assessed import Assessor, ChannelDamage
from rainwire.sources.selection import Selection
from rainwire.workflows.damage import assess_sources
from rainwire.workflows.fleet import results


@click.command("damage")
@click.argument("sources", nargs=-1, required=True, type=FILE, metavar="SOURCE...")
@curve_options
@rule_options
@service_options
@selection_options(every_cycle=True)
@by_file.scheduler_option
@json_option
def command(
    sources: tuple[Path, ...],
    curve: Curve,
    rules: DamageRules,
    service: Service,
    selection: Selection,
    scheduler: str | None,
    as_json: bool,
) -> int:
    """Sum damage on an S-N curve by Miner's rule, and give the life.

    The curve is a --curve, or --slope and a point: --cycles at an --amplitude or a --range (twice
    the amplitude). Without a point, the result is a pseudo-damage, for comparing runs.

    Every cycle counts at its own value, unless --classes, --limits or --gate asks for classes. A
    SOURCE may also be a matrix, or a table with headings such as amplitude,cycles.
    """
    outcomes = assess_sources(sources, curve, rules, selection, scheduler, service)
    channels = [(path, channel) for path, found in results(outcomes) for channel in found]
    if as_json:
        print_json(
            {
                **Assessor(curve, rules, service).document(),
                "exact": all(channel.summed.worst is None for _, channel in channels),
                "conditioning": selection.conditioning.document(),
                "channels": [{"source": str(path), **own.document()} for path, own in channels],
                "files": by_file.files_document(outcomes),
            }
        )
        return by_file.finish(outcomes)
    for title, words in rule_words(curve, rules, service).items():
        click.echo(f"{title}: {words}")
    click.echo()
    classed = any(channel.summed.worst for _, channel in channels)
    headings = ["channel", "unit", *sum_headings(pseudo=curve.pseudo)]
    headings += ["life [km]"] * bool(service.distance) + ["at worst edges"] * classed
    headings += ["design damage", "load factor"] * bool(service.design_life)
    headings += ["eq. amplitude", "eq. range", "counted with"]
    by_file.print_by_file(outcomes, headings, lambda found: (_row(c, classed) for c in found))
    print_caveats([(f"{path}: " * (len(sources) > 1) + c.name, c.caveats) for path, c in channels])
    return by_file.finish(outcomes)


def _row(channel: ChannelDamage, classed: bool) -> list[str]:
    result, worst, design = channel.damage, channel.summed.worst, channel.design
    unit = channel.unit if channel.scale == 1 else f"{channel.unit} x {channel.scale:g}".strip()
    cells = [channel.name, unit, *sum_cells(result, channel.seconds)]
    if channel.km is not None:
        cells.append(life_cell(channel.life_km))
    if classed:
        cells.append(life_cell(worst.total if worst.pseudo else worst.repeats) if worst else "")
    if design:
        cells.append(f"{design.damage:.4g}, {'met' if design.met else 'NOT MET'}")
        cells.append("any" if design.load_factor is None else f"{design.load_factor:.4g}")
    equivalent = f"{result.equivalent_amplitude:.4g}", f"{result.equivalent_range:.4g}"
    return [*cells, *equivalent, channel.counting.words]
