"""Parquet tables, through Arrow. Units and the rate are kept in the schema's metadata."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from rainwire.basics.arrays import Reals
from rainwire.files.arrow import as_numpy
from rainwire.files.clock import seconds_in, usable_rate
from rainwire.files.columns import NumberTable, table_timebases
from rainwire.files.names import split_heading
from rainwire.files.options import ReadOptions
from rainwire.files.roles import Candidate
from rainwire.files.timebase import HEAD_ROWS, Contents, Signal, block_rows, check_width, left_out

UNIT_KEY = b"unit"
RATE_KEY = b"rate"


def open_contents(path: Path, options: ReadOptions) -> Contents:
    with parquet.ParquetFile(path) as file:
        schema, rows = file.schema_arrow, file.metadata.num_rows
        check_width(len(schema))
        head = next(file.iter_batches(min(HEAD_ROWS, block_rows(len(schema)))), None)
    if head is None:
        return Contents([])
    names, metadata, notes = schema.names, schema.metadata or {}, list[str]()
    if len(set(names)) < len(names):
        raise ValueError("two of its columns have one name; write it again with distinct names")
    rate = usable_rate(float(metadata[RATE_KEY]), notes) if RATE_KEY in metadata else None
    columns, clocks, unread = [], {}, defaultdict(list)
    for at, column in enumerate(head.columns):
        if _is_real(column.type):
            signal = _channel(schema.field(at), at)
            columns.append(Candidate(signal.name, signal.unit, at, _reals(column), rate))
        elif timer := _timer(column):
            clocks[at] = timer
        else:
            unread["text, flags or lists"].append(names[at])

    def scan(wanted: Sequence[int]) -> Iterator[tuple[float, list[Reals]]]:
        fields, done = list({names[at] for at in wanted}), 0
        with parquet.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20) as file:
            for batch in file.iter_batches(block_rows(len(fields)), columns=fields):
                done += len(batch)
                yield done / rows, [clocks.get(at, _reals)(batch[names[at]]) for at in wanted]

    labels = json.loads(metadata.get(b"pandas", "{}")).get("index_columns", [])
    indexes = [at for at, name in enumerate(names) if name in labels]
    # The finest of several columns of time is the one that moves most often.
    best = max(
        clocks,
        key=lambda at: (names[at] == options.time_column, len(np.unique(clocks[at](head[at])))),
        default=None,
    )
    dates = None if best is None else Signal(names[best], "", best)
    tables = [NumberTable(columns, scan, dates, indexes=indexes)] if columns else []
    return Contents(table_timebases(path, tables, options), notes + left_out(unread))


def _is_real(kind: Any) -> bool:
    if pa.types.is_dictionary(kind):
        return _is_real(kind.value_type)
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def _reals(column: Any) -> Reals:
    if pa.types.is_decimal(column.type):
        # By way of text, each decimal becomes its nearest float.
        column = column.cast(pa.string()).cast(pa.float64())
    elif pa.types.is_dictionary(column.type):
        return _reals(column.dictionary_decode())
    return as_numpy(column)


def _timer(head: Any) -> Callable[[Any], Reals] | None:
    """Return what turns a column of time, of which this is the start, into seconds from there."""
    kind = head.type
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        for stamps in (pa.timestamp("ns"), pa.timestamp("ns", "UTC")):
            with suppress(pa.ArrowInvalid):
                if head.null_count < len(head) and (timer := _timer(head.cast(stamps))):
                    return lambda column: timer(column.cast(stamps))
    if not pa.types.is_temporal(kind) or pa.types.is_interval(kind):
        return None
    tick = seconds_in("day" if kind == pa.date32() else getattr(kind, "unit", "ms")) or 1.0
    origin = np.nan_to_num(as_numpy(head.drop_null())[:1]).sum()

    def seconds(column: Any) -> Reals:
        ticks = as_numpy(column) - origin
        return np.asarray(ticks / round(1 / tick) if tick < 1 else ticks * tick)

    return seconds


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
