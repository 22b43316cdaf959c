"""The critical plane of the load that a SOURCE's gauges measured."""

from dataclasses import dataclass
from pathlib import Path

from rainwire.conditioning.inspection import held_share
from rainwire.files.tables import Column, write_table
from rainwire.life import doubts
from rainwire.life.miner import MinerSum
from rainwire.material import Material
from rainwire.multiaxial.planes import DEFAULT_STEP, PlaneScan, PlaneSearch, critical_planes
from rainwire.sources.gauges import Gauges, MeasuredLoad, measured_load
from rainwire.sources.loading import open_history
from rainwire.sources.selection import Kind, Selection, kind_of
from rainwire.sources.what_if import Remedies, is_zeroing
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

    def searched(own: MeasuredLoad) -> PlaneSearch:
        return critical_planes(
            material,
            stress=own.stress,
            strain=own.strain,
            models=options.models or None,
            step=options.step,
            gate=options.gate,
        )

    def again(other: Selection, _: tuple[str, ...]) -> dict[str, PlaneScan]:
        return {"": searched(measured_load(open_history(source, other), gauges)).critical()}

    search, remedies = searched(load), Remedies(selection)
    notes, worst = [*load.notes, *search.notes], search.critical()
    names, held = [*gauges.stress.values(), *gauges.strain.values()], 0.0
    seconds, valid_share = load.seconds, load.valid_share
    if kind_of(source, selection) is Kind.ARCHIVE:
        from rainwire.sources.archived import group_extent

        samples, valid_share = group_extent(source, selection, names)
        seconds = samples * valid_share / rate if (rate := recording.rate_of(names[0])) else None
    for name in names:
        suspects = recording.suspects_of(name)
        remedies.for_suspects(name, suspects, recording.rate_of(name))
        held = max(held, held_share(suspects, recording.rows_of(name)))
    miner = MinerSum(worst.damage, 0, "none", 0, pseudo=False)
    notes += doubts.gap_notes(miner, valid_share) + doubts.dropout_notes(miner, held)
    parts = [*(load.stress or {}).values(), *(load.strain or {}).values()]
    if any(part.max() < -part.min() / 2 and part[0] < 0 for part in parts):
        remedies.for_offset("")
    for option, _, other in remedies.tried(again):
        told = f"with {option} {doubts.life_figure(other.repeats)}"
        if not is_zeroing(option):
            notes += [told] * doubts.moves(worst.damage, other.damage)
        elif doubts.shortens(worst.damage, other.damage):
            notes.append(f"the load starts below 0; if that is the gauges' offset, {told}")
    if output:
        scans = search.scans
        columns = [Column("angle", "deg"), *(Column(f"{s.model} {s.family}") for s in scans)]
        table = [scans[0].angles, *(scan.damages for scan in scans)]
        write_table(output, columns, [table], inputs=inputs)
    if plot:
        from rainwire.report.multiaxial_figures import planes_figure
        from rainwire.report.plotting import save_figure

        save_figure(planes_figure(search), plot, inputs=inputs)
    return FoundPlanes(material, gauges, search, seconds, notes)
