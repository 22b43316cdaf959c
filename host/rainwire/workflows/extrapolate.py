"""Extending the counts of a SOURCE to a longer run, and telling how sure the result is."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rainwire.counting.channels import ChannelCount
from rainwire.counting.classes import Limits
from rainwire.counting.rainflow import Rainflow
from rainwire.files.saved import check_counts_path, write_counts
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.life.spectrum import residue_values
from rainwire.reconstruction.extrapolation import Extension, as_bounds, as_times
from rainwire.reconstruction.history import as_seed
from rainwire.sources.selection import Selection
from rainwire.workflows.damage_model import damage_model
from rainwire.workflows.outputs import check_outputs, check_plotted
from rainwire.workflows.rig_sources import counts_of

SEEDS = 41
PERCENTILES = (5, 50, 95)


@dataclass(frozen=True)
class Lengthening:
    """Each field is the command-line flag of its name."""

    times: float
    seed: int | None = None
    bounds: Limits | None = None

    def __post_init__(self) -> None:
        as_times(self.times)
        as_bounds(self.bounds)


class Severity(NamedTuple):
    largest_range: float
    damage: float


@dataclass(frozen=True)
class LongerChannel:
    """The `PERCENTILES` of the severity `over_seeds`, and `with_fit` if its error is drawn too."""

    count: ChannelCount
    extension: Extension
    measured: Severity
    repeated: Severity
    extrapolated: Severity
    over_seeds: list[Severity]
    with_fit: list[Severity]


def extrapolate_source(
    source: Path,
    output: Path | None,
    how: Lengthening,
    curve: Curve,
    rules: DamageRules,
    selection: Selection,
    plot: Path | None = None,
) -> tuple[list[LongerChannel], int]:
    """Return each channel's longer run, and the seed. Save the counts if there is an `output`."""
    if output:
        check_counts_path(output, [source])
    check_outputs([source], plot=plot)
    seed, counts, channels = as_seed(how.seed), counts_of(source, selection, curve, rules), []
    check_plotted(plot, len(counts))
    for count in counts:
        try:
            channels.append(_longer(count, how, seed, curve, rules))
        except ValueError as error:
            raise ValueError(f"channel {count.name!r} of {source}: {error}") from error
    if output:
        write_counts(output, [channel.count for channel in channels], [source])
    if plot:
        from rainwire.report.extrapolation_figure import extrapolation_figure
        from rainwire.report.plotting import save_figure

        save_figure(
            extrapolation_figure([(c.count, c.extension) for c in channels]), plot, [source]
        )
    return channels, seed


def _longer(
    count: ChannelCount, how: Lengthening, seed: int, curve: Curve, rules: DamageRules
) -> LongerChannel:
    extension = Extension.fit(count.rainflow, how.times, how.bounds)
    longer = extension.draw(seed)
    model, notes = damage_model(curve, rules, count.unit, residue_values(longer))

    def severity(rainflow: Rainflow) -> Severity:
        span = int(np.ptp(rainflow.residue)) if len(rainflow.residue) else 0
        if math.isinf(span * rainflow.width):
            raise ValueError("its largest range passes the largest float; scale the load down")
        return Severity(span * rainflow.width, model.of_count(rainflow))

    def scatter(draws: Iterable[Rainflow]) -> list[Severity]:
        rows = np.percentile(list(map(severity, draws)), PERCENTILES, axis=0)
        return [Severity(*row) for row in rows.tolist()]

    made = f"extrapolated to {how.times:,.10g} times the measured run, with the seed {seed}"
    if how.bounds:
        made += f", within {how.bounds[0]:g} to {how.bounds[1]:g}"
    notes = [*count.notes, made, *extension.doubts, *notes]
    if longer.width > 1.001 * count.rainflow.width:
        notes.append(
            f"its classes are {longer.width / count.rainflow.width:.3g} times as wide, "
            f"to keep to {longer.classes:,} of them"
        )
    return LongerChannel(
        replace(count, rainflow=longer, notes=tuple(notes), lost=round(count.lost * how.times)),
        extension,
        severity(count.rainflow),
        severity(extension.repeated()),
        severity(longer),
        scatter(extension.draw(other) for other in range(SEEDS)),
        scatter(extension.draw(other, unsure=True) for other in range(SEEDS)),
    )
