"""A virtual board that samples a recording, for any host to record."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from rainwire.board.fittings import Fittings
from rainwire.board.virtual import VirtualBoard, virtual_board
from rainwire.sources.selection import Selection
from rainwire.workflows.sampling import Grouping, Noting, prepare


def simulate(
    file: Path,
    rate: float | None,
    grouping: Grouping,
    selection: Selection,
    noting: Noting,
    started: Callable[[VirtualBoard], None],
    flash: Path | None = None,
    card: Path | None = None,
) -> None:
    """Start the board, show it to `started`, and return once a host or the card has its end."""
    if rate is not None and not 0.001 <= rate <= 1e9:
        raise ValueError(f"--rate must be from 0.001 to 1e9 samples a second, not {rate:g}")
    sampled = prepare(file, selection, grouping, noting)
    fittings = Fittings(flash, card, datetime.now(UTC) if flash or card else None)
    with virtual_board(*sampled, rate, fittings) as board:
        started(board)
        board.wait()
