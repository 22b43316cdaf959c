"""Which count a random history is made of, and which of that count's histories it is."""

from dataclasses import dataclass
from pathlib import Path

from rainwire.counting.channels import ChannelCount
from rainwire.life.doubts import USUAL_SLOPES
from rainwire.life.sn_curve import SNCurve
from rainwire.sources.assessed import Assessor
from rainwire.sources.losses import with_losses
from rainwire.sources.one_count import load_count, matrix_table
from rainwire.sources.selection import Selection


@dataclass(frozen=True)
class HistoryChoice:
    """No `seed` means a new one. `matrix` says whether a text SOURCE is one; None finds out."""

    seed: int | None = None
    symmetric: bool = False
    matrix: bool | None = None

    def count_of(self, source: Path, selection: Selection) -> ChannelCount:
        count = load_count(source, selection, self.symmetric, self.matrix)
        if matrix_table(source, selection, self.matrix) is not None:
            return count
        assessors = [Assessor(SNCurve(slope)) for slope in USUAL_SLOPES]
        return with_losses([count], source, selection, assessors)[0]
