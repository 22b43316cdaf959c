"""Which count a random history is made of, and which of that count's histories it is."""

from dataclasses import dataclass
from pathlib import Path

from rainwire.counting.channels import ChannelCount
from rainwire.sources.one_count import load_count
from rainwire.sources.selection import Selection


@dataclass(frozen=True)
class HistoryChoice:
    """No `seed` means a new one. `matrix` says whether a text SOURCE is one; None finds out."""

    seed: int | None = None
    symmetric: bool = False
    matrix: bool | None = None

    def count_of(self, source: Path, selection: Selection) -> ChannelCount:
        return load_count(source, selection, self.symmetric, self.matrix)
