"""Streaming a history to a file, in physical units."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from rainwire.arrays import Floats
from rainwire.channels import ChannelCount
from rainwire.files.tables import RPC_SUFFIXES, Column, check_table, write_table
from rainwire.reconstruction.history import history_blocks, history_length
from rainwire.reconstruction.ramps import Ramps


def check_output(path: Path, ramps: Ramps | None, inputs: Iterable[Path] = ()) -> None:
    """Refuse a file that the history cannot go to, before a long count is made for it."""
    check_table(path, inputs)
    if ramps is None and path.suffix.lower() in RPC_SUFFIXES:
        raise ValueError("RPC III holds evenly spaced samples, not turning points; give --rate")


def write_history(
    path: Path,
    count: ChannelCount,
    seed: int,
    *,
    online: bool = True,
    ramps: Ramps | None = None,
    inputs: Iterable[Path] = (),
    progress: Callable[[float], None] = lambda fraction: None,
) -> int:
    """Write the turning points as class centres, or `ramps` through them; return the rows."""
    centres, points = count.rainflow.centres, history_length(count.rainflow)
    values = (centres[block] for block in history_blocks(count.rainflow, seed, online))
    rows = ramps.samples(points) if ramps else points

    def blocks() -> Iterator[list[Floats]]:
        written = 0
        for block in ramps.join(values) if ramps else values:
            yield [block]
            written += len(block)
            progress(written / rows)

    rate = ramps.rate if ramps else None
    write_table(path, [Column(count.name, count.unit)], blocks(), rate=rate, inputs=inputs)
    return rows
