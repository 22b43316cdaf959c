"""Writing columns in the format that a file's extension names."""

import csv
import json
import math
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format

from rainwire.basics.arrays import Reals
from rainwire.files import rpc3_writing
from rainwire.files.atomic import check_target, free_bytes, whole_file
from rainwire.files.clock import is_time_name
from rainwire.files.names import as_text, distinct, join_heading
from rainwire.files.npy import METADATA

RPC_SUFFIXES = (".rsp", ".rpc", ".drv", ".tim")
TABLE_FORMAT = "rainwire table"

# Rows become Python objects in text formats, so no more than this many are written at once.
_ROWS_AT_ONCE = 1 << 15
# No number takes more in any format.
_MOST_BYTES_A_CELL = 32
# Some readers end a row at any of these, quoted or not, and what follows could start a formula.
_LINE_BREAKS = re.compile("[\0\n\v\f\r\x1c-\x1e\x85\u2028\u2029]+")


@dataclass(frozen=True)
class Column:
    name: str
    unit: str = ""


TIME = Column("time", "s")

Blocks = Iterable[Sequence[Reals]]


def write_table(
    path: Path,
    columns: Sequence[Column],
    blocks: Blocks,
    *,
    rate: float | None = None,
    rows: int | None = None,
    int16: bool = False,
    inputs: Iterable[Path] = (),
) -> list[str]:
    """Stream `blocks`, each one array of numbers or of text for each column, to `path`.

    `rate` says that the rows are a history, evenly spaced at that many a second. RPC III needs it.
    CSV keeps it as a first column of time, unless there is one. Where the number of `rows` is
    known, a table that the disk has no room for is refused at its start. `int16` is for RPC III.
    Return notes on what the format could not keep.
    """
    inputs = list(inputs)
    check_table(path, inputs)
    names = distinct([column.name for column in columns])
    columns = [Column(name, column.unit) for name, column in zip(names, columns, strict=True)]
    writer, pieces = _WRITERS[path.suffix.lower()], _pieces(blocks, len(columns))
    # A spool holds a second copy of an .npz, and 16-bit data as floats of four times the size.
    spooled = 5 if int16 else 2 if writer is _write_npz else 1
    if int16:
        writer = partial(_write_rpc3, int16=True)
    with whole_file(path, inputs) as temporary:
        free = free_bytes(path)
        if rows and rows * (len(columns) + 1) * _MOST_BYTES_A_CELL > free:
            # What a row takes depends on its digits and on compression, so some are tried.
            trial, tried = _first_pieces(pieces)
            writer(temporary, columns, trial, rate)
            needed = temporary.stat().st_size * rows / tried * spooled
            if needed > free:
                raise ValueError(
                    f"{path} would take about {_size(needed)} for its {rows:,} rows, "
                    f"and its disk has {_size(free)} free"
                )
            pieces = chain(trial, pieces)
        return writer(temporary, columns, pieces, rate) or []


def check_table(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise now what `write_table` would raise about its path after a long computation."""
    check_target(path, inputs)
    if path.suffix.lower() not in _WRITERS:
        raise ValueError(
            f"cannot tell a format from the name {path}; "
            "end it in .csv, .tsv, .json, .npz or .parquet, or for a history in .rsp (RPC III)"
        )


def _pieces(blocks: Blocks, width: int) -> Iterator[list[Reals]]:
    for block in blocks:
        arrays = [np.asarray(values) for values in block]
        if len(arrays) != width or len(set(map(len, arrays))) > 1:
            raise ValueError(f"a block of this table must be {width} arrays of one length")
        arrays = [a.astype(np.uint8) if a.dtype.kind == "b" else a for a in arrays]
        arrays = [a.astype(str) if a.dtype.kind == "O" else a for a in arrays]
        for start in range(0, len(arrays[0]), _ROWS_AT_ONCE):
            yield [values[start : start + _ROWS_AT_ONCE] for values in arrays]


def _first_pieces(pieces: Iterator[list[Reals]]) -> tuple[list[list[Reals]], int]:
    """Take enough pieces to outweigh a header; return them, and their number of rows."""
    taken, rows = [], 0
    for piece in pieces:
        taken.append(piece)
        rows += len(piece[0])
        if rows >= _ROWS_AT_ONCE:
            break
    return taken, rows


def _size(size: float) -> str:
    thousands = min(int(math.log10(max(size, 1))) // 3, 5)
    return f"{size / 1000**thousands:,.1f} {' kMGTP'[thousands].strip()}B"


def _is_time(column: Column) -> bool:
    return is_time_name(column.name) and column.unit == "s"


def _write_csv(
    path: Path, columns: Sequence[Column], blocks: Blocks, rate: float | None, delimiter: str = ","
) -> None:
    if any(map(_is_time, columns)):
        rate = None
    with path.open("w", encoding="utf-8", newline="") as text:
        writer = csv.writer(text, delimiter=delimiter, lineterminator="\n")
        headed = [TIME, *columns] if rate else columns
        writer.writerow(join_heading(_unbroken(c.name), _unbroken(c.unit)) for c in headed)
        rows = 0
        for block in blocks:
            times = [np.arange(rows, rows + len(block[0])) / rate] if rate else []
            writer.writerows(zip(*map(_csv_cells, [*times, *block]), strict=True))
            rows += len(block[0])


def _csv_cells(values: Reals) -> list[Any]:
    cells: list[Any] = values.tolist()
    if values.dtype.kind != "U":
        return cells
    guarded = {cell: as_text(_unbroken(cell)) for cell in set(cells)}
    return [guarded[cell] for cell in cells]


def _unbroken(text: str) -> str:
    return _LINE_BREAKS.sub(" ", text).strip() if _LINE_BREAKS.search(text) else text


def _write_json(path: Path, columns: Sequence[Column], blocks: Blocks, rate: float | None) -> None:
    head = {
        "format": TABLE_FORMAT,
        "version": 1,
        "columns": [{"name": column.name, "unit": column.unit} for column in columns],
        "rate": rate,
    }
    with path.open("w", encoding="utf-8") as text:
        text.write(json.dumps(head)[:-1] + ', "rows": [')
        for at, block in enumerate(blocks):
            rows = list(zip(*map(_json_cells, block), strict=True))
            text.write((",\n" if at else "\n") + json.dumps(rows, allow_nan=False)[1:-1])
        text.write("\n]}\n")


def _json_cells(values: Reals) -> list[Any]:
    cells: list[Any] = values.tolist()
    if values.dtype.kind == "f" and not np.isfinite(values).all():
        return [cell if math.isfinite(cell) else None for cell in cells]
    return cells


def _write_npz(path: Path, columns: Sequence[Column], blocks: Blocks, rate: float | None) -> None:
    """Spool each column to a file first: a member's header must tell its length and type."""
    with ExitStack() as stack:
        spools = [stack.enter_context(tempfile.TemporaryFile(dir=path.parent)) for _ in columns]
        dtypes: list[set[np.dtype[Any]]] = [set() for _ in columns]
        lengths = []
        for block in blocks:
            lengths.append(len(block[0]))
            for spool, seen, values in zip(spools, dtypes, block, strict=True):
                npy_format.write_array(spool, values)
                seen.add(values.dtype)
        archive = stack.enter_context(zipfile.ZipFile(path, "w"))
        for column, spool, seen in zip(columns, spools, dtypes, strict=True):
            with archive.open(f"{column.name}.npy", "w", force_zip64=True) as member:
                _unspool(spool, lengths, np.result_type(*seen or [np.float64]), member)
        about = {"units": {column.name: column.unit for column in columns}, "rate": rate}
        with archive.open(f"{METADATA}.npy", "w") as member:
            npy_format.write_array(member, np.array(json.dumps(about)))


def _unspool(spool: IO[bytes], lengths: list[int], dtype: np.dtype[Any], member: IO[bytes]) -> None:
    header = {"descr": dtype.str, "fortran_order": False, "shape": (sum(lengths),)}
    npy_format.write_array_header_1_0(member, header)
    spool.seek(0)
    for _ in lengths:
        member.write(npy_format.read_array(spool).astype(dtype).tobytes())


def _write_parquet(
    path: Path, columns: Sequence[Column], blocks: Blocks, rate: float | None
) -> None:
    from rainwire.files.parquet import write_columns

    write_columns(path, [(column.name, column.unit) for column in columns], blocks, rate)


def _write_rpc3(
    path: Path, columns: Sequence[Column], blocks: Blocks, rate: float | None, int16: bool = False
) -> list[str]:
    if rate is None:
        raise ValueError(
            "RPC III holds only histories that are evenly spaced at a known rate, and this table "
            "has no rate; give it one, or write .csv, .json, .npz or .parquet"
        )
    kept = [at for at, column in enumerate(columns) if not _is_time(column)]
    headings = [(columns[at].name, columns[at].unit) for at in kept]
    return rpc3_writing.write_history(
        path, headings, ([block[at] for at in kept] for block in blocks), rate, int16
    )


_WRITERS: dict[str, Callable[[Path, Sequence[Column], Blocks, float | None], list[str] | None]] = {
    ".csv": _write_csv,
    ".tsv": partial(_write_csv, delimiter="\t"),
    ".txt": partial(_write_csv, delimiter="\t"),
    ".json": _write_json,
    ".npz": _write_npz,
    ".parquet": _write_parquet,
    **dict.fromkeys(RPC_SUFFIXES, _write_rpc3),
}
