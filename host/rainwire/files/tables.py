"""Writing columns of numbers in the format that a file's extension names."""

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from rainwire.arrays import Reals
from rainwire.files.atomic import whole_file


@dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""


def write_table(
    path: Path,
    columns: Sequence[Column],
    blocks: Iterable[Sequence[Reals]],
    *,
    rate: float | None = None,
    inputs: Iterable[Path] = (),
) -> None:
    """Stream `blocks`, each one array for each column, to `path`.

    `rate` says that the rows are a history, evenly spaced at that many a second.
    """
    with whole_file(path, inputs) as partial, partial.open("w", newline="") as text:
        writer = csv.writer(text)
        writer.writerow([f"{c.name} [{c.unit}]" if c.unit else c.name for c in columns])
        for block in blocks:
            writer.writerows(zip(*(column.tolist() for column in block), strict=True))
