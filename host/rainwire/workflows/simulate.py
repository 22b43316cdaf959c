"""A virtual board that samples a recording, for any host to record."""

from collections.abc import Callable
from pathlib import Path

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
) -> None:
    """Start the board, show it to `started`, and return once a host has acknowledged its end."""
    if rate is not None and not 0.001 <= rate <= 1e9:
        raise ValueError(f"--rate must be from 0.001 to 1e9 samples a second, not {rate:g}")
    with virtual_board(*prepare(file, selection, grouping, noting), rate) as board:
        started(board)
        if status := board.process.wait():
            raise ValueError(f"the virtual board ended with status {status}")
