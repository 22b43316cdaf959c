"""Refusing a command's output files before it computes or writes anything."""

from collections.abc import Sequence
from pathlib import Path

from rainwire.files.tables import check_table

_MOST_ROWS_PLOTTED = 12


def check_outputs(inputs: Sequence[Path], *tables: Path | None, plot: Path | None = None) -> None:
    """Raise unless each table and the picture can be written. None is one that is not asked for."""
    asked = [table for table in tables if table]
    for table in asked:
        check_table(table, inputs)
    if len({table.resolve() for table in asked}) < len(asked):
        raise ValueError(f"two outputs name {asked[-1]}; choose a file for each")
    if plot:
        from rainwire.report.plotting import check_picture

        check_picture(plot, inputs)


def check_plotted(plot: Path | None, channels: int) -> None:
    """Raise if a picture with a row for each channel would be too tall."""
    if plot and channels > _MOST_ROWS_PLOTTED:
        raise ValueError(
            f"--plot draws at most {_MOST_ROWS_PLOTTED} channels, not {channels}; use --channel"
        )
