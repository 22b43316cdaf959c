"""Reading a table that has columns of text, which the readers of recordings leave out."""

import csv
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from rainwire.basics.arrays import Reals
from rainwire.files.formats import first_bytes

Columns = Mapping[str, Reals]

_ROWS_AT_ONCE = 1 << 15
_TEXT = ("channel", "unit")


def labelled_blocks(path: Path) -> tuple[list[str], Iterator[Columns]]:
    """Return the headings of a file that may have a column of channels, and its rows in blocks."""
    head = first_bytes(path, 4096)
    if head.startswith(b"PAR1\x15"):
        return _parquet(path)
    if head.startswith(b"PK\x03\x04"):
        return _npz(path)
    line = head.decode("utf-8-sig", "replace").partition("\n")[0]
    if not (mark := re.search(r'(?:^|[,;\t])"?channel"?([,;\t])', line)):
        return [], iter(())
    headings = next(csv.reader([line.strip()], delimiter=mark[1]))
    return headings, _text_blocks(path, headings, mark[1])


def _text_blocks(path: Path, headings: list[str], delimiter: str) -> Iterator[Columns]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as text:
        reader = islice(filter(any, csv.reader(text, delimiter=delimiter)), 1, None)
        try:
            while rows := list(islice(reader, _ROWS_AT_ONCE)):
                if any(len(row) != len(headings) for row in rows):
                    raise ValueError(f"a row does not have {len(headings)} fields")
                yield {
                    name: np.array(cells if name in _TEXT else _numbers(cells, delimiter))
                    for name, cells in zip(headings, zip(*rows, strict=True), strict=True)
                }
        except (csv.Error, ValueError) as error:
            raise ValueError(f"cannot read {path} as a table of cycles: {error}") from error


def _numbers(cells: tuple[str, ...], delimiter: str) -> Sequence[float | str]:
    """Return the numbers, or the cells as they are if they are remarks."""
    try:
        return [float(cell if delimiter == "," else cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return cells


def _parquet(path: Path) -> tuple[list[str], Iterator[Columns]]:
    from pyarrow import ArrowException, parquet

    def blocks() -> Iterator[Columns]:
        with parquet.ParquetFile(path) as file:
            for batch in file.iter_batches(_ROWS_AT_ONCE):
                yield {n: batch[n].to_numpy(zero_copy_only=False) for n in batch.schema.names}

    try:
        return parquet.read_schema(path).names, blocks()
    except (ArrowException, OSError):
        return [], iter(())


def _npz(path: Path) -> tuple[list[str], Iterator[Columns]]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = [name for name in archive.namelist() if not name.startswith("_")]
    except zipfile.BadZipFile:
        members = []
    headings = [name.removesuffix(".npy") for name in members if name.endswith(".npy")]

    def blocks() -> Iterator[Columns]:
        with np.load(path) as arrays:
            yield {name: own for name in headings if (own := arrays[name]).ndim == 1}

    return headings, blocks()
