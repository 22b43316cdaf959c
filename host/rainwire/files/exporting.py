"""Writing what a SOURCE holds to a file."""

from pathlib import Path

from rainwire.files import open_recording, results
from rainwire.files.saved import check_counts_path, write_counts
from rainwire.files.tables import RPC_SUFFIXES, check_table, write_table
from rainwire.sources import Kind, Selection, kind_of, load_counts, load_points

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
    recording = open_recording(source, selection.reading) if kind is Kind.RECORDING else None
    if what == "group":
        if kind is not Kind.ARCHIVE:
            raise ValueError(f"only an archive has groups, and {source} is {kind.value}")
        from rainwire.archive.source import archived_groups

        recording = archived_groups(source, selection)
        names = recording.select(selection.channels)
        table = results.sample_table(recording, names, with_time=True)
        write_table(output, table.columns, table.blocks, inputs=[source])
        return what, [(name, recording.notes_of(name)) for name in names]
    if what == "history" and recording:
        names = recording.select(selection.channels)
        table = results.sample_table(recording, names, with_time=not for_rig)
        if for_rig and table.rate is None:
            raise ValueError(f"RPC III needs a rate, and {source} tells none; give --sample-rate")
        write_table(output, table.columns, table.blocks, rate=table.rate, inputs=[source])
        return what, [(name, recording.notes_of(name)) for name in names]
    channels = load_points(source, selection)
    if what == "history":
        table = results.joined_table(channels)
    elif what == "cycles":
        table = results.cycle_table(channels)
    else:
        table = results.point_table(channels, recording)
    write_table(output, table.columns, table.blocks, rate=table.rate, inputs=[source])
    return what, [(points.name, list(points.notes)) for points in channels]
