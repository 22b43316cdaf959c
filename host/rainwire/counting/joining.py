"""Joining and repeating counts, with the cycles that close across their residues."""

from collections.abc import Iterable
from copy import copy
from functools import reduce

import numpy as np

from rainwire.basics.arrays import Ints, as_whole
from rainwire.counting.classes import MAX_CLASSES
from rainwire.counting.consistency import check_consistent, positions
from rainwire.counting.rainflow import Rainflow
from rainwire.counting.tally import Tally

# Twice this still fits 64 bits, so no sum over a matrix, or of positions, can wrap.
MAX_JOINED_CYCLES = 10**18
# In class widths. An archive's limits pass through its calibration, which can round them.
_SAME_LIMIT = 1e-6


def combine(counts: Iterable[Rainflow], repeats: Iterable[int] | None = None) -> Rainflow:
    """Return the count of these runs end to end, each repeated as often as `repeats` says.

    The residue and the symmetric matrix are those of the concatenated classed signal, and
    `reconstruct` accepts the result. It is symmetric if any of the counts is.
    """
    runs = list(counts) if isinstance(counts, Iterable) else []
    if not runs or not all(isinstance(run, Rainflow) for run in runs):
        raise ValueError("combine takes a list of one or more Rainflow counts")
    if repeats is None:
        repeats = [1] * len(runs)
    times = list(repeats) if isinstance(repeats, Iterable) else []
    if len(times) != len(runs):
        raise ValueError(f"repeats must list one number for each of the {len(runs)} counts")
    runs = lined_up(runs)
    for number, run in enumerate(runs, 1):
        check_same_classes(runs[0], run, "count 1", f"count {number}")
        try:
            check_consistent(run)
        except ValueError as error:
            raise ValueError(f"count {number}: {error}") from error
    return reduce(join, map(repeat, runs, times))


def join(first: Rainflow, second: Rainflow) -> Rainflow:
    """Return the count of `first` followed by `second`."""
    check_same_classes(first, second, "the first count", "the second")
    seam = Tally(np.zeros_like(first.matrix), np.concatenate([first.residue, second.residue]))
    known = first.samples is not None and second.samples is not None
    return settle_directions(
        Rainflow(
            add_matrices((first.matrix, 1), (second.matrix, 1), (seam.matrix, 1)),
            seam.residue,
            first.limits,
            first.symmetric or second.symmetric,
            gate=first.gate if first.gate == second.gate else None,
            samples=(first.samples or 0) + (second.samples or 0) if known else None,
            skipped=first.skipped + second.skipped,
            clipped=first.clipped + second.clipped,
        )
    )


def repeat(rainflow: Rainflow, times: int) -> Rainflow:
    """Return the count of a run made `times` times over, at a cost that does not grow with it.

    A residue followed by itself leaves that same residue, so every seam closes the same cycles.
    """
    times = as_whole(times, "the number of repeats", 1, MAX_JOINED_CYCLES)
    seam = Tally(np.zeros_like(rainflow.matrix), np.tile(rainflow.residue, 2))
    return settle_directions(
        Rainflow(
            add_matrices((rainflow.matrix, times), (seam.matrix, times - 1)),
            rainflow.residue,
            rainflow.limits,
            rainflow.symmetric,
            gate=rainflow.gate,
            samples=None if rainflow.samples is None else int(rainflow.samples) * times,
            skipped=int(rainflow.skipped) * times,
            clipped=int(rainflow.clipped) * times,
        )
    )


def lined_up(counts: list[Rainflow]) -> list[Rainflow]:
    """Return the counts in the same classes, if adding empty ones does that; else as they are.

    So it is with a run and its extrapolation.
    """
    model = counts[0]
    starts = []
    for count in counts:
        low, high = ((x / 2 - model.limits[0] / 2) / (model.width / 2 or 1) for x in count.limits)
        if not abs(low) <= MAX_CLASSES:
            return counts
        starts.append(start := round(low))
        if max(abs(low - start), abs(high - start - count.classes)) > _SAME_LIMIT:
            return counts
    classes = max(at + count.classes for at, count in zip(starts, counts, strict=True)) - min(
        starts
    )
    if classes > MAX_CLASSES or all(count.classes == classes for count in counts):
        return counts
    limits = min(count.limits[0] for count in counts), max(count.limits[1] for count in counts)
    widened = [copy(count) for count in counts]
    for count, start in zip(widened, starts, strict=True):
        below = start - min(starts)
        count.matrix = np.pad(count.matrix, (below, classes - below - count.classes))
        count.residue, count.classes, count.limits = count.residue + below, classes, limits
    return widened


def check_same_classes(first: Rainflow, second: Rainflow, name: str, other_name: str) -> None:
    """Raise a ValueError that tells how the classes of two counts differ, if they do."""
    if first.classes != second.classes:
        difference = f"{first.classes} classes, but {other_name} has {second.classes}"
    elif any(
        abs(ours - theirs) > _SAME_LIMIT * first.width
        for ours, theirs in zip(first.limits, second.limits, strict=True)
    ):
        ours, theirs = (" to ".join(map(repr, count.limits)) for count in (first, second))
        difference = f"the limits {ours}, but {other_name} has {theirs}"
    else:
        return
    raise ValueError(f"{name} has {difference}; count both with the same classes and limits")


def add_matrices(*terms: tuple[Ints, int]) -> Ints:
    """Return the sum of each matrix times its factor, or refuse a total that could wrap."""
    check_total(sum(float(matrix.sum(dtype=np.float64)) * factor for matrix, factor in terms))
    summed: Ints = reduce(np.add, (matrix * factor for matrix, factor in terms))
    return summed


def check_total(cycles: float) -> None:
    if cycles > MAX_JOINED_CYCLES:
        raise ValueError(
            f"that makes {cycles:.3g} cycles, and a count holds {MAX_JOINED_CYCLES:.0e}"
        )


def settle_directions(joined: Rainflow) -> Rainflow:
    """Turn round, in place, the cycles that have a position only in the other direction.

    A cycle that ties with the start of the later run takes its direction from the earlier run,
    which the later one's count could not know. Positions do not depend on directions, so one
    pass settles every cell.
    """
    if not joined.symmetric:
        placeable = positions(joined) > 0
        stranded = np.where(~placeable & placeable.T, joined.matrix, 0)
        joined.matrix += stranded.T - stranded
    return joined
