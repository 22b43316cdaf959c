"""A recording: named channels that can be read whole or in blocks."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from rainwire.arrays import Floats, Reals
from rainwire.channels import match_names


class Recording:
    """The numeric channels of a file, time excepted.

    `units` runs parallel to `names`, with "" where the file gives none. `rate` is in samples a
    second, or None.
    """

    def __init__(
        self,
        path: Path,
        names: list[str],
        units: list[str],
        rate: float | None,
        columns: list[Reals],
        time: Floats | None = None,
    ) -> None:
        self.path, self.names, self.units, self.rate = path, names, units, rate
        self._columns, self._time = columns, time

    def __getitem__(self, name: str) -> Reals:
        return self._columns[match_names((name,), self.names, str(self.path))[0]]

    @property
    def time(self) -> Floats | None:
        """Each row's time in seconds, where the file has a time column or a rate."""
        if self._time is None and self.rate:
            return np.arange(len(self._columns[0])) / self.rate
        return self._time

    def select(self, wanted: Sequence[str]) -> list[str]:
        """Return the file's spelling of each wanted name, or every name if none is wanted."""
        places = match_names(tuple(wanted), self.names, str(self.path))
        return [self.names[at] for at in places] or list(self.names)

    def unit(self, name: str) -> str:
        return self.units[match_names((name,), self.names, str(self.path))[0]]

    def blocks(self, names: Sequence[str]) -> Iterator[list[Reals]]:
        """Yield the named channels a stretch at a time, one array for each name."""
        columns = [self[name] for name in names]
        for start in range(0, max(map(len, columns)), 1 << 18):
            yield [column[start : start + (1 << 18)] for column in columns]
