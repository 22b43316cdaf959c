"""Streaming a history to a file, in physical units."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from rainwire.arrays import Floats
from rainwire.channels import ChannelCount
from rainwire.files.tables import Column, write_table
from rainwire.reconstruction.history import history_blocks, history_length
from rainwire.reconstruction.ramps import Ramps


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
