"""Writing what a SOURCE holds to a file."""

from pathlib import Path

from rainwire.files import results
from rainwire.files.saved import check_counts_path, write_counts
from rainwire.files.tables import RPC_SUFFIXES, check_table, write_table
from rainwire.sources.loading import load_counts, load_points, open_history
from rainwire.sources.selection import Kind, Selection, kind_of

CONTENTS = ("points", "cycles", "matrix", "history", "group")


def export(
    source: Path, output: Path, what: str | None, selection: Selection
) -> tuple[str, list[tuple[str, list[str]]]]:
    """Write one of `CONTENTS`, or the default. Return which, and each channel's name and notes."""
    kind = kind_of(source, selection)
    check_table(output, [source])
    for_rig = output.suffix.lower() in RPC_SUFFIXES
    what = what or ("history" if for_rig else "matrix" if kind is Kind.SAVED_COUNT else "points")
    if for_rig and what != "history":
        raise ValueError(
            f"RPC III holds histories, not {what}; write .csv, .json, .npz or .parquet"
        )
    if what == "matrix":
        check_counts_path(output, [source])
        counts = load_counts(source, selection)
        write_counts(output, counts, [source])
        return what, [(count.name, count.caveats) for count in counts]
    if what == "group" and kind is not Kind.ARCHIVE:
        raise ValueError(f"only an archive has groups, and {source} is {kind.value}")
    has_rows = kind is Kind.RECORDING or what == "group"
    recording = open_history(source, selection) if has_rows else None
    if recording and what in ("history", "group"):
        names = recording.select(selection.channels)
        table = results.sample_table(recording, names, with_time=not for_rig)
        if what == "group":
            table = table._replace(rate=None)  # Its rows are not evenly spaced.
        _write(table, output, source)
        return what, [(name, recording.notes_of(name)) for name in names]
    channels = load_points(source, selection)
    if what == "history":
        table = results.joined_table(channels)
    elif what == "cycles":
        table = results.cycle_table(channels)
    else:
        table = results.point_table(channels, recording)
    _write(table, output, source)
    return what, [(points.name, list(points.notes)) for points in channels]


def _write(table: results.Table, output: Path, source: Path) -> None:
    if table.rate is None and output.suffix.lower() in RPC_SUFFIXES:
        raise ValueError(f"RPC III needs a rate, and {source} tells none; give --sample-rate")
    write_table(
        output, table.columns, table.blocks, rate=table.rate, rows=table.rows, inputs=[source]
    )
