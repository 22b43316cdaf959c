"""`rainwire planes`."""

from pathlib import Path
from typing import Any

import click

from rainwire.cli.gauge_options import gauge_options, material_option
from rainwire.cli.life_output import life_document
from rainwire.cli.options import FILE, json_option, plot_option, selection_options
from rainwire.cli.output import note, print_json, print_table
from rainwire.cli.targets import check_outputs
from rainwire.files.tables import Column, write_table
from rainwire.material import Material
from rainwire.multiaxial.inputs import Gauges, measured_load
from rainwire.multiaxial.planes import (
    DEFAULT_STEP,
    FAMILIES,
    MODEL_NAMES,
    PARAMETER_UNITS,
    PlaneScan,
    PlaneSearch,
    critical_planes,
)
from rainwire.sources import Selection, open_history
from rainwire.units import MEGAPASCALS


@click.command("planes")
@click.argument("source", type=FILE)
@material_option
@gauge_options
@click.option(
    "--stress-unit",
    type=click.Choice(list(MEGAPASCALS)),
    help="The unit of the stresses. Default: the file's, or MPa with a note.",
)
@click.option(
    "--model",
    "models",
    type=click.Choice(list(FAMILIES)),
    multiple=True,
    help="A damage model; repeatable. Default: all that the material has constants for.",
)
@click.option(
    "--step",
    type=float,
    default=DEFAULT_STEP,
    metavar="DEG",
    help=f"Degrees between planes. Default: {DEFAULT_STEP:g}.",
)
@click.option(
    "--gate",
    type=float,
    default=0.0,
    metavar="G",
    help="Racetrack-filter the history first, with this range in MPa. Default: no filter.",
)
@click.option("-o", "--output", type=FILE, metavar="OUT", help="Write the damage at each angle.")
@plot_option("damage against angle")
@selection_options("classes", "limits", "gate")
@json_option
def command(
    source: Path,
    material_file: Path,
    stress: dict[str, str],
    strain: dict[str, str],
    rosette: str | None,
    strain_unit: str | None,
    stress_unit: str | None,
    models: tuple[str, ...],
    step: float,
    gate: float,
    output: Path | None,
    plot: Path | None,
    selection: Selection,
    as_json: bool,
) -> None:
    """Search a free surface for the plane with the most fatigue damage, and give the life.

    Channels with names such as sx, sy, txy, ex, ey and gxy need no --stress or --strain.
    """
    material, inputs = Material.load(material_file), [source, material_file]
    check_outputs(inputs, output, plot=plot)
    recording = open_history(source, selection)
    gauges = Gauges(stress, strain, rosette, stress_unit, strain_unit)
    gauges = gauges.found_in(recording, selection.channels)
    load = measured_load(recording, gauges)
    search = critical_planes(
        material,
        stress=load.stress,
        strain=load.strain,
        models=models or None,
        step=step,
        gate=gate,
    )
    if output:
        columns = [Column("angle", "deg"), *(Column(f"{s.model} {s.family}") for s in search.scans)]
        table = [search.scans[0].angles, *(scan.damages for scan in search.scans)]
        write_table(output, columns, [table], inputs=inputs)
    if plot:
        from rainwire.multiaxial.plots import planes_figure
        from rainwire.plotting import save_figure

        save_figure(planes_figure(search), plot, inputs=inputs)
    notes = [*load.notes, *search.notes]
    if as_json:
        print_json(
            {
                "material": material.name,
                "stress": gauges.stress,
                "strain": gauges.strain,
                "gate": gate,
                "samples": search.samples,
                "critical": _plane(search.critical(), load.seconds),
                "scans": [_plane(scan, load.seconds) | _curve(scan) for scan in search.scans],
                "notes": notes,
            }
        )
        return
    click.echo(f"Material: {material.name}")
    for title, named in (("Stress", gauges.stress), ("Strain", gauges.strain)):
        if named:
            click.echo(f"{title}: {', '.join(f'{key} = {name}' for key, name in named.items())}")
    _print_search(search, load.seconds)
    for text in notes:
        note(text)


def _hours(scan: PlaneScan, seconds: float | None) -> float | None:
    return scan.repeats * seconds / 3600 if seconds else None


def _plane(scan: PlaneScan, seconds: float | None) -> dict[str, Any]:
    return {
        "model": scan.model,
        "family": scan.family,
        "angle": scan.angle,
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
        ["model", "planes", "angle", "largest parameter", "damage", "life [repeats]", ""],
        [
            [
                MODEL_NAMES[scan.model],
                scan.family,
                f"{scan.angle:g}",
                f"{scan.parameter:.4g} {PARAMETER_UNITS[scan.model]}",
                f"{scan.damage:.4g}",
                f"{scan.repeats:.4g}",
                "critical" if scan.damage and scan is search.critical(scan.model) else "",
            ]
            for scan in search.scans
        ],
    )
    hours, model = _hours(worst, seconds), MODEL_NAMES[worst.model]
    click.echo(f"\nCritical plane: {worst.family} at {worst.angle:g} degrees, by {model}")
    click.echo(f"Life: {worst.repeats:.4g} repeats" + (f", or {hours:.4g} hours" if hours else ""))
