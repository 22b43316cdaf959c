"""Reading recordings and writing results."""

import os
from collections.abc import Iterable
from pathlib import Path

from rainwire.files.formats import open_recording
from rainwire.files.options import ReadOptions
from rainwire.files.recording import Recording

__all__ = ["ReadOptions", "Recording", "open_recording", "read"]


def read(
    file: str | os.PathLike[str],
    *,
    sample_rate: float | None = None,
    time_column: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_line: int | None = None,
    data_line: int | None = None,
    date_order: str | None = None,
    missing: str | float | Iterable[str | float] = (),
    skip_bad_rows: bool = False,
    sheet: str | int | None = None,
) -> Recording:
    """Open a recording: text, a workbook, arrays, or an instrument's own format.

    The keywords settle what a file leaves open. Each is the command-line flag of its name.
    """
    options = ReadOptions(
        sample_rate=sample_rate,
        time_column=None if time_column is None else str(time_column),
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header_line=header_line,
        data_line=data_line,
        date_order=date_order,
        missing=tuple(map(str, [missing] if isinstance(missing, str | int | float) else missing)),
        skip_bad_rows=skip_bad_rows,
        sheet=None if sheet is None else str(sheet),
    )
    return open_recording(Path(file), options)
