"""Reading recordings and writing results."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rainwire.files.recording import Recording


@dataclass(frozen=True)
class ReadOptions:
    """What settles a file that does not describe itself. None means: find it out."""

    rate: float | None = None


def read(file: str | os.PathLike[str], *, rate: float | None = None) -> Recording:
    """Open a recording."""
    return open_recording(Path(file), ReadOptions(rate))


def open_recording(path: Path, options: ReadOptions) -> Recording:
    if path.suffix == ".npy":
        table = np.load(path, mmap_mode="r")
        columns = list(table.reshape(len(table), -1).T)
        names = [f"ch{at + 1}" for at in range(len(columns))]
    else:
        with path.open(encoding="utf-8") as text:
            names = [name.strip() for name in text.readline().split(",")]
            columns = list(np.loadtxt(text, delimiter=",", ndmin=2).T)
    time, rate = None, options.rate
    if names[0].lower() in ("t", "time") and len(names) > 1:
        time, names, columns = columns[0], names[1:], columns[1:]
        if rate is None and len(time) > 1:
            rate = float((len(time) - 1) / (time[-1] - time[0]))
    return Recording(path, names, [""] * len(names), rate, columns, time)
