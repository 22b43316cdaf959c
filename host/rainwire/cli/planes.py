"""`rainwire planes`."""

from pathlib import Path
from typing import Any

import click

from rainwire.cli.gauge_options import gauge_options, material_option, stress_unit_option
from rainwire.cli.options import FILE, grouped, json_option, plot_option, selection_options
from rainwire.cli.output import note, print_json, print_table
from rainwire.life.documents import life_document
from rainwire.life.wording import life_words
from rainwire.multiaxial.planes import (
    DEFAULT_STEP,
    FAMILIES,
    MODEL_NAMES,
    PARAMETER_UNITS,
    TILTED,
    PlaneScan,
    PlaneSearch,
)
from rainwire.sources.gauges import Gauges
from rainwire.sources.selection import Selection
from rainwire.workflows.planes import SearchOptions, search_planes

_search_options = grouped(
    "options",
    SearchOptions,
    click.option(
        "--model",
        "models",
        type=click.Choice(list(FAMILIES)),
        multiple=True,
        help="A damage model; repeatable. Default: all that the material has constants for.",
    ),
    click.option(
        "--step",
        type=float,
        default=DEFAULT_STEP,
        metavar="DEG",
        help=f"Degrees between planes. Default: {DEFAULT_STEP:g}.",
    ),
    click.option(
        "--gate",
        type=float,
        default=0.0,
        metavar="G",
        help="Racetrack-filter the history first, with this range in MPa. Default: no filter.",
    ),
)


@click.command("planes")
@click.argument("source", type=FILE)
@material_option
@gauge_options(stress_unit_option)
@_search_options
@click.option("-o", "--output", type=FILE, metavar="OUT", help="Write the damage at each angle.")
@plot_option("damage against angle")
@selection_options("classes", "limits", "gate")
@json_option
def command(
    source: Path,
    material_file: Path,
    gauges: Gauges,
    options: SearchOptions,
    output: Path | None,
    plot: Path | None,
    selection: Selection,
    as_json: bool,
) -> None:
    """Search a free surface for the plane with the most fatigue damage, and give the life.

    Channels with names such as sx, sy, txy, ex, ey and gxy need no --stress or --strain.
    """
    found = search_planes(source, material_file, gauges, options, selection, output, plot)
    search, gauges = found.search, found.gauges
    if as_json:
        print_json(
            {
                "material": found.material.name,
                "stress": gauges.stress,
                "strain": gauges.strain,
                "gate": options.gate,
                "conditioning": selection.conditioning.document(),
                "samples": search.samples,
                "critical": _plane(search.critical(), found.seconds),
                "scans": [_plane(scan, found.seconds) | _curve(scan) for scan in search.scans],
                "notes": found.notes,
            }
        )
        return
    click.echo(f"Material: {found.material.name}")
    for title, named in (("Stress", gauges.stress), ("Strain", gauges.strain)):
        if named:
            click.echo(f"{title}: {', '.join(f'{key} = {name}' for key, name in named.items())}")
    click.echo(f"Gate: {options.gate:g} MPa")
    _print_search(search, found.seconds)
    for text in found.notes:
        note(text)


def _hours(scan: PlaneScan, seconds: float | None) -> float | None:
    return scan.repeats * seconds / 3600 if seconds else None


def _plane(scan: PlaneScan, seconds: float | None) -> dict[str, Any]:
    return {
        "model": scan.model,
        "family": scan.family,
        "angle": scan.angle,
        "tilt": scan.tilt,
        "parameter": scan.parameter,
        "damage": scan.damage,
        **life_document(scan.repeats, _hours(scan, seconds)),
    }


def _curve(scan: PlaneScan) -> dict[str, Any]:
    return {name: getattr(scan, name).tolist() for name in ("angles", "damages", "parameters")}


def _print_search(search: PlaneSearch, seconds: float | None) -> None:
    worst = search.critical()
    if not worst.damage:
        click.echo("No plane takes any damage.")
        return
    click.echo()
    print_table(
        ["model", "planes", "angle", "tilt", "largest parameter", "damage", "life [repeats]", ""],
        [
            [
                MODEL_NAMES[scan.model],
                scan.family,
                f"{scan.angle:g}",
                f"{scan.tilt:g}",
                f"{scan.parameter:.4g} {PARAMETER_UNITS[scan.model]}",
                f"{scan.damage:.4g}",
                life_words(scan.repeats),
                "critical" if scan.damage and scan is search.critical(scan.model) else "",
            ]
            for model in dict.fromkeys(scan.model for scan in search.scans)
            for scan in search.scans
            if scan.model == model
        ],
    )
    hours, model = _hours(worst, seconds), MODEL_NAMES[worst.model]
    tilt = f" and {worst.tilt:g} to the surface" * (worst.family == TILTED)
    click.echo(f"\nCritical plane: {worst.family} at {worst.angle:g} degrees{tilt}, by {model}")
    click.echo(f"Life: {worst.repeats:.4g} repeats" + (f", or {hours:.4g} hours" if hours else ""))
