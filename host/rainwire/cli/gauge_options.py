"""The options that say which channels are which components of stress or strain."""

import click

from rainwire.cli.options import Command
from rainwire.life.strain_units import PER_METRE
from rainwire.multiaxial.spaces import COMPONENTS
from rainwire.multiaxial.surface import ROSETTES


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


def gauge_options(command: Command) -> Command:
    """Add the arguments `stress`, `strain`, `rosette` and `strain_unit`."""
    options = [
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
        click.option(
            "--strain-unit",
            type=click.Choice(list(PER_METRE)),
            help="The unit of the strains. Default: the file's, or m/m with a note.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command
