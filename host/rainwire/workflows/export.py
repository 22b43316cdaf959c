"""Writing what a SOURCE holds to a file."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rainwire.files import results
from rainwire.files.recording import Recording
from rainwire.files.saved import check_counts_path, write_counts
from rainwire.files.tables import Column, write_table
from rainwire.reconstruction.even_time import Spacing, resampled
from rainwire.reconstruction.ramps import as_rate
from rainwire.sources.loading import load_counts, load_points, open_history
from rainwire.sources.selection import Kind, Selection, kind_of
from rainwire.workflows.blocks import BlockRules, block_table
from rainwire.workflows.drive import DriveOptions, DriveWriter, check_even, is_rig_file

CONTENTS = ("points", "cycles", "matrix", "history", "group", "blocks")


@dataclass(frozen=True)
class Exported:
    """One of `CONTENTS`, each channel's name and notes, and the `notes` on the file as a whole."""

    what: str
    channels: list[tuple[str, list[str]]]
    notes: list[str] = field(default_factory=list)


def export(
    source: Path,
    output: Path,
    what: str | None,
    selection: Selection,
    rate: float | None = None,
    drive: DriveOptions | None = None,
    blocks: BlockRules | None = None,
) -> Exported:
    """Write one of `CONTENTS`, or the default. A history is resampled if there is a `rate`."""
    kind, drive, blocks = (
        kind_of(source, selection),
        drive or DriveOptions(),
        blocks or BlockRules(),
    )
    drive.check(output, [source])
    even = is_rig_file(output) or rate is not None or drive.rests
    what = what or ("history" if even else "matrix" if kind is Kind.SAVED_COUNT else "points")
    if is_rig_file(output) and what not in ("history", *["group"] * bool(rate)):
        raise ValueError(
            f"RPC III holds histories, not {what}; write .csv, .json, .npz or .parquet"
            + ", or resample the group with --rate" * (what == "group")
        )
    if even and what not in ("history", "group"):
        raise ValueError(f"--rate, --rest and --ramp are for a history, not for {what}")
    if what != "blocks" and blocks != BlockRules():
        raise ValueError("--levels and the options of damage are for --what blocks")
    if what == "matrix":
        check_counts_path(output, [source])
        counts = load_counts(source, selection)
        write_counts(output, counts, [source])
        return Exported(what, [(count.name, count.caveats) for count in counts])
    if what == "blocks":
        table, notes = block_table(source, selection, blocks)
        _write(table, output, source)
        return Exported(what, notes)
    if what == "group" and kind is not Kind.ARCHIVE:
        raise ValueError(f"only an archive has groups, and {source} is {kind.value}")
    has_rows = kind is Kind.RECORDING or what == "group"
    recording = open_history(source, selection) if has_rows else None
    if recording and what in ("history", "group"):
        names, told = recording.select(selection.channels), list[str]()
        if even:
            table, told = _even_table(recording, names, rate)
            told += _write_drive(table, drive, output, source)
        else:
            table = results.sample_table(recording, names, with_time=True)
            # A group's rows are not evenly spaced.
            _write(table._replace(rate=None) if what == "group" else table, output, source)
        told += _idle(selection.counting_flags, what)
        return Exported(what, [(name, recording.notes_of(name)) for name in names], told)
    channels, told = load_points(source, selection), []
    if what == "history":
        if rate not in (None, channels[0].rate):
            raise ValueError("an archive's history has the rate of its run; leave out --rate")
        told = _write_drive(results.joined_table(channels), drive, output, source)
    elif what == "cycles":
        _write(results.cycle_table(channels), output, source)
    else:
        _write(results.point_table(channels, recording), output, source)
    by_default = kind is Kind.RECORDING and selection.gate is None
    if not by_default:
        told += _idle([flag for flag in selection.counting_flags if flag != "--gate"], what)
    gated = "swings up to the default gate of {:.4g} are left out; --gate 0 keeps them"
    notes = [(p.name, [*p.notes, *[gated.format(p.gate)] * by_default]) for p in channels]
    return Exported(what, notes, told)


def _idle(flags: list[str], what: str) -> list[str]:
    return [f"{', '.join(flags)}: not used for the {what}"] if flags else []


def _even_table(
    recording: Recording, names: list[str], rate: float | None
) -> tuple[results.Table, list[str]]:
    """Return a recording's rows on an even clock, its own or one of that `rate`, and notes."""
    recording.blocks(names)  # Refuses channels of different clocks.
    if (own := recording.rate_of(names[0])) is None:
        raise ValueError(f"{recording.path} tells no rate; give --sample-rate")
    spacing = Spacing.of((np.asarray(time) for time, _ in recording.timed_blocks(names[:1])), own)
    if rate is None:
        notes = check_even(spacing, recording.path)
        return results.sample_table(recording, names, with_time=False), notes
    timed = (
        (np.asarray(time), np.column_stack(block).astype(np.float64))
        for time, block in recording.timed_blocks(names)
    )
    blocks = (list(block.T) for block in resampled(timed, as_rate(rate)))
    columns = [Column(name, recording.unit(name)) for name in names]
    rows = round(min(max(spacing.seconds * as_rate(rate), 0), 2.0**63)) + 1
    note = f"resampled at {rate:g} Hz: each row is at its nearest sample, and lines join them"
    return results.Table(columns, blocks, rate, rows), [note]


def _write_drive(
    table: results.Table, options: DriveOptions, output: Path, source: Path
) -> list[str]:
    if table.rate is None and is_rig_file(output):
        raise ValueError(f"RPC III needs a rate, and {source} tells none; give --sample-rate")
    drive = DriveWriter(table.columns, table.rate, options)
    history = (np.column_stack(block).astype(np.float64) for block in table.blocks)
    drive.write(output, drive.samples(history, output), table.rows, [source])
    return drive.notes


def _write(table: results.Table, output: Path, source: Path) -> None:
    write_table(output, table.columns, table.blocks, rate=table.rate, inputs=[source])
