"""Parquet tables, through Arrow. Units and the rate are kept in the schema's metadata."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from rainwire.basics.arrays import Reals
from rainwire.files.arrow import as_numpy
from rainwire.files.names import split_heading
from rainwire.files.options import ReadOptions
from rainwire.files.timebase import HEAD_ROWS, Signal, Timebase, block_rows, table_timebase

UNIT_KEY = b"unit"
RATE_KEY = b"rate"

_TICKS_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def open_timebases(path: Path, options: ReadOptions) -> list[Timebase]:
    with parquet.ParquetFile(path) as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows
        head = next(file.iter_batches(HEAD_ROWS), None)
    numeric = [at for at, field in enumerate(schema) if _is_real(field.type)]
    if head is None or not numeric:
        return []
    stamps = [at for at, field in enumerate(schema) if pa.types.is_timestamp(field.type)][:1]

    def values(batch: Any, at: int) -> Reals:
        field = schema.field(at)
        if at not in stamps:
            return as_numpy(batch[field.name])
        origin = np.nan_to_num(as_numpy(head[at].drop_null())[:1]).sum()
        seconds: Reals = (as_numpy(batch[field.name]) - origin) / _TICKS_A_SECOND[field.type.unit]
        return seconds

    def scan(columns: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        names = list({schema.names[at] for at in columns})
        done = 0
        with parquet.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20) as file:
            for batch in file.iter_batches(block_rows(len(names)), columns=names):
                done += len(batch)
                yield done / rows, [values(batch, at) for at in columns]

    rate = (schema.metadata or {}).get(RATE_KEY)
    return [
        table_timebase(
            path,
            [_channel(schema.field(at), at) for at in numeric],
            [values(head, at) for at in numeric],
            scan,
            options,
            rate=float(rate) if rate else None,
            dates=_channel(schema.field(stamps[0]), stamps[0]) if stamps else None,
        )
    ]


def _is_real(kind: Any) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def _channel(field: Any, at: int) -> Signal:
    unit = (field.metadata or {}).get(UNIT_KEY)
    name, unit = split_heading(field.name) if unit is None else (field.name, unit.decode())
    return Signal(name, unit, at)


def write_columns(
    path: Path,
    headings: Sequence[tuple[str, str]],
    blocks: Iterable[Sequence[Reals]],
    rate: float | None,
) -> None:
    """Write columns, each a name and a unit, in the types that the first block has."""
    rest = iter(blocks)
    first = next(rest, [np.empty(0)] * len(headings))
    schema = pa.schema(
        [
            pa.field(name, pa.from_numpy_dtype(values.dtype), metadata={UNIT_KEY: unit})
            for (name, unit), values in zip(headings, first, strict=True)
        ],
        {RATE_KEY: repr(float(rate))} if rate else None,
    )
    with parquet.ParquetWriter(path, schema) as writer:
        for block in chain([first], rest):
            writer.write_batch(pa.record_batch(list(map(np.ascontiguousarray, block)), schema))
