"""From-to matrices as small coloured pictures in a terminal."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from rich.table import Table
from rich.text import Text

from rainwire.basics.arrays import Ints
from rainwire.cli import terminal
from rainwire.counting.channels import ChannelCount
from rainwire.report.plotting import COLOUR_MAP, merge_cells

_WIDEST = 32
_SPACING = 3


def print_matrices(counts: Sequence[ChannelCount]) -> None:
    """Print the matrices side by side; or nothing, where colours or block signs would not show."""
    console = terminal.console()
    is_rich = console.color_system in ("256", "truecolor") and console.encoding.startswith("utf")
    if not counts or not is_rich or console.no_color:
        return
    width = min(max(console.width // len(counts) - _SPACING, 1), _WIDEST)
    grid = Table.grid(padding=(0, _SPACING))
    grid.add_row(*(Text(f"{count.name} [{count.unit}]", "bold") for count in counts))
    grid.add_row(*(_picture(count.rainflow.matrix, width) for count in counts))
    console.print(grid)
    console.print(Text("Rainflow matrices: from (up), to (across); brighter is more.\n", "dim"))


def _picture(matrix: Ints, width: int) -> Text:
    """Draw two rows of cells in each line of text, as the two halves of its characters."""
    merged = -(-len(matrix) // width)
    cells = merge_cells(matrix, merged, merged)
    cells = np.pad(cells, ((0, len(cells) % 2), (0, 0)))[::-1]
    shades = np.log1p(cells) / np.log1p(max(cells.max(), 1))
    colours = [[to_hex(colormaps[COLOUR_MAP](shade)) for shade in row] for row in shades]
    lines = [
        Text.assemble(*(("▀", f"{top} on {bottom}") for top, bottom in zip(*pair, strict=True)))
        for pair in zip(colours[::2], colours[1::2], strict=True)
    ]
    return Text("\n").join(lines)
