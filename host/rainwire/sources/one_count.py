"""The one count that a history is made from: of any SOURCE, or of a bare matrix."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rainwire.counting.channels import ChannelCount
from rainwire.counting.classes import Limits
from rainwire.counting.rainflow import Rainflow
from rainwire.files.matrix import MatrixTable, NotAMatrix, evenly_spaced, read_matrix
from rainwire.reconstruction.history import check_count
from rainwire.reconstruction.residue import with_smallest_residue
from rainwire.sources.cycle_columns import counts_cycles, heading_line
from rainwire.sources.loading import load_counts
from rainwire.sources.selection import Kind, Selection, kind_of


def load_count(
    path: Path, selection: Selection, symmetric: bool = False, matrix: bool | None = None
) -> ChannelCount:
    """Return the count of the one selected channel, which some history has.

    `matrix` says whether the file is a bare matrix; None finds that out from its shape.
    """
    table = matrix_table(path, selection, matrix)
    if table is None:
        count = _only_count(path, load_counts(path, selection))
        if symmetric:
            count = replace(count, rainflow=count.rainflow.symmetrized())
    else:
        count = _matrix_count(path, table, selection, symmetric)
    check_count(count.rainflow)
    return count


def _only_count(path: Path, counts: list[ChannelCount]) -> ChannelCount:
    if not counts:
        raise ValueError(f"{path} holds no count")
    if len(counts) > 1:
        raise ValueError(
            "a history is made for one channel, since counts keep no phase between channels; "
            f"choose one of {path} with --channel: {', '.join(repr(c.name) for c in counts)}"
        )
    return counts[0]


def matrix_table(path: Path, selection: Selection, matrix: bool | None) -> MatrixTable | None:
    kind = kind_of(path, selection)
    if matrix:
        return read_matrix(path, selection.reading, selection.classes)
    if matrix is False or kind is not Kind.RECORDING or selection.channels:
        return None
    try:
        table = read_matrix(path, selection.reading, selection.classes)
    except NotAMatrix:
        return None
    # A spectrum of a few rows can have a matrix's shape. A matrix names cycles only in its corner.
    if table.label_row and any(map(counts_cycles, heading_line(path)[1:])):
        return None
    return table if table.evident else None


def _matrix_count(
    path: Path, table: MatrixTable, selection: Selection, symmetric: bool
) -> ChannelCount:
    cycles, classes = table.cycles, len(table.cycles)
    if selection.channels or selection.gate is not None:
        raise ValueError(f"{path} is a matrix, so --channel and --gate do not apply to it")
    if flags := selection.conditioning.flags:
        raise ValueError(f"{path} is a matrix, which has no samples for {' or '.join(flags)}")
    limits, scale = matrix_limits(path, table, selection)
    if len(bad := np.argwhere(~np.isfinite(cycles) | (cycles < 0) | (cycles != cycles.round()))):
        value = cycles[tuple(bad[0])]
        raise ValueError(
            f"cell {bad[0].tolist()} of the matrix in {path} is "
            f"{'no number' if np.isnan(value) else f'{value:g}'}, but cycles must be whole numbers "
            "from 0 up; if the file is a recording, give --recording"
        )
    if not cycles.any():
        raise ValueError(f"the matrix in {path} has no cycles, and no residue to make a history of")
    rainflow = with_smallest_residue(Rainflow(cycles, [], limits, symmetric))
    notes = [
        f"read as a matrix of {classes} classes, from in rows and to in columns; {scale}",
        "the matrix has no residue, so it gets the smallest that fits: classes "
        + ", ".join(map(str, rainflow.residue)),
    ]
    if not symmetric and not (np.triu(cycles).any() and np.tril(cycles).any()):
        notes.append("all its cycles run one way; give --symmetric if it does not tell directions")
    return ChannelCount("load", "", rainflow, notes=tuple(notes))


def matrix_limits(path: Path, table: MatrixTable, selection: Selection) -> tuple[Limits, str]:
    """Return the outer class edges, and a remark on where they come from."""
    labels, classes, given = table.labels, len(table.cycles), selection.limits
    if selection.classes not in (None, classes):
        raise ValueError(f"{path} is a matrix of {classes} classes, and --classes cannot change it")
    if table.grouped:
        raise ValueError(
            f"the matrix in {path} has {table.grouped!r} cycles in a cell; "
            "save it in whole numbers, without thousands separators"
        )
    if given is not None:
        return given, "--limits gives the outer class edges"
    if labels is None:
        return (-0.5, classes - 0.5), "values are class numbers, unless you give --limits"
    if not evenly_spaced(labels):
        raise ValueError(
            f"the class labels in {path} are not evenly spaced; "
            "give --limits if the classes are equal all the same"
        )
    half = (labels[-1] - labels[0]) / (classes - 1) / 2
    limits = float(labels[0] - half), float(labels[-1] + half)
    return limits, "its labels are taken as class centres, unless you give --limits"
