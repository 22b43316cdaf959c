"""`rainwire filter`."""

from pathlib import Path

import click

from rainwire.cli.gauge_options import gauge_options
from rainwire.cli.options import FILE, grouped, json_option, plot_option, selection_options
from rainwire.cli.output import note, print_json
from rainwire.multiaxial.two_step import DEFAULT_WINDOW
from rainwire.sources.channel_space import SPACES
from rainwire.sources.gauges import Gauges
from rainwire.sources.selection import Selection
from rainwire.workflows.filter import SpaceOptions, TrackOptions, filter_source

_track_options = grouped(
    "track",
    TrackOptions,
    click.option(
        "--gate", type=float, required=True, metavar="G", help="Swings of at most this range go."
    ),
    click.option(
        "--periodic", is_flag=True, help="The history is one period of a load that repeats."
    ),
    click.option(
        "--window",
        type=int,
        metavar="N",
        help=f"Samples filtered at a time. Default: {DEFAULT_WINDOW}.",
    ),
    click.option("--whole", is_flag=True, help="Filter the whole history at once, in memory."),
    click.option(
        "--sample-numbers", is_flag=True, help="Add a column of the rows' numbers, from 0."
    ),
)
_space_options = grouped(
    "space",
    SpaceOptions,
    click.option(
        "--weight",
        "weights",
        type=float,
        multiple=True,
        metavar="W",
        help="A factor for each channel, in order; repeatable. Default: 1.",
    ),
    click.option(
        "--space",
        "kind",
        type=click.Choice(SPACES),
        help="Where distance is measured. Default: weighted, or deviatoric for named components.",
    ),
    click.option(
        "--hydrostatic",
        type=float,
        default=0.0,
        metavar="W",
        help="The weight of the hydrostatic term in the deviatoric space. Default: 0.",
    ),
    click.option(
        "--poisson",
        type=float,
        metavar="NU",
        help="Gives the unmeasured normal strains. Default: 0.3.",
    ),
    click.option(
        "--material",
        "material_file",
        type=FILE,
        metavar="FILE",
        help="Filter strains as elastic stresses, with the gate in MPa.",
    ),
)


@click.command("filter")
@click.argument("file", type=FILE)
@_track_options
@click.option("-o", "--output", type=FILE, required=True, metavar="OUT", help="The kept rows.")
@_space_options
@gauge_options()
@plot_option("the path")
@selection_options("classes", "limits", "gate")
@json_option
def command(
    file: Path,
    track: TrackOptions,
    output: Path,
    space: SpaceOptions,
    gauges: Gauges,
    plot: Path | None,
    selection: Selection,
    as_json: bool,
) -> None:
    """Racetrack-filter the channels of a recording together, keeping their phase.

    The output has the kept rows, with time and every column, filtered on or not.
    """
    filtered = filter_source(file, output, track, space, gauges, selection, plot)
    done, used, notes = filtered.reduction, filtered.space, filtered.notes
    reduction, bound = 1 - done.kept / done.samples, track.deviation_bound
    if as_json:
        print_json(
            {
                "output": str(output),
                "channels": used.channels,
                "space": used.kind,
                "unit": used.unit,
                "gate": track.gate,
                "window": track.samples_at_a_time,
                "periodic": track.periodic,
                "samples": done.samples,
                "kept": done.kept,
                "skipped": done.skipped,
                "reduction": reduction,
                "largest_deviation": done.largest_deviation,
                "deviation_bound": bound,
                "notes": notes,
            }
        )
        return
    unit = f" {used.unit}".rstrip()
    click.echo(f"Filtered {', '.join(used.channels)} in the {used.kind} space")
    click.echo(f"Kept {done.kept:,} of {done.samples:,} samples: a reduction of {reduction:.1%}")
    click.echo(f"Largest deviation: {done.largest_deviation:.4g}{unit} (bound: {bound:.4g}{unit})")
    for text in notes:
        note(text)
