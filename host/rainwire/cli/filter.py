"""`rainwire filter`."""

import math
from pathlib import Path

import click

from rainwire.cli.gauge_options import gauge_options
from rainwire.cli.options import FILE, json_option, plot_option, selection_options
from rainwire.cli.output import note, print_json
from rainwire.cli.targets import check_outputs
from rainwire.files.tables import write_table
from rainwire.material import Material
from rainwire.multiaxial.channel_space import SPACES, tensor_channels, weighted_channels
from rainwire.multiaxial.filtering import FilteredRecording
from rainwire.multiaxial.inputs import Gauges
from rainwire.multiaxial.two_step import DEFAULT_WINDOW
from rainwire.sources import Selection, open_history


@click.command("filter")
@click.argument("file", type=FILE)
@click.option(
    "--gate", type=float, required=True, metavar="G", help="Swings of at most this range go."
)
@click.option("-o", "--output", type=FILE, required=True, metavar="OUT", help="The kept rows.")
@click.option(
    "--weight",
    "weights",
    type=float,
    multiple=True,
    metavar="W",
    help="A factor for each channel, in order; repeatable. Default: 1.",
)
@click.option(
    "--space",
    "kind",
    type=click.Choice(SPACES),
    help="Where distance is measured. Default: weighted, or deviatoric for named components.",
)
@gauge_options
@click.option(
    "--hydrostatic",
    type=float,
    default=0.0,
    metavar="W",
    help="The weight of the hydrostatic term in the deviatoric space. Default: 0.",
)
@click.option(
    "--poisson", type=float, metavar="NU", help="Gives the unmeasured normal strains. Default: 0.3."
)
@click.option(
    "--material",
    "material_file",
    type=FILE,
    metavar="FILE",
    help="Filter strains as elastic stresses, with the gate in MPa.",
)
@click.option("--periodic", is_flag=True, help="The history is one period of a load that repeats.")
@click.option(
    "--window",
    type=int,
    metavar="N",
    help=f"Samples filtered at a time. Default: {DEFAULT_WINDOW}.",
)
@click.option("--whole", is_flag=True, help="Filter the whole history at once, in memory.")
@click.option("--sample-numbers", is_flag=True, help="Add a column of the rows' numbers, from 0.")
@plot_option("the path")
@selection_options("classes", "limits", "gate")
@json_option
def command(
    file: Path,
    gate: float,
    output: Path,
    weights: tuple[float, ...],
    kind: str | None,
    stress: dict[str, str],
    strain: dict[str, str],
    rosette: str | None,
    strain_unit: str | None,
    hydrostatic: float,
    poisson: float | None,
    material_file: Path | None,
    periodic: bool,
    window: int | None,
    whole: bool,
    sample_numbers: bool,
    plot: Path | None,
    selection: Selection,
    as_json: bool,
) -> None:
    """Racetrack-filter the channels of a recording together, keeping their phase.

    The output has the kept rows, with time and every column, filtered on or not.
    """
    if whole and window is not None:
        raise ValueError("give --whole or --window, not both")
    if window is None and not whole:
        window = DEFAULT_WINDOW
    gauges = Gauges(stress, strain, rosette, strain_unit=strain_unit)
    tensor = gauges != Gauges() or hydrostatic or poisson is not None or material_file
    kind = kind or ("deviatoric" if tensor else "weighted")
    if tensor if kind == "weighted" else weights:
        raise ValueError("give weighted channels, or components of stress or strain, not both")
    inputs = [file, material_file] if material_file else [file]
    check_outputs(inputs, output, plot=plot)

    recording = open_history(file, selection)
    if kind == "weighted":
        space = weighted_channels(recording, selection.channels, weights)
    else:
        material = Material.load(material_file) if material_file else None
        gauges = gauges.found_in(recording, selection.channels)
        space = tensor_channels(recording, gauges, kind, hydrostatic, poisson, material)
    filtered = FilteredRecording(recording, space, gate, periodic, window, sample_numbers)
    write_table(output, filtered.columns, filtered.blocks(), inputs=inputs)
    done = filtered.reduction
    if plot:
        from rainwire.multiaxial.plots import path_figure
        from rainwire.plotting import save_figure

        save_figure(path_figure(done, space), plot, inputs=[*inputs, output])

    notes = filtered.notes
    reduction, bound = 1 - done.kept / done.samples, math.sqrt(2) * gate
    if as_json:
        print_json(
            {
                "output": str(output),
                "channels": space.channels,
                "space": space.kind,
                "unit": space.unit,
                "gate": gate,
                "window": window,
                "periodic": periodic,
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
    unit = f" {space.unit}".rstrip()
    click.echo(f"Filtered {', '.join(space.channels)} in the {space.kind} space")
    click.echo(f"Kept {done.kept:,} of {done.samples:,} samples: a reduction of {reduction:.1%}")
    click.echo(f"Largest deviation: {done.largest_deviation:.4g}{unit} (bound: {bound:.4g}{unit})")
    for text in notes:
        note(text)
