"""Streaming a random history with the count of a SOURCE to a file, in physical units."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from rainwire.basics.arrays import Floats
from rainwire.counting.channels import ChannelCount
from rainwire.files.progress import bar
from rainwire.files.tables import Column
from rainwire.reconstruction.history import as_seed, history_blocks, history_length
from rainwire.reconstruction.number import log10_reconstructions
from rainwire.reconstruction.ramps import Ramps
from rainwire.sources.selection import Selection
from rainwire.workflows.drive import DriveOptions, DriveWriter, is_rig_file
from rainwire.workflows.history_choice import HistoryChoice


@dataclass(frozen=True)
class HistoryForm:
    """Turning points, or with a `rate` ramps through them. Each field is the flag of its name."""

    rate: float | None = None
    frequency: float | None = None
    offline: bool = False

    @property
    def ramps(self) -> Ramps | None:
        if self.rate is None and self.frequency is not None:
            raise ValueError("--frequency sets the pace of ramps, so it needs --rate")
        return None if self.rate is None else Ramps.nearest(self.rate, self.frequency)


@dataclass(frozen=True)
class WrittenHistory:
    """It has `rows` samples through `points` turning points."""

    count: ChannelCount
    seed: int
    points: int
    rows: int
    seconds: float | None
    log10_histories: float
    notes: list[str]


def reconstruct_source(
    source: Path,
    output: Path,
    choice: HistoryChoice,
    form: HistoryForm,
    selection: Selection,
    drive: DriveOptions | None = None,
) -> WrittenHistory:
    ramps, seed, drive = form.ramps, as_seed(choice.seed), drive or DriveOptions()
    drive.check(output, [source])
    if ramps is None and is_rig_file(output):
        raise ValueError("RPC III holds evenly spaced samples, not turning points; give --rate")
    if ramps is None and drive.rests:
        raise ValueError("--rest and --ramp add ramps to a history in time, so they need --rate")
    count = choice.count_of(source, selection)
    with bar(f"Writing {output}", at_once=True) as advance:
        written = write_history(
            output,
            count,
            seed,
            online=not form.offline,
            ramps=ramps,
            options=drive.for_made_load(output),
            inputs=[source],
            progress=advance,
        )
    points, rows = history_length(count.rainflow), written.rows
    notes = [*count.caveats, *written.notes]
    if not points:
        notes.append("the count is empty, and so is its history")
    if ramps and form.frequency and not math.isclose(ramps.frequency, form.frequency):
        notes.append(
            f"the frequency is {ramps.frequency:g} Hz, so that every turning point is a sample"
        )
    seconds = max(rows - 1, 0) / ramps.rate if ramps else None
    magnitude = log10_reconstructions(count.rainflow)
    return WrittenHistory(count, seed, points, rows, seconds, magnitude, notes)


def write_history(
    path: Path,
    count: ChannelCount,
    seed: int,
    *,
    online: bool = True,
    ramps: Ramps | None = None,
    options: DriveOptions | None = None,
    inputs: Iterable[Path] = (),
    progress: Callable[[float], None] = lambda fraction: None,
) -> DriveWriter:
    """Write the turning points as class centres, or `ramps` through them."""
    centres, points = count.rainflow.centres, history_length(count.rainflow)
    values = (centres[block] for block in history_blocks(count.rainflow, seed, online))
    rows = ramps.samples(points) if ramps else points

    def blocks() -> Iterator[Floats]:
        written = 0
        for block in ramps.join(values) if ramps else values:
            yield block[:, None]
            written += len(block)
            progress(written / rows)

    rate, steps = (ramps.rate, ramps.steps) if ramps else (None, 1)
    drive = DriveWriter([Column(count.name, count.unit)], rate, options or DriveOptions(), steps)
    drive.write(path, drive.samples(blocks(), path), rows, inputs)
    return drive
