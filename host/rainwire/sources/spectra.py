"""A table of cycles as a SOURCE of damage: a spectrum, a matrix, or a table that rainwire wrote."""

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.basics.matching import pick_channels, plain_name
from rainwire.basics.units import plain_unit
from rainwire.counting.rainflow import Rainflow
from rainwire.files import open_recording
from rainwire.files.matrix import read_range_mean
from rainwire.files.names import split_heading
from rainwire.life.spectrum import ResidueRule, Spectrum, load_spectrum, residue_values
from rainwire.sources.cycle_columns import cycle_columns, heading_line
from rainwire.sources.labelled_tables import Columns, labelled_blocks
from rainwire.sources.one_count import matrix_limits, matrix_table
from rainwire.sources.selection import Selection

# A smaller square of numbers with no labels and something on its diagonal is a recording.
_LEAST_BARE = 8
_UNTOLD = ", which does not tell what a gate, limits or gaps took; a count saved as .json does"


@dataclass(frozen=True, eq=False)
class TableRows:
    """Some of the cycles of one channel. Classed ones have a `width`."""

    name: str
    unit: str
    cycles: Spectrum
    width: float | None = None
    # Where the table has the residue as a chain of half cycles: its next points.
    residue: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class CycleTable:
    """`rows` can be read once. `has_means` and `has_residue` tell what the table knows."""

    rows: Iterator[TableRows]
    note: str
    has_means: bool = True
    has_residue: bool = False
    # The counting options that went into reading it.
    took: tuple[str, ...] = ()


def own_table(path: Path, selection: Selection, residue: ResidueRule) -> CycleTable | None:
    """Open a table that names a channel in each row, as those of `export` and `count` do."""
    headings, blocks = labelled_blocks(path)
    if names := [name.removesuffix("/matrix") for name in headings if name.endswith("/matrix")]:
        names = [names[at] for at in pick_channels(selection.channels, names, str(path))]
        return CycleTable(_matrices(path, names), f"read as a count{_UNTOLD}", has_residue=True)
    roles = cycle_columns([split_heading(heading)[0] for heading in headings])
    if "channel" not in headings or not roles:
        return None
    roles = {
        role: next(h for h in headings if split_heading(h)[0] == n) for role, n in roles.items()
    }
    _check_units(path, [split_heading(h)[1] for role, h in roles.items() if role != "cycles"])
    if "half_cycles" in headings and residue == "repeated":
        raise ValueError(
            f"{path} keeps no order of its half cycles, which --residue repeated needs; "
            "give the count saved as .json"
        )

    def rows() -> Iterator[TableRows]:
        # Names are known only once all is read, so they are checked then.
        seen: dict[str, None] = {}
        wanted = set(map(plain_name, selection.channels))
        for block in blocks:
            for name in dict.fromkeys(block["channel"].tolist()):
                seen[name] = None
                if not wanted or plain_name(name) in wanted:
                    own = {key: values[block["channel"] == name] for key, values in block.items()}
                    yield from _own_rows(path, name, own, roles, residue)
        pick_channels(selection.channels, list(seen), str(path))

    has_residue = "half_cycles" in headings or "from_sample" in headings
    note = "read as a table of cycles" + _UNTOLD * has_residue
    return CycleTable(rows(), note, _has_means(roles), has_residue)


def plain_table(path: Path, selection: Selection) -> CycleTable:
    """Open a table of any readable format, whose headings `cycle_columns` knows."""
    recording = open_recording(path, selection.reading)
    roles = cycle_columns(recording.names)
    load = next(name for role, name in roles.items() if role not in ("cycles", "mean"))
    names = list(roles.values())

    _check_units(path, [recording.unit(name) for role, name in roles.items() if role != "cycles"])

    def rows() -> Iterator[TableRows]:
        for block in recording.blocks(names):
            cycles = _spectrum(path, dict(zip(names, block, strict=True)), roles)
            yield TableRows("load", recording.unit(load), cycles)

    columns = ", ".join(map(repr, names))
    note = f"read as a spectrum of {columns}; if those are signals, pick them with --channel"
    return CycleTable(rows(), note, _has_means(roles))


def bare_matrix(path: Path, selection: Selection) -> CycleTable | None:
    """Open a from-to or a range-mean matrix, unless its headings are a spectrum's."""
    if cycle_columns(heading_line(path)):
        return None
    if not selection.channels and (cells := read_range_mean(path, selection.reading)):
        size = "range" if "range" in cells else "amplitude"
        steps = np.diff(np.unique(cells[size])) * (1 if size == "range" else 2)
        # A range may be half a step more than its label, so each end a quarter.
        width = float(steps.max(initial=0.0)) / 2 or None
        rows = TableRows("load", "", _spectrum(path, cells, {key: key for key in cells}), width)
        down, across, _ = cells
        note = f"read as a matrix with the {down} in rows and the {across} in columns"
        return CycleTable(iter([rows]), note)
    if (table := matrix_table(path, selection, None)) is None:
        return None
    if table.labels is None and len(table.cycles) < _LEAST_BARE and table.cycles.diagonal().any():
        return None
    (low, high), scale = matrix_limits(path, table, selection)
    classes = len(table.cycles)
    width = high / classes - low / classes
    starts, turns = np.nonzero(table.cycles)
    ends = {"from": low + (starts + 0.5) * width, "to": low + (turns + 0.5) * width}
    columns = ends | {"cycles": table.cycles[starts, turns]}
    rows = TableRows("load", "", _spectrum(path, columns, {key: key for key in columns}), width)
    note = f"read as a from-to matrix of {classes} classes; {scale}"
    return CycleTable(iter([rows]), note, took=("--classes", "--limits"))


def _matrices(path: Path, names: list[str]) -> Iterator[TableRows]:
    """Yield the counts of the .npz file that `count` writes."""
    with np.load(path) as arrays:
        for name in names:
            try:
                parts = ("matrix", "residue", "edges", "unit")
                matrix, residue, edges, unit = (arrays[f"{name}/{part}"] for part in parts)
                count = Rainflow(matrix, residue, (edges[0], edges[-1]))
            except (KeyError, IndexError, ValueError, zipfile.BadZipFile) as error:
                raise ValueError(f"cannot read the count {name!r} of {path}: {error}") from error
            closed = load_spectrum(count, "none")
            yield TableRows(name, str(unit), closed, count.width, residue_values(count))


def _check_units(path: Path, units: list[str]) -> None:
    if len(distinct := sorted({plain_unit(unit) for unit in units} - {"", "-"})) > 1:
        raise ValueError(f"{path} lists loads in {' and '.join(distinct)}; give them one unit")


def _has_means(roles: dict[str, str]) -> bool:
    return "mean" in roles or "from" in roles


def _own_rows(
    path: Path, name: str, own: Columns, roles: dict[str, str], residue: ResidueRule
) -> Iterator[TableRows]:
    load = next(heading for role, heading in roles.items() if role not in ("cycles", "mean"))
    unit = str(own["unit"][0]) if "unit" in own else split_heading(load)[1]
    rows = _spectrum(path, own, roles)
    if "half_cycles" in own:
        steps = np.abs(own["to_class"] - own["from_class"]) if "to_class" in own else np.zeros(1)
        widest = steps.argmax()
        width = float((rows.high - rows.low)[widest] / steps[widest]) if steps[widest] else None
        yield TableRows(name, unit, rows, width)
        halves = _spectrum(path, own, roles | {"cycles": "half_cycles"}).count / 2
        last = Spectrum(rows.low, rows.high, halves * (residue == "half"), ~rows.in_residue)
        yield TableRows(name, unit, last, width)
    elif "from_sample" in own and "from" in roles:
        half = rows.count == 0.5
        closed = Spectrum(*(column[~half] for column in vars(rows).values()))
        # Each half cycle starts where the last one ended, so its ends trace the residue twice.
        ends = np.column_stack([own[roles["from"]][half], own[roles["to"]][half]]).ravel()
        yield TableRows(name, unit, closed, residue=ends)
    else:
        yield TableRows(name, unit, rows)


def _spectrum(path: Path, columns: Columns, roles: dict[str, str]) -> Spectrum:
    try:
        values = {role: columns[name].astype(np.float64) for role, name in roles.items()}
    except ValueError as error:
        raise ValueError(f"cannot read {path} as a table of cycles: {error}") from error
    for role, own in values.items():
        signed = role in ("mean", "from", "to")
        if len(bad := own[~(np.isfinite(own) & (signed | (own >= 0)))]):
            raise ValueError(
                f"{path} lists cycles, so each of its {roles[role]!r} must be a number"
                f"{'' if signed else ' from 0 up'}, but one is {bad[0]:g}"
            )
    if "from" in values:
        ends = values["from"], values["to"]
    else:
        amplitude = values["amplitude"] if "amplitude" in values else values["range"] / 2
        with np.errstate(over="ignore"):
            ends = values.get("mean", 0) - amplitude, values.get("mean", 0) + amplitude
    count = values["cycles"]
    return Spectrum(np.minimum(*ends), np.maximum(*ends), count, np.zeros(len(count), bool))
