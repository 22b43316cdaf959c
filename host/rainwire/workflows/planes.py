"""The critical plane of the load that a SOURCE's gauges measured."""

from dataclasses import dataclass
from pathlib import Path

from rainwire.files.tables import Column, write_table
from rainwire.material import Material
from rainwire.multiaxial.planes import DEFAULT_STEP, PlaneSearch, critical_planes
from rainwire.sources.gauges import Gauges, measured_load
from rainwire.sources.loading import open_history
from rainwire.sources.selection import Selection
from rainwire.workflows.outputs import check_outputs


@dataclass(frozen=True)
class SearchOptions:
    """With no `models`, all that the material has constants for."""

    models: tuple[str, ...] = ()
    step: float = DEFAULT_STEP
    gate: float = 0.0


@dataclass(frozen=True)
class FoundPlanes:
    """`gauges` are the channels that were used, and `seconds` how long their history lasts."""

    material: Material
    gauges: Gauges
    search: PlaneSearch
    seconds: float | None
    notes: list[str]


def search_planes(
    source: Path,
    material_file: Path,
    gauges: Gauges,
    options: SearchOptions,
    selection: Selection,
    output: Path | None = None,
    plot: Path | None = None,
) -> FoundPlanes:
    material, inputs = Material.load(material_file), [source, material_file]
    check_outputs(inputs, output, plot=plot)
    recording = open_history(source, selection)
    gauges = gauges.found_in(recording, selection.channels)
    load = measured_load(recording, gauges)
    search = critical_planes(
        material,
        stress=load.stress,
        strain=load.strain,
        models=options.models or None,
        step=options.step,
        gate=options.gate,
    )
    if output:
        columns = [Column("angle", "deg"), *(Column(f"{s.model} {s.family}") for s in search.scans)]
        table = [search.scans[0].angles, *(scan.damages for scan in search.scans)]
        write_table(output, columns, [table], inputs=inputs)
    if plot:
        from rainwire.report.multiaxial_figures import planes_figure
        from rainwire.report.plotting import save_figure

        save_figure(planes_figure(search), plot, inputs=inputs)
    return FoundPlanes(material, gauges, search, load.seconds, [*load.notes, *search.notes])
