"""Writing the least load that keeps a share of a SOURCE's damage."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from rainwire.counting.channels import ChannelCount
from rainwire.counting.rainflow import Rainflow
from rainwire.files.saved import write_counts
from rainwire.life.doubts import shortens
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.life.spectrum import residue_values
from rainwire.reconstruction.history import check_count, history_length
from rainwire.reconstruction.shortening.cells import empty_cells
from rainwire.sources.assessed import Assessor
from rainwire.sources.selection import Selection
from rainwire.workflows.damage_model import damage_model
from rainwire.workflows.drive import DriveOptions, is_rig_file
from rainwire.workflows.outputs import check_outputs, check_plotted
from rainwire.workflows.rig_sources import counts_of, has_every_point, is_count
from rainwire.workflows.shorten_history import HistoryShortener
from rainwire.workflows.shortening import Shortened, Shortening, ShorterChannel
from rainwire.workflows.spooled_loads import spooled_loads


def shorten_source(
    source: Path,
    output: Path,
    how: Shortening,
    curve: Curve,
    rules: DamageRules,
    drive: DriveOptions,
    selection: Selection,
    plot: Path | None = None,
) -> Shortened:
    """Write a count, if the SOURCE is one or the output is JSON, and else a history."""
    drive.check(output, [source])
    check_outputs([source], plot=plot)
    counted = is_count(source, selection)
    if not counted and output.suffix.lower() != ".json":
        if not has_every_point(source, selection):
            raise ValueError(
                f"{source} lacks some turning points, so a history of them would lack damage; "
                "shorten the board's count, with -o FILE.json"
            )
        drive = drive.for_made_load(output)
        in_samples = how.in_time or how.paced or drive.rests or is_rig_file(output)
        with spooled_loads(source, selection, output, how.in_time, in_samples) as loads:
            check_plotted(plot, len(loads.columns))
            job = HistoryShortener(source, output, loads, how, drive)
            shortened = job.write(curve, rules, selection, in_samples)
            _draw(plot, shortened, source, job)
        return shortened
    if how.in_time or how.paced or drive.rests or is_rig_file(output):
        raise ValueError(
            f"{source if counted else output} is a count, which keeps no "
            "time; shorten it to .json, and make a history with `rainwire reconstruct`"
        )
    if rules.exact:
        raise ValueError("a count has only classes, so --exact does not apply to it")
    counts = counts_of(source, selection, curve, rules)
    check_plotted(plot, len(counts))
    shortened = _shorten_counts(counts, how.keep, curve, rules)
    shorter = map(partial(_as_count, curve), counts, shortened.channels)
    write_counts(output, list(shorter), [source])
    _draw(plot, shortened, source)
    return shortened


def _shorten_counts(
    counts: list[ChannelCount], keep: float, curve: Curve, rules: DamageRules
) -> Shortened:
    channels = []
    for count in counts:
        before = count.rainflow
        model, notes = damage_model(curve, rules, count.unit, residue_values(before))
        try:
            check_count(before)
            after, whole = empty_cells(before, model, keep), model.of_count(before)
        except ValueError as error:
            raise ValueError(f"channel {count.name!r}: {error}") from error
        points = history_length(before), history_length(after)
        share, notes = model.of_count(after) / whole if whole else None, count.caveats + notes
        notes += _edge_notes(count, after, keep, Assessor(curve, rules))
        channels.append(ShorterChannel(count.name, count.unit, before, after, points, share, notes))
    if all(channel.share is None for channel in channels):
        raise ValueError("the load does no damage on this curve, so there is no share to keep")
    return Shortened(channels)


def _edge_notes(count: ChannelCount, after: Rainflow, keep: float, assessor: Assessor) -> list[str]:
    """Cells that went for doing nothing at their centres may lie across a knee or a cut-off."""
    whole, kept = (
        assessor.of_count(own).summed.worst for own in (count, replace(count, rainflow=after))
    )
    if not whole or not kept or not shortens(kept.total, keep * whole.total):
        return []
    return [
        f"at the classes' worst edges it keeps only {kept.total / whole.total:.0%} of the damage; "
        "shorten the recording, or a count of it in more --classes"
    ]


def _as_count(curve: Curve, count: ChannelCount, channel: ShorterChannel) -> ChannelCount:
    share = "none" if channel.share is None else f"{channel.share:.2%}"
    note = f"shortened, with {share} of its damage at slope {curve.slope:g}"
    return replace(count, rainflow=channel.after, notes=(*count.notes, note))


def _draw(
    plot: Path | None, shortened: Shortened, source: Path, history: HistoryShortener | None = None
) -> None:
    if plot is None:
        return
    from rainwire.report.plotting import save_figure
    from rainwire.report.shortening_figure import Outline, shortening_figure

    outline = None
    if history:
        loads = history.loads
        times = loads.times.read if loads.times.rows else None
        outline = Outline.of(loads, history.plan.mask, times, shortened.cuts is not None)
    pairs = [(ChannelCount(c.name, c.unit, c.before), c.after, c.share) for c in shortened.channels]
    save_figure(shortening_figure(pairs, outline), plot, [source])
