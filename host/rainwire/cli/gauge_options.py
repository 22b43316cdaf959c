"""The options that say what the gauges measure: components, units and material."""

import click

from rainwire.basics.units import MEGAPASCALS, PER_METRE
from rainwire.cli.options import FILE, Decorator, grouped
from rainwire.multiaxial.spaces import COMPONENTS
from rainwire.multiaxial.surface import ROSETTES
from rainwire.sources.gauges import Gauges

material_option = click.option(
    "--material", "material_file", type=FILE, required=True, metavar="FILE", help="A TOML file."
)

strain_unit_option = click.option(
    "--strain-unit",
    type=click.Choice(list(PER_METRE)),
    help="The unit of strain. Default: the file's, or m/m with a note.",
)

stress_unit_option = click.option(
    "--stress-unit",
    type=click.Choice(list(MEGAPASCALS)),
    help="The unit of stress. Default: the file's, or MPa with a note.",
)


def _components(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    named: dict[str, str] = {}
    for pair in pairs:
        key, _equals, name = pair.partition("=")
        key = key.strip().lower()
        if key not in COMPONENTS or not name:
            raise click.BadParameter(
                f"{pair!r} is not COMPONENT=NAME, with one of {', '.join(COMPONENTS)}"
            )
        if key in named:
            raise click.BadParameter(f"{key} is given twice")
        named[key] = name
    return named


def gauge_options(*more: Decorator) -> Decorator:
    """Add these options, and `more` of its fields, as one argument `gauges`."""
    return grouped(
        "gauges",
        Gauges,
        click.option(
            "--stress",
            multiple=True,
            callback=_components,
            metavar="IJ=NAME",
            help="The channel of a stress component, as in xx=axial; repeatable.",
        ),
        click.option(
            "--strain",
            multiple=True,
            callback=_components,
            metavar="IJ=NAME",
            help="The same for strain. Shears are engineering strains.",
        ),
        click.option(
            "--rosette",
            type=click.Choice(ROSETTES),
            help="The three channels are gauges at 0, 45 and 90 degrees, or at 0, 60 and 120.",
        ),
        strain_unit_option,
        *more,
    )
